import { folded } from "../names.js";
import type { ProseStep } from "../steps.js";
import { leadingStep, type PhraseContext, unknownStep } from "./context.js";
import { anyOf, type MatchedText, meantPhrases, type Phrase, phrase, phrasesIn } from "./sentences.js";

const AT_ONCE = "in parallel|simultaneously|concurrently|at the same time";
export const IN_PARALLEL = phrase`\b${AT_ONCE}\b`;
const BESIDE = phrase`\b(${AT_ONCE} (with|to|as|alongside)|alongside|parallel to)\b`;
const RUNS = /(runs?|executed?|do|done|happens?)\b( (this|it|these|them|both|all))?( (steps?|two|three))*/;
const ABOUT_THE_STEP = phrase`^((this|these|it|both|they|all)\b[\w ]{0,20}? )?((can|may|should|must|will) )?(be )?
  (${RUNS} )?${AT_ONCE}(?=$|[,:]| and\b)|^fan[ -]out$|\(\s*(runs? )?${AT_ONCE}\s*\)|\band run (it |this )?${AT_ONCE}$`;
export const ONE_AT_A_TIME = anyOf`one (at a time|by one|after (another|the other))|sequentially|in (sequence|turn)`;

/** A step's request to run in parallel with others. */
export interface Parallel {
  /** The steps that it names, if any. */
  beside: ProseStep[];
  /** The words may be about the subject, as in "boil the eggs simultaneously". */
  isLoose?: boolean;
  words: MatchedText;
}

export function patternLine(step: ProseStep, pattern: string): MatchedText | undefined {
  const line = step.directives.get("pattern");
  return line && folded(line.value) === pattern ? line : undefined;
}

export function isSequential(step: ProseStep): boolean {
  if (patternLine(step, "parallel")) return false;
  const denied = phrasesIn(step.sentences, IN_PARALLEL).some(({ force }) => force === "negated");
  return Boolean(patternLine(step, "sequential") ?? meantPhrases(step.sentences, ONE_AT_A_TIME)[0]) || denied;
}

/** In a for-each step, "in parallel" is about the items unless it names another step. */
export function readParallel(step: ProseStep, isForEach: boolean, reader: PhraseContext): Parallel | undefined {
  if (patternLine(step, "sequential")) return undefined;
  for (const words of meantPhrases(step.sentences, BESIDE)) {
    const beside = stepsNamed(words, step, reader);
    if (beside.length > 0) return { beside, words: { ...words, text: words.sentence.text.slice(words.match.index) } };
    const unknown = /^ (the )?(.{1,60}?) step\b/i.exec(words.after)?.[1];
    if (unknown && !/^other/i.test(unknown)) return unknownStep(unknown, words, reader);
    if (/^ (the )?other/i.test(words.after)) return { beside: [], words };
  }
  if (isForEach) return undefined;
  const clear = patternLine(step, "parallel") ?? meantPhrases(step.sentences, ABOUT_THE_STEP)[0];
  const words = clear ?? meantPhrases(step.sentences, IN_PARALLEL)[0];
  return words && { beside: [], isLoose: !clear, words };
}

function stepsNamed(words: Phrase, step: ProseStep, reader: PhraseContext): ProseStep[] {
  const steps: ProseStep[] = [];
  for (let named = leadingStep(words.after, step, reader); named; ) {
    const [, more] = /^( steps?)?(,? and|,) (.*)/i.exec(named.rest) ?? [];
    // "alongside the research notes" is not about the step Research.
    if (/^( steps?\b|[,:.]| and\b|$)/i.test(named.rest) && named.found !== step) steps.push(named.found);
    named = more === undefined ? undefined : leadingStep(more, step, reader);
  }
  return steps;
}
