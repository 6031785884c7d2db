import { type Block, type Gate, type Graph, OUTCOME, type Retry } from "../../core/plan.js";
import { blocksRead, call, choose, constant, type Template } from "../../core/template.js";
import { paragraphs, resultOf, reviewGate } from "../plan/prompts.js";
import { withoutAbsent } from "../yaml/mapping.js";
import { conditionOf } from "./conditions.js";
import { chain, forEachBlock, patternBlocks } from "./patterns.js";
import { DEFAULT_RETURNS } from "./phrases/loop.js";
import { type PromptContext, Prompts, sendsBack } from "./prompts.js";
import type { StepReading } from "./readings.js";
import { edgesBetween } from "./stages.js";
import type { ProseStep } from "./steps.js";

const BACKOFF: Omit<Retry, "max"> = { delay: 1000, backoff: "exponential", maxDelay: 60_000, jitter: 0.2 };

export function graphOf(stages: StepReading[][], setting: PromptContext): Graph {
  const prompts = new Prompts(setting);
  const { readings, output } = setting;
  const built: Block[][] = [];
  const firstBlockOf = ({ index, name }: ProseStep): string => built[index]?.[0]?.name ?? name;
  for (const reading of readings) {
    const isSaved = reading.step === output?.step && !reading.approval && !reading.forEach;
    const saveAs = isSaved ? `${reading.step.name}.${output.type.ending}` : undefined;
    built.push(stepBlocks(reading, { saveAs, gate: gateOf(reading, firstBlockOf) }, prompts));
  }
  const blocks = built.flat();
  const edges = [...edgesBetween(stages, ({ step }) => firstBlockOf(step)), ...built.flatMap(chain)];
  const chooser = output && !output.isNamed ? lastOutputBlock(readings) : undefined;
  if (chooser) {
    blocks.push(chooser);
    for (const { step } of stages.at(-1) ?? []) edges.push({ from: step.name, to: chooser.name, kind: "carry" });
  }
  return withoutAbsent({ blocks, edges, loopLimit: DEFAULT_RETURNS, output: chooser?.name ?? output?.step.name });
}

/** If the last step may be skipped, the output is that of the last step that ran, ignoring approvals. */
function lastOutputBlock(readings: StepReading[]): Block | undefined {
  const work = readings.filter(({ approval }) => !approval);
  const lastSure = work.findLastIndex(({ condition }) => !condition);
  const [first, ...later] = work.slice(Math.max(0, lastSure)).map(({ step }) => step);
  if (!first || later.length === 0) return undefined;
  const value = later.reduce(
    (earlier, { name }) => choose(call("isNothing", resultOf(name)), earlier, resultOf(name)),
    resultOf(first.name),
  );
  return { name: "last~output", at: first.at, hidden: true, reads: blocksRead(value), work: { kind: "value", value } };
}

/** `ending` is applied to the block that produces the step's output. */
function stepBlocks(reading: StepReading, ending: Pick<Block, "saveAs" | "gate">, prompts: Prompts): Block[] {
  const { step, forEach, condition, pattern } = reading;
  let blocks = pattern ? patternBlocks(pattern, reading, prompts) : [singleBlock(reading, prompts)];
  if (forEach) {
    const list = prompts.valueAt(forEach.list);
    // An optional input that was not given, or a step that was skipped, has no items.
    const items = choose(list, list, constant([]));
    const judged = blocks.map((block) => (block.name === step.name ? withItemGate(block, reading) : block));
    blocks = [forEachBlock(step, items, judged, chain(blocks), forEach.oneAtATime ? 1 : undefined)];
  }
  const when = condition && conditionOf(condition.test, prompts.valueAt);
  return blocks.map((block) =>
    withoutAbsent({ ...withCondition(block, when), ...(block.name === step.name && ending) }),
  );
}

function singleBlock(reading: StepReading, prompts: Prompts): Block {
  const { step, approval, loop, retry, agentChoice } = reading;
  const task = prompts.task(reading);
  if (approval) {
    const choices = { options: ["approve", "reject"], refusals: loop ? [] : ["reject"] };
    return {
      name: step.name,
      at: step.at,
      work: { kind: "approval", prompt: task, ...choices },
      reads: blocksRead(task),
    };
  }
  const { instruction, schema } = prompts.form(reading);
  const block = prompts.block(step, agentChoice.agent, paragraphs(task, instruction), schema);
  return retry ? { ...block, retry: { max: retry.limit.returns, ...BACKOFF } } : block;
}

function gateOf(reading: StepReading, firstBlockOf: (step: ProseStep) => string): Gate | undefined {
  const { loop, approval, forEach } = reading;
  if (!loop) return undefined;
  const backTo = [firstBlockOf(loop.to)];
  if (!approval && !forEach) return reviewGate(backTo, loop.limit.returns);
  const outcome = approval ? "reject" : "revise";
  const routes = [
    { outcome, to: backTo, budget: loop.limit.returns },
    { outcome: OUTCOME.otherwise, to: [] },
  ];
  if (!forEach) return { routes };
  const condition = sendsBack(reading, { is: "name", name: "result" });
  return { routes, judge: { by: "conditions", cases: [{ outcome, condition }] } };
}

/** Each review of a for-each must give a verdict, though only all of them together decide. */
function withItemGate(block: Block, { loop, approval }: StepReading): Block {
  if (!loop || approval) return block;
  const routes = ["revise", "pass"].map((outcome) => ({ outcome, to: [] }));
  return { ...block, gate: { judge: { by: "verdict", required: true }, routes } };
}

function withCondition(block: Block, when: Template | undefined): Block {
  if (!when || block.reads === "all") return block;
  return { ...block, when, reads: [...new Set([...block.reads, ...blocksRead(when)])] };
}
