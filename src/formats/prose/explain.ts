import { stringifyJson } from "../../core/json.js";
import type { Compiled } from "../format.js";
import type { FlowOutput } from "./output.js";
import type { RepeatLimit } from "./phrases/loop.js";
import type { Pattern } from "./phrases/pattern.js";
import type { Predicate } from "./phrases/predicate.js";
import type { MatchedText } from "./phrases/sentences.js";
import { pathOf } from "./placeholders.js";
import type { StepReading } from "./readings.js";

export type Explanations = NonNullable<Compiled["explanations"]>;

/** A decision, and the words that made it. */
type Decision = [what: string, words?: MatchedText];

/** One explanation for each thing that was decided about a step, at the words that decided it. */
export function explain(stages: StepReading[][], output?: FlowOutput): Explanations {
  return stages.flatMap((stage) =>
    stage.flatMap((reading) =>
      [...decisionsOn(reading, stage, output)].map(([what, words]) => ({
        ...(words?.at ?? reading.step.at),
        block: reading.step.name,
        reading: words ? `${what}, from "${words.text}"` : what,
      })),
    ),
  );
}

function* decisionsOn(reading: StepReading, stage: StepReading[], output?: FlowOutput): Iterable<Decision> {
  const { step, approval, pattern, agentChoice, listFor, forEach, parallel, condition, loop, retry } = reading;
  const { agent, reason } = agentChoice;
  if (approval) yield ["an approval, which waits for a person and calls no model", approval.words];
  else if (pattern) yield [describePattern(pattern), pattern.words];
  else yield [`${agent ? `agent ${agent.name} on ${agent.model}` : "no agent"} (${reason})`];
  if (listFor) yield [`answers with a JSON list, because ${listFor.step.name} goes through it`];
  const order = forEach?.oneAtATime ? "one item at a time" : "its items in parallel";
  if (forEach) yield [`a for-each over ${pathOf(forEach.list)}, ${order}`, forEach.words];
  const others = stage.filter((other) => other !== reading).map((other) => other.step.name);
  if (others.length > 0) yield [`in parallel with ${others.join(", ")}`, parallel?.words];
  if (condition) yield [`a condition: runs only if ${describeTest(condition.test)}`, condition.words];
  if (loop) yield [`a loop back to ${loop.to.name}, ${describeLimit(loop.limit)}`, loop.words];
  if (retry) yield [`tried again after a failure, ${describeLimit(retry.limit)}`, retry.words];
  if (step === output?.step) yield [`the flow's output, of the type ${output.type.name} (${output.reason})`];
}

function describePattern(pattern: Pattern): string {
  if (pattern.is === "supervisor_worker") {
    return `${pattern.supervisor.name} supervises ${pattern.worker.name}, ${describeLimit(pattern.limit)}`;
  }
  const rounds = pattern.rounds === 1 ? "one round" : `${pattern.rounds} rounds`;
  return `a debate of ${rounds} between ${pattern.debaters.map(({ name }) => name).join(", ")}, judged by ${pattern.judge.name}`;
}

function describeLimit({ returns, words }: RepeatLimit): string {
  return `${returns + 1} ${returns === 0 ? "attempt" : "attempts"} at most (${words ? `"${words.text}"` : "the default"})`;
}

function describeTest(test: Predicate): string {
  if ("test" in test) return `not (${describeTest(test.test)})`;
  if ("tests" in test) return `(${test.tests.map(describeTest).join(` ${test.is} `)})`;
  return `${pathOf(test.of)} ${"value" in test ? `${test.is} ${stringifyJson(test.value)}` : `is ${test.is}`}`;
}
