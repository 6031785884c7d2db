import { type DiagnosticReport, quoted, startOf } from "../diagnostics.js";
import type { Markdown, Section } from "../markdown/document.js";
import { bulletsOf, linesOf, type MarkdownLine, textOfLines } from "../markdown/lines.js";

const NAMES = ["inputs", "agents", "steps", "output", "constraints"] as const;
const IN_A_STEP = "inside a step, use #### or a fence";

const nameOf = (heading: string): string =>
  heading
    .replace(/^(constraints (&|and) )?settings$/, "constraints")
    .replace(/^input$/, "inputs")
    .replace(/^outputs$/, "output");

export interface Sections {
  title?: string;
  /** The text below the title. */
  description: string;
  inputs: MarkdownLine[];
  output: MarkdownLine[];
  constraints: MarkdownLine[];
  agents: Section[];
  steps: Section[];
}

export function readSections(markdown: Markdown, report: DiagnosticReport): Sections {
  const byName = new Map<string, Section[]>(NAMES.map((name) => [name, []]));
  for (const section of markdown.sections(2)) {
    const written = section.title.toLowerCase().replace(/:$/, "");
    const same = byName.get(nameOf(written));
    const hint = (): string => report.suggest(written, NAMES)?.replace(/^known.*/, "") || IN_A_STEP;
    if (same) same.push(section);
    // Headings below it were meant as steps or agents, and would be lost.
    else if (markdown.sections(3, section).length > 0)
      report.error(section.at, `unknown section ${quoted(section.title)}`, { hint: hint() });
    else report.warn(section.at, `the section ${quoted(section.title)} is not used`, { hint: hint() });
  }
  const lines = (name: string): MarkdownLine[] =>
    (byName.get(name) ?? []).flatMap((section) => bodyOf(markdown, section));
  const parts = (name: string): Section[] =>
    (byName.get(name) ?? []).flatMap((section) => {
      const [item] = bulletsOf(linesOf(markdown, section, 3));
      if (item) report.warn(item.at, "this list is not used", { hint: `each of the ${name} is a ### heading` });
      return markdown.sections(3, section);
    });

  const [title, ...later] = markdown.sections(1);
  for (const { at } of later) report.error(at, "a second title ends the section above it", { hint: IN_A_STEP });
  const steps = parts("steps");
  if (steps.length === 0) {
    const at = byName.get("steps")?.[0]?.at ?? startOf(markdown.source.file);
    report.error(at, "the flow has no steps", { hint: "under ## Steps, each ### heading is one" });
  }
  return {
    title: title?.title,
    description: title ? textOfLines(linesOf(markdown, title, 2)) : "",
    inputs: lines("inputs"),
    output: lines("output"),
    constraints: lines("constraints"),
    agents: parts("agents"),
    steps,
  };
}

/** A section's lines. When all of them are indented, Markdown sees code where the author meant none. */
export function bodyOf(markdown: Markdown, section: Section): MarkdownLine[] {
  const isIndented = section.nodes.every((node) => node.type === "code" && /^\s/.test(markdown.raw(node)));
  const lines = linesOf(markdown, section);
  return isIndented ? lines.map((line) => ({ ...line, isCode: false })) : lines;
}
