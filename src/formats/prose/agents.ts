import { BUILT_IN_TOOLS, worksWithoutHosts } from "../../core/kinds/tools.js";
import type { Position } from "../../core/plan.js";
import { type DiagnosticReport, quoted } from "../diagnostics.js";
import type { Markdown, Section } from "../markdown/document.js";
import { bare, bulletsOf, type FieldLine, fieldOf, type MarkdownLine, textOfLines, within } from "../markdown/lines.js";
import type { FrontMatter } from "./front-matter.js";
import { folded, NameIndex } from "./names.js";
import { bodyOf } from "./sections.js";

export interface ProseAgent {
  /** Its heading. */
  name: string;
  at: Position;
  description: MarkdownLine[];
  model: string;
  tools: string[];
}

const DEFAULT_MODEL = "sonnet";

/** `servers` are the names of the MCP servers in rein.yaml. */
type Setting = { front: FrontMatter; servers: string[]; report: DiagnosticReport };

export function readAgents(markdown: Markdown, sections: Section[], setting: Setting): NameIndex<ProseAgent> {
  const seen = new Set<string>();
  const agents = sections.map((section) => {
    const { title: name, at } = section;
    if (seen.has(folded(name))) setting.report.error(at, `there is already an agent ${quoted(name)}`);
    seen.add(folded(name));
    const agent = { name, at, ...readBody(bodyOf(markdown, section), setting) };
    if (!textOfLines(agent.description)) setting.report.warn(at, `the agent ${quoted(name)} has no description`);
    return agent;
  });
  return new NameIndex(agents);
}

/** `Sonnet`, `Claude Sonnet` and names defined in the front matter are aliases; anything else is a model id. */
export function modelOf(written: string | undefined, { models, default_model }: FrontMatter): string {
  const name = written || default_model || DEFAULT_MODEL;
  const logical = /^(?:claude )?(haiku|sonnet|opus)$/i.exec(name)?.[1]?.toLowerCase() ?? name;
  return models?.find((pinned) => pinned.name.toLowerCase() === logical.toLowerCase())?.value ?? logical;
}

function readBody(lines: MarkdownLine[], setting: Setting): Omit<ProseAgent, "name" | "at"> {
  const { front, report } = setting;
  const description: MarkdownLine[] = [];
  const tools: string[] = [];
  let model = modelOf(undefined, front);
  // `Tools:` with nothing after it is followed by a list of them.
  let inToolList = false;
  for (const line of lines) {
    const field = fieldOf(line);
    const [item] = /^(model|description)$/.test(field?.name ?? "") ? [] : bulletsOf([line]);
    if (!item && line.text.trim() !== "") inToolList = false;
    if (item && inToolList) tools.push(...readTools({ value: item.text, at: item.at }, setting));
    else if (field?.name === "model") {
      model = modelOf(bare(field.value.replace(/\.$/, "")), front);
      if (/\s/.test(model)) report.unknown(field.at, "model", field.value, ["Haiku", "Sonnet", "Opus"]);
    } else if (field?.name === "tools" || field?.name === "tool") {
      tools.push(...readTools(field, setting));
      inToolList = field.value === "";
    } else description.push(field?.name === "description" ? { ...line, text: field.value, at: field.at } : line);
  }
  return { description, model, tools };
}

function readTools(field: Pick<FieldLine, "value" | "at">, { servers, report }: Setting): string[] {
  if (/^(none\b.*|-|)$/i.test(field.value)) return [];
  return [...field.value.replace(/\.$/, "").matchAll(/[^,\s][^,]*/g)].flatMap(({ 0: written, index }) => {
    const name = bare(written);
    const known = [name, name.toLowerCase()].find((spelling) => worksWithoutHosts(spelling, servers));
    if (known) return [known];
    const usable = [...BUILT_IN_TOOLS, ...servers].filter((each) => worksWithoutHosts(each, servers));
    const hint =
      report.suggest(name, usable) ?? "name it under mcp_servers in rein.yaml, or use rag-engine or media-storage";
    return report.error(within(field, index), `unknown tool ${quoted(name)}`, { hint }) ?? [];
  });
}
