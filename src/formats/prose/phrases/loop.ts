import { quoted } from "../../diagnostics.js";
import { bare } from "../../markdown/lines.js";
import { shared, stemsOf } from "../names.js";
import { sourcesIn } from "../placeholders.js";
import type { ProseStep } from "../steps.js";
import { leadingName, leadingStep, type PhraseContext, reportUnclear, twoHints, unknownStep } from "./context.js";
import { inDigits, returnsIn } from "./numbers.js";
import type { MatchedText, Phrase, Sentence } from "./sentences.js";
import { anyOf, LONGEST_SENTENCE, meantPhrases, phrase, phrasesIn } from "./sentences.js";

export const DEFAULT_RETURNS = 3;

const BACK = anyOf`(?<!we |they |had to )((send|sent|pass|hand|kick|bounce|throw|refer)\w*( \S+){0,3}?|go|goes|loop)
  \sback(?! over| through)|(?<!comes? |gets? )back(?= to | it goes)|return (it|them) with|
  (?!^return the)return\w*( it| them| the \w+( \w+)?)?(?= (to|for)\b)`;
/** Words for having somebody else do the work again. */
const SENDS_BACK = anyOf`${BACK}|re-?((?<!^re)do(ne|ing)?|written|drafted|worked|told|made|generate|try(?! logic))|
  (another|fresh|new|one more) (draft|go|try|pass|round|attempt|version|shot)|(start|done) over|
  (\w+ed|\w+ing|written|done|drawn|try) (\w+ )?(out )?(again(?! and again)|afresh)|
  (for|needs|request) (an? )?(revision|rewrite|changes|correct\w+|revised|new|fresh)|
  (?<!(from|of|on|in) the )(last|previous) step`;
/** The others may be work for the step's own agent: "If it is too long, rewrite it". */
const CUE = anyOf`${SENDS_BACK}|re-?(do(?!u)|vis(?!it)|writ|work|draft|ject(?!s)|peat)\w*|again|overs?$|ask for an?|
  have the (writer|author)|(gets?|have) (the \w+ |it )?re\w+(ed|lt|ld)|(keep|iterate)(?=.* (un)?till? )`;
/** A cue, after a #, that counts in a step that writes. In "Write a sign. They can have another go", none does. */
const AFTER_WRITING = /^(if|where) .*, .*#|#(retry|\w+ it\b|goes )/i;
const CONDITIONAL = anyOf`if|unless|when(ever)?|until|till?|otherwise|means|(?<=^|\. )(where|should|any\w*)`;
const REVIEWS = phrase`\b(review|check|assess|add .*up|examin|verif|confirm|see whether|validat|judg|grad[ei]|proofread|
  test|compar|count|scor|mark|read|look(?! up)|sure|against)`;
const HINTS = anyOf`^(?!read)${REVIEWS}\w*|(?<!comes? |gets? )back|again|until|attempts?|third|
  re(do|turned|ject|mit)\w*|wrong|means|another|anew|correction|(?<!this )step`;
const JUDGES = phrase`${CONDITIONAL}|${REVIEWS}`;
const ADDRESSEE = /^(?: for (?:an? )?\w+)? (?:to|from) (?!be )(.*)/i;
const ATTEMPTS = /\b(attempts?|tries|try|goes|third)\b|^max/i;

/** How often the work may be repeated. */
export interface RepeatLimit {
  returns: number;
  words?: Sentence;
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

