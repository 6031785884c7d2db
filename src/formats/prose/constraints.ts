import { parseDuration } from "../../core/duration.js";
import { type DiagnosticReport, quoted } from "../diagnostics.js";
import { bare, fieldOf, type MarkdownLine } from "../markdown/lines.js";
import { inDigits, returnsIn } from "./phrases/numbers.js";
import { LONGEST_SENTENCE, onlyWords, phrase } from "./phrases/sentences.js";

type LimitKey = "tokens" | "usd" | "timeout" | "maxParallel" | "attempts";
/** `rules` are the lines that are passed to the agents as text. */
export type Constraints = Partial<Record<LimitKey, number>> & { rules: string[] };

/** Each limit's explicit line, the other spellings of its name, and how its value is read. */
const LIMITS: [key: LimitKey, example: string, name: RegExp, read: (value: string) => number | undefined][] = [
  ["tokens", "Max total tokens: 100000", /^(max(imum)? )?(total )?tokens?( limit| budget)?$/, count],
  ["usd", "Max cost: $2.50", /^(max(imum)? )?(total )?(cost|spend)( limit)?$/, dollars],
  ["timeout", "Timeout: 30 minutes", /^(timeout|time limit|max(imum)? (time|duration))$/, duration],
  ["maxParallel", "Max concurrent agents: 3", /^(max(imum)? )?(concurren(cy|t \w+)|parallel( \w+)?)$/, count],
  ["attempts", "Max attempts: 3", /^(max(imum)? )?attempts$/, (text) => count(text) ?? (returnsIn(text)[0] ?? -1) + 1],
];
const TIME = phrase`(?!\d{4}s)\b\d[\d.]*[ -]?((sec(ond)?|min(ute)?|h(ou)?r|day|week)s?|[smh])\b`;
/** A number with its unit, in a sentence. */
const AMOUNTS: Record<LimitKey, RegExp> = {
  tokens: /\d[\d.]*m? tokens|(?<=\btokens?\b( \w+){0,3}:? )\d[\d.]*m?(?! ?\w)/,
  usd: /[$£€]\d+(\.\d+)?|\d[\d.]* ?(dollars?|bucks|usd|cents?|pounds?|euros?)\b/,
  timeout: new RegExp(phrase`${TIME}(,? (and )?${TIME})*`, ""),
  maxParallel:
    /\d+(?=( \w+){0,3} (at (once|a time|the same)|in parallel|side by|simultan|concurr)| agents)|(?<=concurren\D{1,30})\d+/,
  attempts: /\d+ (attempts?|tries|retries|revisions?)\b|\b(re)?try\b\D{0,20}\d+ times|max\w* (retries|revisions): \d+/,
};
/** With any other word, the amount may be about the subject: "recipes must take under 30 minutes". */
const hasNoSubject = onlyWords(`the an? this that its? s we you i ve me is be of to in at for on if as by from and or so
  please all whole entire everything things? lot run(s|ning|time)? flow jobs? tasks? agents? steps calls work(ing)? must
  should shall can(not)? may has have got gets? needs? wants? do not no never finish(ed)? completed? done ready wrap(ped)?
  tak(es?|ing) stop give up abort cancel kill cut off end start use spend go(es|ing)? keep stay wait(ing)? results? cap
  exceed allow(ed)? within inside under below over past after more less longer than most very only still max(imum)? tops
  hard total overall limit budget cost time(out)? deadline out tokens? once same side parallel altogether completely ceiling outside full capped
  simultan\\w+ concurren\\w+`);
const THE_RUN = phrase`\b(work ?flow|(the|this|per|a|each) run|run (this|it)|execution|processing|(overall|total) (running )?time|first step|wall.clock|everything (done|finished)|(done|finished) with everything|^overall|finish the (whole|entire)|^this all|after it starts|final step|\bthe process|it should all|I need everything|whole \w+ (\w+ ){1,3}(done|finished|complete)|^(i|we) .*(want|like) to wait|(whole|entire|full) (\S+ )?(thing|job|process|lot|run|task|analysis|pipeline|batch|update)|all (of )?(this|it)|(all|the) steps)\b`;
/** A reason before or after the amount, which is written as #: "I am in the van, so # for the lot, as I have calls". */
const REASON = phrase`(?<=#.*)([,;.–—]| - | because| as ).*|^[^#]*[,;.](?=.*\b(everything|lot|this|run|finish|done|tops|longer))`;
/** The length of what is written, or a period that it speaks of. */
const OF_THE_SUBJECT = phrase`\b(read(?!y)|aloud|speak|listen|watch|walk|cook|notice|(each|every) (?!run)|promis|say|mention|talk|speech|video|session|itself)|# (long|old)\b`;
/** A duty of something else than the run, with no word of being finished: "the tasting should last #". */
const DUTY = phrase`^(?!.*\b(tak(e|es|ing)|finish|done|ready|complet|within|in #|spen[dt]|cost|wait|back))(no|the|each|an?|any|our) (\w+ ){1,4}(should|must|can|has to|needs to|lasts)|^nobody|^\w+s (should|must) be #`;
const PERIOD = /\d (day|week)|\d-(min|hour|sec)\w* (?!limit|cap|time|mark|dead|ceil|budget)/;

