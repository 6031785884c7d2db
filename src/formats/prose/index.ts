import { PLAN_VERSION, type Plan } from "../../core/plan.js";
import { DiagnosticReport } from "../diagnostics.js";
import { type Compiler, identityOf } from "../format.js";
import { Markdown } from "../markdown/document.js";
import { LINE_BASED } from "../markdown/lines.js";
import { reportLostHeadings } from "../markdown/lost-headings.js";
import { withoutAbsent } from "../yaml/mapping.js";
import { readAgents } from "./agents.js";
import { readConstraints } from "./constraints.js";
import { explain } from "./explain.js";
import { readFrontMatter } from "./front-matter.js";
import { graphOf } from "./graph.js";
import { readInputs } from "./inputs.js";
import { NameIndex } from "./names.js";
import { readOutput } from "./output.js";
import type { PhraseContext } from "./phrases/context.js";
import { DEFAULT_RETURNS } from "./phrases/loop.js";
import { readAll } from "./readings.js";
import { readSections } from "./sections.js";
import { stagesOf } from "./stages.js";
import { readSteps } from "./steps.js";

export const compile: Compiler = async (source, { origin, settings }) => {
  const markdown = new Markdown(source, LINE_BASED);
  if (markdown.diagnostics.length > 0) return { diagnostics: markdown.diagnostics };

  const report = new DiagnosticReport();
  reportLostHeadings(markdown, report);
  const front = readFrontMatter(markdown, report);
  const sections = readSections(markdown, report);
  const constraints = readConstraints(sections.constraints, report);
  const { tokens, usd, timeout, maxParallel, attempts, rules } = constraints;
  const reader: PhraseContext = {
    inputs: new NameIndex(readInputs(sections.inputs, report)),
    agents: readAgents(markdown, sections.agents, { front, servers: Object.keys(settings.mcpServers ?? {}), report }),
    steps: readSteps(markdown, sections.steps, report),
    returns: attempts ? attempts - 1 : DEFAULT_RETURNS,
    report,
  };
  const readings = readAll(reader);
  const stages = stagesOf(readings, report);
  const output = readOutput(sections.output, front, readings, reader);

  const plan: Plan = withoutAbsent({
    version: PLAN_VERSION,
    flow: withoutAbsent({
      ...identityOf("prose", origin, sections.title),
      description: front.description ?? (sections.description || undefined),
      inputs: reader.inputs.all,
      budget: (tokens ?? usd) === undefined ? undefined : withoutAbsent({ tokens, usd }),
      timeout,
    }),
    ...graphOf(stages, { reader, readings, front, rules, output }),
    maxParallel,
  });
  const explanations = [...explain(stages, output), ...constraints.explanations];
  return { ...(!report.failed && { plan }), diagnostics: report.diagnostics, explanations };
};
