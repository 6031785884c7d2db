import { quoted } from "../../diagnostics.js";
import { bare } from "../../markdown/lines.js";
import { likeliest, ofType, shared, stemsOf } from "../names.js";
import { sourcesIn } from "../placeholders.js";
import type { ProseStep } from "../steps.js";
import { leadingName, leadingStep, type PhraseContext, reportUnclear, unknownStep } from "./context.js";
import { inDigits, returnsIn } from "./numbers.js";
import { type MatchedText, phrase, phrasesIn } from "./sentences.js";

export const DEFAULT_RETURNS = 3;

const BACK = phrase`((send|(?<!we |I |they )sent|pass|hand|kick|bounce|give|throw|push|refer)\w*( [\w{}.'-]+){0,3}?|\w+(?<!cut|read|put) (it|them)|go|goes|loops?) back(?! over| through| to (his|her|their))|(?<!come |coming )back(?= to (?!his|her|their)| for\b| it goes)|return(ed|s)?( (it|this|them|the( \w+){1,2}))?(?= (to|for|with|and)\b)`;
const ANOTHER = phrase`(another|fresh|new|second|one more) (draft|go|try|pass|round|attempt|version|chance|time|crack)|(ask for|request) (a )?(changes|corrections|new|fresh)|(have|get|ask|tell|make) ((it|the \w+|them) (to )?(fix|correct|improv|amend|repeat)\w*|the (writer|author|(earlier|previous) step))`;
/** All that may ask for work to be done again. */
const CUE = phrase`\b(${BACK}|${ANOTHER}|(?<!in a |the |that )re-?(vis(?!it)|writ|work|draft|tr[yi]|run|start|generat|submit|made|built|do(?!u))\w*|(?<=^|[,:] |and |then |be )repeat\w*|(try |(?<!pick up |again and ))again(?! and again)|afresh|anew|from scratch|(?<!or )reject(ed)?|((?<!had to )start\w*|do(ne|ing)?)( \w+){0,2} over|(iterate|loop\w*|keep)(?=.* (until|till) ))\b`;
const CONDITIONAL = phrase`\b(if|unless|when(ever)?|otherwise|until|till|on (failure|error)|as needed|means?|fails?)\b|^(should|where(?! (s?he|I|we) )|any)`;
/** A cue, after a #, that may be work for the step's own agent: "If it is too long, rewrite it". */
const OWN_WORK = phrase`(^|[,:] |and |then )#(revise|rewrite|rework|redraft|repeat|keep|reject)\w*\b(?! (if|when|and (re)?check))|(?<!(en|ed|ing|ne|round|check|\b(be|have|get) .*) )#again`;
const AFTER_WRITING = phrase`(^|[,:] |(?<! to .*)and |then |(it|this|fail\w*|draft|work) (\w+ ){0,2}|be )#((\w+ (it|this|them|the \w+) |goes |go |sent )back|re(?!peat|ject))|(^|(if|on) .*)#try`;
/** After a review, these suggest that its verdict repeats something, whatever the verb. */
const CONSEQUENCE = phrase`\b(again(?<!(and|up) again)(?! and)|over$|another \w+ at|(last|previous) step|(third|fourth|fifth) (version|draft)|re(told|done|drawn|built|made)|a fail|fail it|until it passes|repeated|back to the|for (correct|revis|redraft|amend)\w+|(max(imum)?|at most|tops)$|(attempt|round|go|time)('s| is) the last)\b`;
const OWN_FAILURE = /\bon (failure|error)|(lookup|fetch|call|search) fails|\btimes? out/i;
const AFTER_A_NAME = phrase`^(\s*$|[,:.(}]| (step|for|with|and|if|so|to|until|when|unless|up|at|once|twice|again|agent)\b| \()`;
const ADDRESSEE = /^(?: for (?!up )(?:an? )?\w+)?(?: with [\w ]{1,30}?)? (?:to|from) (?!be |fix|correct|have )(.*)/i;
/** Whoever did the earlier work. */
const AUTHOR = /^(the )?(author|writer|drafter|whoever|previous|earlier|last|start|[a-z]+ing|[a-z ]+ (step|stage))\b/;
const AT_MOST = phrase`\b(max|up to|most|more than|limit|cap|after|allow|tops|only|gets|give (it|up)|try|in all|total|stop)|^\S+ (attempts|tries)`;
const SMALL_NUMBER = /\b[2-6](th)?\b|\bonce\b(?! (it|they|the|you|all|every))|\b1 (more|further|extra|other)/;
const ATTEMPTS = /attempt|revision|version|drafts|\btr[yi]|goes/i;
const REVIEWS = phrase`\b(review|check|evaluat|assess|verif|validat|inspect|critiqu|judg|grad[ei]|proofread|audit|quality|test|approv|sign.?off|qa\b|compar|count|scor|mark|read|look(?! up)|sure|against|confirm|picture|imagine|pretend|skim|go over|holes|examin|scrutin|vet\b)`;

/** How often the work may be repeated. */
export interface RepeatLimit {
  returns: number;
  words?: MatchedText;
  /** The step seems to state a count, but not one number. */
  isUnclear?: boolean;
}

/** A loop back to an earlier step or, if `to` is the step itself, a retry after a failure. */
export interface LoopBack {
  to: ProseStep;
  limit: RepeatLimit;
  words: MatchedText;
}

