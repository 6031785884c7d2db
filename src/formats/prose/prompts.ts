import type { JsonObject } from "../../core/json.js";
import type { Block } from "../../core/plan.js";
import { blocksRead, call, choose, constant, member, type Template } from "../../core/template.js";
import type { MarkdownLine } from "../markdown/lines.js";
import { ASK_FOR_VERDICT, joined, paragraphIf, paragraphs, resultOf, saysRevise } from "../plan/prompts.js";
import { withoutAbsent } from "../yaml/mapping.js";
import { modelOf, type ProseAgent } from "./agents.js";
import type { FrontMatter } from "./front-matter.js";
import type { FlowOutput } from "./output.js";
import type { PhraseContext } from "./phrases/context.js";
import { ITEM, sourcesIn, templateOf, type ValueSource, valueAt } from "./placeholders.js";
import type { StepReading } from "./readings.js";
import type { ProseStep } from "./steps.js";

export type Place = Pick<Block, "name" | "at">;

const EACH: Template = { is: "name", name: "#" };

export interface PromptContext {
  reader: PhraseContext;
  readings: StepReading[];
  front: FrontMatter;
  /** The constraints that are passed on as text rather than enforced. */
  rules: string[];
  output?: FlowOutput;
}

/** Whether a reviewer's result, or any item of it, sends the work back. */
export function sendsBack({ approval, forEach }: StepReading, result: Template): Template {
  const one = (review: Template): Template =>
    approval ? call("loose==", member(review, "choice"), constant("reject")) : saysRevise(review);
  if (!forEach) return one(result);
  return call("looseContains", overItems(result, one(EACH)), constant(true));
}

/** Builds all of a flow's prompts, for models and for people. */
export class Prompts {
  private readonly systems = new Map<ProseAgent | undefined, Template>();

  constructor(private readonly setting: PromptContext) {
    for (const agent of [undefined, ...setting.reader.agents.all]) this.systems.set(agent, this.systemOf(agent));
  }

  /** An approval's output is the person's note. */
  readonly outputOf = ({ name, index }: ProseStep): Template => {
    const { approval, forEach } = this.setting.readings[index] ?? {};
    if (!approval) return resultOf(name);
    return forEach ? overItems(resultOf(name), member(EACH, "note")) : member(resultOf(name), "note");
  };

  readonly valueAt = (source: ValueSource): Template => valueAt(source, this.outputOf);

  /** A model call by this agent. */
  block({ name, at }: Place, agent: ProseAgent | undefined, prompt: Template, schema?: JsonObject): Block {
    const { front } = this.setting;
    const system = this.systems.get(agent);
    const tools = agent?.tools.length ? agent.tools : undefined;
    const work = withoutAbsent({
      kind: "model" as const,
      system: system?.is === "text" && system.parts.length > 0 ? system : undefined,
      prompt,
      model: constant(agent?.model ?? modelOf(undefined, front)),
      schema,
      tools,
      parallelTools: tools && (front.parallel_tools ?? true),
    });
    return withoutAbsent({ name, at, work, reads: blocksRead(prompt), labels: agent && { specialist: agent.name } });
  }

  /** The step's text, plus what it needs but does not mention: its item, the work that it reviews, reviews of it. */
  task(reading: StepReading): Template {
    const { step, forEach, approval, judges, reviewers } = reading;
    const { reader } = this.setting;
    const at = approval?.words.at ?? step.at;
    const lines: MarkdownLine[] = approval?.question
      ? [...step.lines, { text: approval.question, at, isCode: false }]
      : step.lines;
    const { text, showsItem } = templateOf(lines, reader, this.outputOf, forEach);
    const shown = new Set(sourcesIn(lines, reader).map((source) => source.step));
    const hasWork = !judges || shown.has(judges) || forEach?.list.step === judges;
    return paragraphs(
      lines.some((line) => line.text.trim()) ? text : step.title,
      forEach && !showsItem && joined("The current item: ", ITEM),
      !hasWork && joined(`## The output of ${judges.title}\n`, this.outputOf(judges)),
      ...reviewers.map((reviewer) => this.revision(reading, reviewer)),
    );
  }

  /** The answer format for the step's last model call. */
  form({ step, loop, listFor }: StepReading): { instruction?: string; schema?: JsonObject } {
    if (loop) return { instruction: ASK_FOR_VERDICT };
    if (!listFor)
      return step === this.setting.output?.step ? { instruction: this.setting.output.type.instruction } : {};
    const schema = listFor.keys.reduceRight<JsonObject>(
      (inner, key) => ({ type: "object", required: [key], properties: { [key]: inner } }),
      { type: "array" },
    );
    const shape = listFor.keys.length > 0 ? `a JSON object whose "${listFor.keys.join(".")}" is a list` : "a JSON list";
    return { instruction: `Answer with ${shape}, with one entry for each item.`, schema };
  }

  private revision({ step, forEach }: StepReading, reviewer: StepReading): Template {
    // Until an item has run, the step's name refers to the whole list from the previous pass.
    const own = this.outputOf(step);
    const earlier: Template = forEach ? { is: "member", of: own, key: { is: "name", name: "index" } } : own;
    const test = sendsBack(reviewer, resultOf(reviewer.step.name));
    return paragraphIf(
      test,
      "## Your earlier version\n",
      earlier,
      `\n\n## Sent back by ${reviewer.step.title}\n`,
      this.outputOf(reviewer.step),
      "\n\nDo the work again, with this review in mind.",
    );
  }

  private systemOf(agent: ProseAgent | undefined): Template {
    const { reader, front, rules } = this.setting;
    const style = front.style && [{ ...front.style, isCode: false }];
    const filled = (lines: MarkdownLine[]): Template => {
      const hint = "move the placeholder into the step";
      for (const { step, at } of sourcesIn(lines, reader))
        if (step) reader.report.error(at, "only a step can read a step's output", { hint });
      return templateOf(lines, reader, this.outputOf).text;
    };
    return paragraphs(
      agent && joined(`You are ${agent.name}. `, filled(agent.description)),
      front.style?.text.trim() && style && joined("Style: ", filled(style)),
      rules.length > 0 && `Constraints:\n${rules.join("\n")}`,
    );
  }
}

/** A for-each that has not run has no items. */
function overItems(result: Template, body: Template): Template {
  return { is: "each", list: choose(result, result, constant([])), body };
}
