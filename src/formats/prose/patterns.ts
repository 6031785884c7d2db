import type { JsonObject } from "../../core/json.js";
import type { Block, Edge } from "../../core/plan.js";
import { blocksRead, call, constant, member, type Template } from "../../core/template.js";
import { ASK_FOR_VERDICT, joined, paragraphIf, paragraphs, resultOf, reviewGate, saysRevise } from "../plan/prompts.js";
import { withoutAbsent } from "../yaml/mapping.js";
import type { ProseAgent } from "./agents.js";
import { snakeCase } from "./names.js";
import { DEFAULT_RETURNS } from "./phrases/loop.js";
import type { Pattern } from "./phrases/pattern.js";
import { ITEM } from "./placeholders.js";
import type { Place, Prompts } from "./prompts.js";
import type { StepReading } from "./readings.js";

const SPLIT =
  "Split this task into sub-tasks that workers can do independently. Answer with a JSON list of strings, one for each sub-task.";

/** Makes a step's block with this suffix to its name. The one with no suffix gives the step's answer. */
type Ask = (suffix: string, agent: ProseAgent, parts: Parameters<typeof paragraphs>, schema?: JsonObject) => Block;

/** A step's blocks in run order. The last has the step's name and produces its output. */
export function patternBlocks(pattern: Pattern, reading: StepReading, prompts: Prompts): Block[] {
  const { name, at } = reading.step;
  const task = prompts.task(reading);
  const ask: Ask = (suffix, agent, parts, schema) => {
    const form = suffix ? { schema } : prompts.form(reading);
    return prompts.block({ name: name + suffix, at }, agent, paragraphs(task, ...parts, form.instruction), form.schema);
  };
  return pattern.is === "debate" ? debate(pattern, name, ask) : supervision(pattern, name, ask);
}

export const chain = (blocks: Block[]): Edge[] =>
  blocks.slice(1).map(({ name }, index) => ({ from: blocks[index]?.name ?? name, to: name, kind: "carry" }));

export function forEachBlock(
  { name, at }: Place,
  each: Template,
  blocks: Block[],
  edges: Edge[] = [],
  concurrency?: number,
): Block {
  const graph = { blocks, edges, loopLimit: DEFAULT_RETURNS };
  const body = withoutAbsent({ graph, concurrency, onItemFailure: "finish" as const });
  return { name, at, work: { kind: "body", each }, reads: blocksRead(each), body };
}

function supervision({ supervisor, worker, limit }: Pattern & { is: "supervisor_worker" }, name: string, ask: Ask) {
  const [subtasks, results, review] = [resultOf(`${name}_plan`), resultOf(`${name}_work`), resultOf(`${name}_review`)];
  const done = joined("## The sub-tasks\n", subtasks, "\n\n## The workers' results, in the same order\n", results);
  const plan = ask("_plan", supervisor, [SPLIT], { type: "array", minItems: 1 });
  const work = ask("_work", worker, [
    joined("Do only this sub-task of it: ", ITEM),
    paragraphIf(saysRevise(review), "## The supervisor's review of the last results\n", review),
  ]);
  const judge = ask("_review", supervisor, [done, `Review the results. ${ASK_FOR_VERDICT}`]);
  return [
    plan,
    forEachBlock(work, subtasks, [work]),
    { ...judge, gate: reviewGate([work.name], limit.returns) },
    ask("", supervisor, [done, "You have accepted these results. Combine them into the answer to the task."]),
  ];
}

/** Each round is a for-each over the debaters. An item runs its own debater's block, with its model and tools. */
function debate({ debaters, judge, rounds }: Pattern & { is: "debate" }, name: string, ask: Ask): Block[] {
  const round = `${name}_round`;
  const positions = paragraphs(
    ...debaters.map((agent, index) => joined(`## The position of ${agent.name}\n`, member(resultOf(round), index))),
  );
  const rebuttal =
    rounds > 1 &&
    paragraphIf(resultOf(round), positions, "\n\nAnswer the other positions, and give your own again in full.");
  const turns = debaters.map((agent) => ({
    ...ask(`_${snakeCase(agent.name)}`, agent, [
      "Give your own best answer, and argue for it. A judge will weigh it against others.",
      rebuttal,
    ]),
    when: call("loose==", ITEM, constant(agent.name)),
  }));
  const verdict = ask("", judge, [
    positions,
    "You are the judge. Choose the best of these positions or combine them, and give the final answer.",
  ]);
  const block = forEachBlock({ name: round, at: verdict.at }, constant(debaters.map((agent) => agent.name)), turns);
  const gate: Block["gate"] = {
    judge: { by: "conditions", cases: [{ outcome: "again", condition: constant(true) }] },
    routes: [
      { outcome: "again", to: [round], budget: rounds - 1, whenSpent: "enough" },
      { outcome: "enough", to: [] },
    ],
  };
  return [rounds > 1 ? { ...block, gate } : block, verdict];
}