/** `agents` has the name of each earlier step's agent. */
export function readLoop(step: ProseStep, agents: (string | undefined)[], reader: PhraseContext): LoopBack | undefined {
  const line = step.directives.get("loop to");
  if (line?.isOff) return undefined;
  const limit = readLimit(step, reader);
  const to = (target: ProseStep, words: MatchedText): LoopBack | undefined => {
    if (target.index <= step.index) return { to: target, limit, words };
    return reader.report.error(words.at, `${quoted(target.title)} comes later, so the work cannot go back to it`);
  };
  if (line) {
    const target = leadingStep(bare(line.value), step, reader)?.found;
    return target ? to(target, line) : unknownStep(line.value, line, reader);
  }

  const isReview = step.index > 0 && `${step.title} ${step.prose}`.match(REVIEWS);
  const [first] = step.sentences;
  const writes = first?.writes && !`${step.title} ${first.unquoted.slice(0, 30)}`.match(REVIEWS);
  const asks = step.sentences.some(({ asks }) => asks);
  const cues = phrasesIn(step.sentences, CUE).flatMap((cue) => {
    const { force, before, text, after, sentence } = cue;
    const isVerdict = force === "object" && isReview && sentence !== first && /^if /i.test(before);
    if (force !== "meant" && !isVerdict && !(force === "negated" && limit.words)) return [];
    // After "Write a sign", "they can have another go" is a part of the sign.
    if (writes && !`${before}#${text}${after}`.match(AFTER_WRITING)) return [];
    const [isBack, isOwn] = [text.endsWith("back"), `${before}#${text}${after}`.match(OWN_WORK)];
    const isDue = asks || sentence.unquoted.match(CONDITIONAL);
    const isLater = (isReview || isBack) && sentence !== first && text !== "again";
    const isClear = (limit.words && !/had to $/.test(before)) || (!isOwn && (isDue || isLater));
    // Without a condition or a count, "Rewrite the letter" is the step's own work.
    return isClear || isDue || isBack || ((isReview || sentence !== first) && before && !isOwn)
      ? [{ ...cue, isClear }]
      : [];
  });
  for (const cue of limit.isUnclear ? [] : cues) {
    const name = ADDRESSEE.exec(cue.after)?.[1] ?? cue.after;
    // "Send it back to the Writer" means that agent's last step.
    const agent = leadingName(name.replace(/^\s*the /i, ""), reader.agents);
    const last = agent && { found: reader.steps.all[agents.lastIndexOf(agent.found.name)], rest: agent.rest };
    const named = leadingStep(name, step, reader) ?? last;
    if (named?.found && named.rest.match(AFTER_A_NAME)) return to(named.found, cue.sentence);
    const missing = /^\s*(?:the )?([A-Z"“].{0,60}?) step\b/.exec(name)?.[1];
    if (missing !== undefined && !named) return unknownStep(missing, cue, reader);
  }
  const counted = !writes && (isReview || ATTEMPTS.test(limit.words?.text ?? "")) && limit.words;
  const mayJudge = !writes && (isReview || step.prose.match(CONDITIONAL));
  const consequence = phrasesIn(step.sentences.slice(1), CONSEQUENCE).find(({ force }) => force === "meant");
  const words = cues[0]?.sentence ?? (counted || (mayJudge && consequence?.sentence));
  if (!words) return undefined;

  const earlier = reader.steps.all.slice(0, step.index);
  const shown = sourcesIn(step.lines, reader).map((source) => source.step);
  const read = earlier.filter((other) => shown.includes(other));
  const likely = read.at(-1) ?? earlier.at(-1);
  const isRetry = /(^|\b(if|on|when) .*(, |and ))try\b|(^|, |and )retry\b/i.test(words.text);
  const judges = isReview || /\b(if|when|until)\b(?!.*\bfails\b)/i.test(words.text);
  if (isRetry && (!judges || OWN_FAILURE.test(words.text))) return to(step, words);
  // "Redo the menu" may mean the step Plan Menu, though another is between them.
  const isNamedIn = (text: string, { title }: ProseStep): boolean => shared(stemsOf(title), stemsOf(text)).length > 0;
  const target = earlier.findLast((other) => isNamedIn(words.text, other)) ?? likely ?? step;
  const isToOther = cues.some(({ after }) => {
    const name = ADDRESSEE.exec(after)?.[1];
    return name && !limit.words && !AUTHOR.test(name) && !isNamedIn(name, target);
  });
  const testsInput = words === first && likeliest(words.text, ofType(reader.inputs.all, "boolean"), 3);
  const isClear = cues.some(({ isClear }) => isClear) && !isToOther && !writes && !limit.isUnclear && !testsInput;
  if (isClear && target === likely && read.length < 2) return to(target, words);
  const advice = limit.isUnclear ? "and its count in the form Maximum 3 attempts" : undefined;
  return reportUnclear(words, ["repeats a step", `Loop to: ${target.title}`, "Loop to: none", advice], step, reader);
}

export function readLimit({ sentences }: ProseStep, reader: PhraseContext): RepeatLimit {
  const [cue] = phrasesIn(sentences, CUE);
  const first = cue ? sentences.indexOf(cue.sentence) : sentences.length;
  const counts = sentences.flatMap((words, index) => {
    const { unquoted, writes } = words;
    const isLimit =
      writes && !index ? /attempt|\btry\b|\bback\b/i.test(unquoted) : index >= first || unquoted.match(AT_MOST);
    return isLimit ? returnsIn(unquoted).map((returns) => ({ returns, words })) : [];
  });
  const [{ returns, words } = { returns: reader.returns, words: undefined }] = counts;
  if (words && returns < 0) reader.report.error(words.at, `${quoted(words.text)} leaves no attempt at all`);
  // A small number after the cue is likely a limit, though it has no known unit.
  const rest = [cue?.after, ...sentences.slice(first + 1, first + 4).map(({ text }) => text)].join(". ");
  const isUnread = words ? cue && returns === 0 : rest.match(AT_MOST) && SMALL_NUMBER.test(inDigits(rest));
  const isUnclear = Boolean(isUnread) || counts.some((other) => other.returns !== returns);
  return { returns, words, isUnclear };
}
