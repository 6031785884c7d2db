import type { Input, Position } from "../../core/plan.js";
import { call, constant, member, type Template } from "../../core/template.js";
import { quoted } from "../diagnostics.js";
import { type MarkdownLine, within } from "../markdown/lines.js";
import { joined, type PromptPiece, taskInput } from "../plan/prompts.js";
import type { PhraseContext } from "./phrases/context.js";
import type { ProseStep } from "./steps.js";

const PATH = String.raw`(?:inputs?|steps?)\.[^\s{}"]{1,200}`;
const NAME = String.raw` ?(${PATH}|\w{1,60}(?:\.[\w.]{1,100})?) ?`;
const PLACEHOLDER = new RegExp(String.raw`\{\{${NAME}\}\}|\{${NAME}\}`, "g");
const IS_PATH = new RegExp(`^${PATH}$`);
const IN_BRACES = /\{\{?([^{}"':]{1,100})\}\}?/g;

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

/** The valid placeholders of these lines, each with its position. */
export function sourcesIn(lines: MarkdownLine[], reader: PhraseContext): (ValueSource & { at: Position })[] {
  return lines.flatMap((line) =>
    [...line.text.matchAll(PLACEHOLDER)].flatMap((match) => {
      const source = sourceAt(match[1] ?? match[2] ?? "", reader);
      return source ? [{ ...source, at: within(line, match.index) }] : [];
    }),
  );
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
  const first = lines.findIndex(({ text }) => text.trim() !== "");
  const shown = first < 0 ? [] : lines.slice(first, lines.findLastIndex(({ text }) => text.trim() !== "") + 1);
  const parts: PromptPiece[] = [];
  let showsItem = false;
  let text = "";
  for (const [index, line] of shown.entries()) {
    const filled = new Set<number>();
    let from = 0;
    if (index > 0) text += "\n";
    for (const match of line.text.matchAll(PLACEHOLDER)) {
      const path = match[1] ?? match[2] ?? "";
      const source = /^(input|step)s?\./.test(path) ? sourceAt(path, reader, within(line, match.index)) : undefined;
      const ofItem = item && itemValue(source ? pathOf(source) : path, item);
      const value = ofItem ?? (source && valueAt(source, outputOf));
      if (!value) continue;
      filled.add(match.index);
      showsItem ||= ofItem !== undefined;
      parts.push(text + line.text.slice(from, match.index), value);
      [text, from] = ["", match.index + match[0].length];
    }
    text += line.text.slice(from);
    warnOfNearPlaceholders(line, filled, reader);
  }
  return { text: joined(...parts, text), showsItem };
}

/** Warns of near misses such as `{topic}` and `{steps.Write Report.output}`, which would reach the model unfilled. */
function warnOfNearPlaceholders(line: MarkdownLine, filled: Set<number>, reader: PhraseContext): void {
  const { inputs, steps, report } = reader;
  for (const { 0: written, 1: inner = "", index } of line.isCode ? [] : line.text.matchAll(IN_BRACES)) {
    const path = inner.trim();
    if (filled.has(index) || IS_PATH.test(path)) continue;
    const input = inputs.get(path.replace(/^inputs?\./i, ""));
    const step = path.includes(".") ? steps.get(path.replace(/^steps?\.|\.output$/gi, "")) : undefined;
    const source: ValueSource | undefined = input ? { input, keys: [] } : step && { step, keys: [] };
    const hint = source && `write {${pathOf(source)}}`;
    if (hint)
      report.warn(within(line, index), `${quoted(written)} is not a placeholder, so it is left as text`, { hint });
  }
}

function itemValue(path: string, { list, noun }: ForEachItem): Template | undefined {
  const root = [pathOf(list), "item", noun].find((name) => name && `${path}.`.startsWith(`${name}.`));
  return root === undefined ? undefined : member(ITEM, ...path.slice(root.length).split(".").slice(1));
}