export function readConstraints(lines: MarkdownLine[], report: DiagnosticReport): Constraints {
  const constraints: Constraints = { rules: [] };
  for (const line of lines.filter(({ text }) => text.trim() !== "")) {
    const field = fieldOf(line);
    const [key, example, , read] = LIMITS.find(([, , name]) => field && name.test(field.name)) ?? [];
    if (field && key) {
      const value = read?.(
        inDigits(bare(field.value)).replace(/( (from start to finish|in total|overall|max|tops))?\.?$/, ""),
      );
      const hint = `write it as in "${example}"`;
      constraints[key] = value || report.error(field.at, `cannot read the limit ${quoted(field.value)}`, { hint });
      continue;
    }
    constraints.rules.push(line.text.trim());
    if (field?.name === "rule" || line.isCode || readSentence(line, constraints, report)) continue;
    const hint = 'to say that it is for the agents to follow, begin it with "Rule:"';
    if (field && /\d/.test(field.value)) report.warn(line.at, `${quoted(field.name)} is not enforced`, { hint });
  }
  return constraints;
}

/** False if the line has no amount. */
function readSentence({ text, at }: MarkdownLine, constraints: Constraints, report: DiagnosticReport): boolean {
  const written = text.replace(/^\s*(?:[-*+] |\d+[.)] )?/, "");
  const sentence = inDigits(written.slice(0, LONGEST_SENTENCE));
  const rest = Object.values(AMOUNTS).reduce((words, amount) => words.replace(amount, "#"), sentence);
  const claim = rest.replace(REASON, "");
  const [isAboutTheRun, isOfSubject] = [rest.match(THE_RUN) || hasNoSubject(claim), claim.match(OF_THE_SUBJECT)];
  const isDuty = claim.match(DUTY) && sentence.match(TIME);
  if (!isAboutTheRun && (isOfSubject || isDuty || PERIOD.test(sentence))) return true;
  for (const [key, example, , read] of LIMITS) {
    const amount = AMOUNTS[key].exec(sentence)?.[0];
    const value = amount && read(amount);
    if (value && isAboutTheRun && !isOfSubject) constraints[key] = value;
    else if (amount) {
      const explicit = value ? example.replace(/(?<=: ).*/, () => (key === "timeout" ? amount : `${value}`)) : example;
      const hint = `if so, write "${explicit}"; if it is for the agents to follow, begin it with "Rule:"`;
      const fix = value ? `- Rule: ${written}\n- ${explicit}` : undefined;
      report.error(at, `it is unclear whether ${quoted(written)} limits the task`, { hint, fix });
    }
  }
  return rest !== sentence;
}

function count(text: string): number | undefined {
  const [, digits, unit] = /^(\d+(?:\.\d+)?) ?(m)?(?: tokens| agents)?$/.exec(text) ?? [];
  const value = Math.round(Number(digits) * (unit ? 1e6 : 1));
  // Without a unit, 100.000 may mean a hundred or a hundred thousand.
  return (unit || !digits?.includes(".")) && Number.isSafeInteger(value) ? value : undefined;
}

function dollars(text: string): number | undefined {
  return Number(/^\$?(\d+(?:\.\d+)?)(?: ?(?:usd|dollars?|bucks))?$/.exec(text)?.[1]);
}

function duration(text: string): number | undefined {
  const units = /(?<![a-z])(?:sec(?:ond)?|min(?:ute)?|h(?:ou)?r|day|week)s?\b/g;
  return parseDuration(text.replace(units, (unit) => unit.charAt(0)).replace(/,|\band\b|-(?=[a-z])/g, ""));
}
