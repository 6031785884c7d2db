import type { Input } from "../../../core/plan.js";
import { type DiagnosticReport, quoted } from "../../diagnostics.js";
import { bare } from "../../markdown/lines.js";
import type { ProseAgent } from "../agents.js";
import type { NameIndex } from "../names.js";
import type { ProseStep } from "../steps.js";
import { type MatchedText, meantPhrases, type Sentence, WORD } from "./sentences.js";

/** What a rule may look up while it reads a step. */
export interface PhraseContext {
  inputs: NameIndex<Input>;
  agents: NameIndex<ProseAgent>;
  steps: NameIndex<ProseStep>;
  /** How often work may be repeated, in a step that does not say. */
  returns: number;
  report: DiagnosticReport;
}

/**
 * Words that may control the flow but cannot be read are an error, so that no task runs past them. It offers an
 * explicit line for either meaning. `--fix` adds the first, unless there is `advice` on more that the author has to do.
 */
export function reportUnclear(
  { text, at }: MatchedText,
  [meaning, yes, no, advice]: [meaning: string, yes: string, no: string, advice?: string],
  step: ProseStep,
  { report }: PhraseContext,
): undefined {
  const [first] = step.lines;
  const fix = { fix: `${/^\s*/.exec(first?.text ?? "")?.[0]}${yes}`, fixAbove: first?.at.line ?? step.at.line + 1 };
  const hint = `if so, the step needs the line "${yes}"${advice ? ` (${advice})` : ""}; if not, "${no}"`;
  return report.error(at, `it is unclear whether ${quoted(text)} ${meaning}`, { hint, ...(!advice && fix) });
}

/** However a step is worded, two different hints near its start put it in doubt. */
export function twoHints({ sentences }: ProseStep, hints: RegExp): Sentence | undefined {
  const found = meantPhrases(sentences.slice(0, 3), hints);
  return found.find(({ text }) => text !== found[0]?.text)?.sentence;
}

export function unknownStep(name: string, { at }: MatchedText, { steps, report }: PhraseContext): undefined {
  const titles = steps.all.map(({ title }) => title);
  return report.unknown(at, "step", bare(name), titles);
}

/** What a text starts by naming, and the text after the name. */
export type Named<T> = { found: T; rest: string } | undefined;

const LONGEST_NAME = 12;
const BY_POSITION =
  /^\s*(?:the )?(?:(previous|prior|preceding|last) (?:step|one)|step above|next (?:step|one)|step (\d+))\b/i;

/** The longest run of words at the start of the text that names one of these. */
export function leadingName<T extends { name: string }>(text: string, index: NameIndex<T>): Named<T> {
  const words = [...text.matchAll(WORD)].slice(0, LONGEST_NAME);
  for (const word of words.toReversed()) {
    const end = word.index + word[0].length;
    const found = index.get(text.slice(0, end));
    if (found) return { found, rest: text.slice(end).replace(/^["”'`)]/, "") };
  }
  return undefined;
}

/** The step that the text starts by naming: `the Write Guide step`, `step 2`, `the previous step`. */
export function leadingStep(text: string, from: ProseStep, { steps }: PhraseContext): Named<ProseStep> {
  const spellings = [text, text.replace(/^\s*the\s+/i, ""), text.replace(/^\s*(the\s+)?\{?steps?[\s.]+/i, "")];
  const named = spellings.map((spelling) => leadingName(spelling, steps)).find(Boolean);
  if (named) return named;
  const [words, before, number] = BY_POSITION.exec(text) ?? [];
  if (words === undefined) return undefined;
  const found = steps.all[number ? Number(number) - 1 : from.index + (before || /above/i.test(words) ? -1 : 1)];
  return found && { found, rest: text.slice(words.length) };
}
