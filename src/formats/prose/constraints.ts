import { parseDuration } from "../../core/duration.js";
import { type DiagnosticReport, quoted } from "../diagnostics.js";
import { bare, fieldOf, type MarkdownLine } from "../markdown/lines.js";
import type { Explanations } from "./explain.js";
import { inDigits, returnsIn } from "./phrases/numbers.js";
import { anyOf, LONGEST_SENTENCE, onlyWords, phrase } from "./phrases/sentences.js";

type LimitKey = "tokens" | "usd" | "timeout" | "maxParallel" | "attempts";
/** `rules` are the lines that are passed to the agents as text. */
export type Constraints = Partial<Record<LimitKey, number>> & { rules: string[]; explanations: Explanations };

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
const hasNoSubject = onlyWords(`the an? this that its? s we you i is be of to in at for on if as by from and or so all
  please only everything run(s|ning)? jobs? tasks? agents? steps must should shall can(not)? has needs? do not no never
  finish(ed)? done ready complete takes? stop give up start use spend keep exceed allow within inside under over after
  more less longer than most max(imum)? tops hard total limit cap budget cost time(out)? deadline once same parallel
  kill working`);
const THE_RUN = anyOf`work ?flow|(the|this|per|a) run|runtime|running time|processing|execution|overall|altogether|
  the (lot|process)|all (of )?this|all (the )?steps|first step|(beginning|start|end).to.(end|finish)|cut it off|give up|
  (whole|entire|full|complete) (\w+ )?(thing|job|process|procedure|batch|work|exercise|lot|run)|this (should|must)|
  everything (\w+ ){0,3}(done|finished|ready)|^((must|needs to) (be )?(done|finish\w*)|finish within|don'?t take|quit)`;
/** The length of what is written, or a period that it speaks of. */
const OF_THE_SUBJECT = phrase`\b(read(?!y)|aloud|speak|cook|walk|each (?!run)|say|mention|talk|speech|video|session)|
  itself|^no(thing|body| (?!more|longer|step))|\d (day|week)|\d-(min|hour|sec)\w* (?!limit|cap|time)`;

export function readConstraints(lines: MarkdownLine[], report: DiagnosticReport): Constraints {
  const constraints: Constraints = { rules: [], explanations: [] };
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
  const isOfSubject = sentence.match(OF_THE_SUBJECT);
  const isAboutTheRun = rest.match(THE_RUN) || hasNoSubject(/[^,;.]*#.*?(?=[,;.]| as |$)/.exec(rest)?.[0] ?? "");
  if (isOfSubject && !isAboutTheRun) return true;
  for (const [key, example, , read] of LIMITS) {
    const amount = AMOUNTS[key].exec(sentence)?.[0];
    const value = amount && read(amount);
    const explicit = value ? example.replace(/(?<=: ).*/, () => (key === "timeout" ? amount : `${value}`)) : example;
    if (value && (isAboutTheRun || key === "tokens") && !isOfSubject) {
      constraints[key] = value;
      constraints.explanations.push({ ...at, block: "constraints", reading: `the limit "${explicit}"` });
    } else if (amount) {
      const hint = `if so, write ${value ? "" : "it as in "}"${explicit}"; if it is for the agents to follow, begin it with "Rule:"`;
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
