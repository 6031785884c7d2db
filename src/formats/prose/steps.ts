import type { Position } from "../../core/plan.js";
import { type DiagnosticReport, quoted } from "../diagnostics.js";
import type { Markdown, Section } from "../markdown/document.js";
import { fieldOf, type MarkdownLine } from "../markdown/lines.js";
import { NameIndex, snakeCase } from "./names.js";
import { type MatchedText, type Sentence, sentencesOf } from "./phrases/sentences.js";
import { bodyOf } from "./sections.js";

const DIRECTIVES = ["agent", "for each", "approval", "when", "loop to", "pattern"] as const;
/** These are directives only beside `Pattern:`; elsewhere they are likely a part of the prompt. */
const PATTERN_DIRECTIVES = ["supervisor", "worker", "agents", "judge", "rounds"] as const;
const OFF = /^(no|none|false|off|not (required|needed))\.?$/i;
const CONTROL_WORD = /\b(each|every|per|only|if|unless|optional)\b/i;
const AGENT_FIELDS = ["model", "tools"];

export type Directive = (typeof DIRECTIVES | typeof PATTERN_DIRECTIVES)[number];

type BodyPart = "directives" | "lines" | "sentences" | "writing" | "prose";

/** An explicit line. `isOff` if its value turns a phrase off. */
export type Line = MatchedText & { value: string; isOff: boolean };

/** A step as it is written. */
export interface ProseStep {
  /** Its block's name. */
  name: string;
  title: string;
  /** The title as a sentence, if it says "for each" or "only if" in place of the text. */
  heading: Sentence[];
  index: number;
  at: Position;
  /** Its explicit lines, such as `When:`, which are left out of `lines`. */
  directives: Map<Directive, Line>;
  lines: MarkdownLine[];
  sentences: Sentence[];
  /** The first that asks the model for a text. */
  writing?: Sentence;
  /** Its sentences in one text, without their quotations. */
  prose: string;
}

export function readSteps(markdown: Markdown, sections: Section[], report: DiagnosticReport): NameIndex<ProseStep> {
  const steps = new Map<string, ProseStep>();
  for (const section of sections) {
    const { title, at } = section;
    const name = snakeCase(title);
    const heading = sentencesOf(CONTROL_WORD.test(title) ? [{ text: title, at, isCode: false }] : []);
    const index = steps.size;
    if (name === "") report.error(at, "a step's heading needs a letter or a digit, to name its block");
    else if (steps.has(name)) report.error(at, `there is already a step named ${quoted(name)}`);
    else steps.set(name, { name, title, heading, at, index, ...readBody(bodyOf(markdown, section), report) });
  }
  return new NameIndex([...steps.values()]);
}

function readBody(written: MarkdownLine[], report: DiagnosticReport): Pick<ProseStep, BodyPart> {
  const hasPattern = written.some((line) => fieldOf(line)?.name === "pattern");
  const known: readonly Directive[] = hasPattern ? [...DIRECTIVES, ...PATTERN_DIRECTIVES] : DIRECTIVES;
  const directives = new Map<Directive, Line>();
  const lines = written.filter((line) => {
    const field = fieldOf(line);
    const directive = known.find((name) => name.replace(" ", "") === field?.name.replace(" ", ""));
    if (field?.value && AGENT_FIELDS.includes(field.name)) {
      const hint = "to have an effect, it belongs to an agent under ## Agents";
      report.warn(line.at, `in a step, ${quoted(line.text.trim())} is only a part of the prompt`, { hint });
    }
    if (!field?.value || !directive) return true;
    if (directives.has(directive)) report.error(line.at, `this step already has a line ${quoted(`${directive}:`)}`);
    directives.set(directive, { ...field, text: line.text.trim(), isOff: OFF.test(field.value) });
    return false;
  });
  const sentences = sentencesOf(lines);
  const prose = sentences.map(({ unquoted }) => unquoted).join(". ");
  return { directives, lines, sentences, writing: sentences.find(({ writes }) => writes), prose };
}
