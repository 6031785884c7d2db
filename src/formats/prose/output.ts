import type { Position } from "../../core/plan.js";
import { quoted } from "../diagnostics.js";
import { bare, fieldOf, type MarkdownLine, within } from "../markdown/lines.js";
import type { FrontMatter } from "./front-matter.js";
import type { PhraseContext } from "./phrases/context.js";
import { meantPhrases, phrase } from "./phrases/sentences.js";
import { sourceAt } from "./placeholders.js";
import type { StepReading } from "./readings.js";
import type { ProseStep } from "./steps.js";

const LANGUAGES = new Map([
  ...Object.entries({ python: "py", javascript: "js", typescript: "ts", rust: "rs", ruby: "rb", bash: "sh" }),
  ...["go", "java", "sql"].map((name) => [name, name] as const),
]);
const alone = (what: string): string => `Answer with ${what} alone, with no code fence around it.`;
const TYPES = new Map<string, Omit<OutputType, "name">>([
  ["text", { ending: "txt" }],
  ["markdown", { ending: "md", instruction: "Format your answer as markdown." }],
  ["json", { ending: "json", instruction: alone("valid JSON") }],
  ["html", { ending: "html", instruction: alone("an HTML document") }],
  ["svg", { ending: "svg", instruction: alone("an SVG image") }],
]);
const STEP_PATH = /\bsteps\.[\p{L}\p{M}\p{N}_.-]*[\p{L}\p{M}\p{N}_]/gu;
const MAKES = phrase`\b(?:write|create|generate|produce|build|draw|make|draft|compose|design|return|output|render|
  implement|answer|format)\b(?: [\w,'-]+){0,5}? `;
const INFERENCES: [RegExp, string?][] = [
  [phrase`(?:${MAKES}|\b(?:as|in|into) (?:an? |valid )?)(json|html|svg|markdown)\b`],
  [phrase`${MAKES}(${[...LANGUAGES.keys()].join("|")}) (?:code|script|function|program|module|class|query)\b`],
  [phrase`${MAKES}(?:web|landing) ?page\b`, "html"],
  [phrase`${MAKES}(?:report|blog post|article|documentation|guide|readme)\b`, "markdown"],
  [phrase`${MAKES}(?:diagram|visuali[sz]ation)\b`, "svg"],
  [phrase`${MAKES}(?:structured data|config(?:uration)?)\b`, "json"],
];

export interface OutputType {
  name: string;
  /** The extension of the file that the result is also saved as. */
  ending: string;
  instruction?: string;
}

export interface FlowOutput {
  step: ProseStep;
  /** Whether `## Output` names it. */
  isNamed: boolean;
  type: OutputType;
  /** Why that type, for `--explain`. */
  reason: string;
}

/** The step that `## Output` names, else the last one that is not an approval. */
export function readOutput(
  lines: MarkdownLine[],
  front: FrontMatter,
  readings: StepReading[],
  reader: PhraseContext,
): FlowOutput | undefined {
  const written = lines.filter(({ text }) => text.trim() !== "" && !/^\s*(```|~~~)/.test(text));
  const typeLine = written.map(fieldOf).find((field) => field && /^(output )?(type|format)$/.test(field.name));
  const others = written.filter((line) => line !== typeLine?.line);
  const named = namedStep(others, reader);
  const step = named ?? (readings.findLast(({ approval }) => !approval) ?? readings.at(-1))?.step;
  if (!step) return undefined;

  const stated = typeLine ?? (front.output && { value: front.output.text, at: front.output.at });
  const typed = stated && { type: typeNamed(stated.value, reader, stated.at), reason: "as stated" };
  return { step, isNamed: named !== undefined, ...(typed ?? inferType(step, reader)) };
}

function namedStep(lines: MarkdownLine[], reader: PhraseContext): ProseStep | undefined {
  const [first, second] = lines.flatMap((line) =>
    [...line.text.matchAll(STEP_PATH)].map(({ 0: path, index }) => ({ path, at: within(line, index) })),
  );
  const hint = "write one line such as: steps.write_report.output";
  if (second) return reader.report.error(second.at, "the output can name only one step", { hint });
  if (first) {
    const source = sourceAt(first.path, reader, first.at);
    return source?.keys.length
      ? reader.report.error(first.at, "the output must be a step's whole output, not a field", { hint })
      : source?.step;
  }
  const [line] = lines;
  if (!line) return undefined;
  return (
    reader.steps.get(line.text) ?? reader.report.error(line.at, `cannot read the output ${quoted(line.text)}`, { hint })
  );
}

function inferType({ sentences }: ProseStep, reader: PhraseContext): Pick<FlowOutput, "type" | "reason"> {
  for (const [pattern, name] of INFERENCES) {
    const words = meantPhrases(sentences, pattern)[0];
    if (!words) continue;
    const word = name ?? words.match[1]?.toLowerCase() ?? "";
    const type = typeNamed(TYPES.has(word) ? word : `code:${word}`, reader, words.at);
    return { type, reason: `from "${words.text}"` };
  }
  return { type: { name: "text", ending: "txt" }, reason: "the default" };
}

function typeNamed(written: string, { report }: PhraseContext, at: Position): OutputType {
  const name = bare(written).toLowerCase();
  const known = TYPES.get(name);
  if (known) return { name, ...known };
  const language = /^code: ?([\w+#-]{1,30})$/.exec(name)?.[1];
  if (language === undefined) report.unknown(at, "output type", written, [...TYPES.keys(), "code:<language>"]);
  return { name, ending: LANGUAGES.get(language ?? "") ?? "txt", instruction: alone(`${language} code`) };
}