  const { words, cues, isClear } = detected(step, limit);
  if (!words) return undefined;
  const addressees = (limit.isUnclear ? [] : cues).flatMap((cue) => {
    const name = ADDRESSEE.exec(cue.after)?.[1] ?? (isClear || / step\b/.test(cue.after) ? cue.after : "");
    // "Send it back to the Writer" means that agent's last step. In a text to write, "step 1" may be a part of it.
    const agent = leadingName(name.replace(/^\s*the /i, ""), reader.agents)?.found.name;
    const named = leadingStep(name, step, reader)?.found ?? (agent && reader.steps.all[agents.lastIndexOf(agent)]);
    const missing = !named && /^\s*(?:the )?([A-Z"“].{0,60}?) step\b/.exec(name)?.[1];
    if (missing) unknownStep(missing, cue, reader);
    return named && (isClear || !/^step \d/i.test(name)) ? [named] : [];
  });
  const [addressee, another] = new Set(addressees);
  if (addressee && !another) return to(addressee, words);
  const isOwnFailure = /fail/.test(words.text) || !`${step.title} ${step.prose}`.match(JUDGES);
  if (isOwnFailure && /(^|, |and )retry\b|^try\b/i.test(words.text)) return to(step, words);

  const earlier = reader.steps.all.slice(0, step.index);
  const shown = sourcesIn(step.lines, reader).map((source) => source.step);
  const read = earlier.filter((other) => shown.includes(other));
  const likely = read.at(-1) ?? earlier.at(-1);
  // "Redo the menu" may mean the step Plan Menu, though another is between them.
  const namedIn = (text: string) => earlier.findLast(({ title }) => shared(stemsOf(title), stemsOf(text))[0]);
  const named = namedIn(words.text) ?? (read[0] ? undefined : namedIn(step.prose.slice(0, LONGEST_SENTENCE)));
  const target = named ?? likely ?? step;
  // "Send it back to the sender" may be about a parcel.
  const isToOther = !named && cues.some(({ after }) => /^ to (?!be |.*(step|writer|author|drafting))/.test(after));
  if (isClear && !another && !isToOther && target === likely && read.length < 2) return to(target, words);
  const advice = limit.isUnclear ? "and its count in the form Maximum 3 attempts" : undefined;
  return reportUnclear(words, ["repeats a step", `Loop to: ${target.title}`, "Loop to: none", advice], step, reader);
}

function detected(step: ProseStep, limit: RepeatLimit): { words?: Sentence; cues: Phrase[]; isClear?: boolean } {
  const { index, title, sentences, prose } = step;
  const isReview = index > 0 && `${title} ${prose.slice(0, 30)}`.match(REVIEWS);
  if (sentences[0]?.writes && !isReview) {
    const found = phrasesIn(sentences, SENDS_BACK);
    const cues = found.filter(
      ({ force, before, text }) => force === "meant" && AFTER_WRITING.test(`${before}#${text}`),
    );
    const counted = /^(max|try |\S+ (attempts|tries))/i.test(limit.words?.text ?? "") ? limit.words : undefined;
    return { cues, words: cues[0]?.sentence ?? counted };
  }
  const isDue = sentences.some(({ asks }) => asks) || prose.match(CONDITIONAL);
  const cues = meantPhrases(sentences, isDue ? CUE : SENDS_BACK);
  const [cue] = cues;
  if (!cue) return { cues, words: limit.words ?? twoHints(step, HINTS) };
  const { before, after, sentence } = cue;
  const follows = !sentence.writes && (sentence !== sentences[0] || after.startsWith(" if "));
  const isVerdict =
    (isReview && isDue && !/whether (\w+ )+$/.test(before)) || follows || before.search(CONDITIONAL) === 0;
  const isAsked = limit.words || (isVerdict && prose.match(SENDS_BACK));
  return { cues, words: sentence, isClear: Boolean(isAsked) && !limit.isUnclear };
}

export function readLimit({ sentences, prose }: ProseStep, reader: PhraseContext): RepeatLimit {
  const [cue] = phrasesIn(sentences, CUE);
  const first = cue ? sentences.indexOf(cue.sentence) : sentences.length;
  const rest = sentences.filter(({ text }, index) => index >= first || ATTEMPTS.test(text));
  const counts = rest.flatMap((words) => returnsIn(words.unquoted).map((returns) => ({ returns, words })));
  const [{ returns, words } = { returns: reader.returns, words: undefined }] = counts;
  if (words && returns < 0) reader.report.error(words.at, `${quoted(words.text)} leaves no attempt at all`);
  // A small number after the cue is likely a limit, though it has no known unit.
  const after = cue ? inDigits(prose.slice(prose.indexOf(cue.text)).slice(0, LONGEST_SENTENCE)) : "";
  const isUnread = words ? returns === 0 && cue : /(?<!the )\b[2-6]\b|\dth/.test(after);
  return { returns, words, isUnclear: Boolean(isUnread) || counts.some((other) => other.returns !== returns) };
}
