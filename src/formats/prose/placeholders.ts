import type { Input, Position } from "../../core/plan.js";
import { call, constant, member, type Template } from "../../core/template.js";
import { quoted } from "../diagnostics.js";
import { type MarkdownLine, within } from "../markdown/lines.js";
import { joined, type PromptPiece, taskInput } from "../plan/prompts.js";
import type { PhraseContext } from "./phrases/context.js";
import type { ProseStep } from "./steps.js";

const IN_BRACES = /\{\{([^{}"]{1,200})\}\}|\{([^{}"]{1,200})\}/g;
const IS_PATH = /^(input|step)s?\.\S+$/;

/** An input or a step's output, and the fields below it. */
export type ValueSource = ({ input: Input; step?: undefined } | { step: ProseStep; input?: undefined }) & {
  keys: string[];
};

/** What `{item}` and the list's own placeholder stand for inside a for-each. */
export interface ForEachItem {
  list: ValueSource;
  /** The word in "for each port". */
  noun?: string;
}

export const ITEM: Template = { is: "name", name: "item" };

export const pathOf = ({ input, step, keys }: ValueSource): string =>
  [input ? `inputs.${input.name}` : `steps.${step.name}.output`, ...keys].join(".");

/** Parses `inputs.topic` or `steps.draft.output.title`. Errors are reported only if `at` is given. */
export function sourceAt(path: string, reader: PhraseContext, at?: Position): ValueSource | undefined {
  const { inputs, steps, report } = reader;
  const [root = "", name = "", ...keys] = path.replace(/\[(\d+)\]/g, ".$1").split(".");
  if (root === "inputs") {
    const input = inputs.get(name);
    return input ? { input, keys } : at && report.unknown(at, "input", name, inputs.names());
  }
  const step = steps.get(name);
  if (root === "steps" && !step) return at && report.unknown(at, "step", name, steps.names());
  if (root === "steps" && step && keys[0] === "output") return { step, keys: keys.slice(1) };
  const hint = root.startsWith("input") ? `write {inputs.${name}}` : `write {steps.${name}.output}`;
  return at && report.error(at, `cannot read the placeholder ${quoted(`{${path}}`)}`, { hint });
}

const bracesIn = (line: MarkdownLine) =>
  [...line.text.matchAll(IN_BRACES)].map(({ 0: written, 1: double, 2: single = "", index }) => {
    return { written, index, path: (double ?? single).trim(), at: within(line, index) };
  });

/** The valid placeholders of these lines, each with its position. */
export function sourcesIn(lines: MarkdownLine[], reader: PhraseContext): (ValueSource & { at: Position })[] {
  return lines.flatMap(bracesIn).flatMap(({ path, at }) => {
    const source = IS_PATH.test(path) && sourceAt(path, reader);
    return source ? [{ ...source, at }] : [];
  });
}

/** `outputOf` gives a step's output, which depends on what kind of step it is. */
export function valueAt(source: ValueSource, outputOf: (step: ProseStep) => Template): Template {
  if (source.input) return member(taskInput(source.input.name), ...source.keys);
  const [first, ...rest] = source.keys;
  const output = outputOf(source.step);
  if (first === undefined) return output;
  return member(call("resultField", output, constant(first), constant(`steps.${source.step.name}.output`)), ...rest);
}

/** The author's text with its placeholders filled in. Other text in braces stays as it was typed. */
export function templateOf(
  lines: MarkdownLine[],
  reader: PhraseContext,
  outputOf: (step: ProseStep) => Template,
  item?: ForEachItem,
): { text: Template; showsItem: boolean } {
  const hasText = ({ text }: MarkdownLine): boolean => text.trim() !== "";
  const shown = lines.slice(lines.findIndex(hasText), lines.findLastIndex(hasText) + 1);
  const parts: PromptPiece[] = [];
  let [text, showsItem] = ["", false];
  for (const line of shown) {
    let from = 0;
    if (line !== shown[0]) text += "\n";
    for (const { written, index, path, at } of bracesIn(line)) {
      const source = IS_PATH.test(path) ? sourceAt(path, reader, at) : undefined;
      const ofItem = item && itemValue(source ? pathOf(source) : path, item);
      const value = ofItem ?? (source && valueAt(source, outputOf));
      showsItem ||= ofItem !== undefined;
      if (value) {
        parts.push(text + line.text.slice(from, index), value);
        [text, from] = ["", index + written.length];
      } else if (!line.isCode && !IS_PATH.test(path)) warnOfNearMiss(written, path, at, reader);
    }
    text += line.text.slice(from);
  }
  return { text: joined(...parts, text), showsItem };
}

/** `{topic}` and `{steps.Write Report.output}` would reach the model unfilled. */
function warnOfNearMiss(written: string, path: string, at: Position, { inputs, steps, report }: PhraseContext): void {
  const input = inputs.get(path.replace(/^inputs?\./i, ""));
  const step = path.includes(".") ? steps.get(path.replace(/^steps?\.|\.output$/gi, "")) : undefined;
  const hint = `write {${input ? `inputs.${input.name}` : `steps.${step?.name}.output`}}`;
  if (input || step) report.warn(at, `${quoted(written)} is not a placeholder, so it is left as text`, { hint });
}

function itemValue(path: string, { list, noun }: ForEachItem): Template | undefined {
  const root = [pathOf(list), "item", noun].find((name) => name && `${path}.`.startsWith(`${name}.`));
  return root === undefined ? undefined : member(ITEM, ...path.slice(root.length).split(".").slice(1));
}
