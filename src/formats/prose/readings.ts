import { quoted } from "../diagnostics.js";
import { Loops } from "../plan/loops.js";
import { type AgentChoice, chooseAgent } from "./phrases/agent-choice.js";
import { type Approval, readApproval } from "./phrases/approval.js";
import { type Condition, readCondition } from "./phrases/condition.js";
import type { PhraseContext } from "./phrases/context.js";
import { type ForEachPhrase, readForEach } from "./phrases/for-each.js";
import { type LoopBack, readLoop } from "./phrases/loop.js";
import { type Parallel, readParallel } from "./phrases/parallel.js";
import { type Pattern, readPattern } from "./phrases/pattern.js";
import { sourcesOf } from "./phrases/predicate.js";
import { sourcesIn } from "./placeholders.js";
import type { ProseStep } from "./steps.js";

/** How one step was interpreted. */
export interface StepReading {
  step: ProseStep;
  agentChoice: AgentChoice;
  forEach?: ForEachPhrase;
  parallel?: Parallel;
  approval?: Approval;
  condition?: Condition;
  pattern?: Pattern;
  /** Back to an earlier step. */
  loop?: LoopBack;
  /** The same step again, after a failure. */
  retry?: LoopBack;
  /** The work that it judges, which it is shown even when its text does not ask for it. */
  judges?: ProseStep;
  /** The earlier steps that must have ended before it starts. */
  needs: Set<ProseStep>;
  /** The steps that can send the work back to it. */
  reviewers: StepReading[];
  /** The for-each that goes through its output, which must therefore be a list. */
  listFor?: { step: ProseStep; keys: string[] };
}

/** One reading for each step, at the step's index. */
export function readAll(reader: PhraseContext): StepReading[] {
  const readings: StepReading[] = [];
  for (const step of reader.steps.all) readings.push(readStep(step, readings, reader));
  const loops = new Loops(readings.map(({ loop }) => loop?.to.index));
  for (const reading of readings) link(reading, readings, loops, reader);
  return readings;
}

function readStep(step: ProseStep, earlier: StepReading[], reader: PhraseContext): StepReading {
  const agentChoice = chooseAgent(step, reader);
  // An explicit line overrides phrases of a kind that conflicts with it.
  const pattern = readPattern(step, reader);
  const agents = earlier.map(({ approval, agentChoice }) => (approval ? undefined : agentChoice.agent?.name));
  const reported = reader.report.diagnostics.length;
  const again = pattern && !step.directives.has("loop to") ? undefined : readLoop(step, agents, reader);
  // An unclear loop counts too, so that its "if" and "until" raise no second question.
  const isLoop = again !== undefined || reader.report.diagnostics.length > reported;
  const condition = readCondition(step, isLoop, reader);
  const around = { followsApproval: Boolean(earlier.at(-1)?.approval), isLoop, isConditional: Boolean(condition) };
  const approval = pattern && !step.directives.has("approval") ? undefined : readApproval(step, around, reader);
  if (pattern && approval)
    reader.report.error(approval.words.at, "an approval calls no model, so it cannot have this pattern");
  const forEach = readForEach(step, isLoop || approval !== undefined, reader);
  if (!approval && !step.lines.some(({ text }) => text.trim())) {
    reader.report.error(step.at, `the step ${quoted(step.title)} has no text to be its prompt`);
  }
  const parallel = readParallel(step, forEach !== undefined, reader);
  const repeats = again?.to === step ? { retry: again } : { loop: again };
  const links = { needs: new Set<ProseStep>(), reviewers: [] };
  return { step, agentChoice, forEach, pattern, approval, parallel, condition, ...repeats, ...links };
}

function link(reading: StepReading, readings: StepReading[], loops: Loops, reader: PhraseContext): void {
  const { step, forEach, condition, loop, needs } = reading;
  const shown = sourcesIn(step.lines, reader);
  // A later step's output can appear in the prompt on a loop's next pass, but cannot drive a condition or a for-each.
  const deciding = [
    ...(forEach ? [{ ...forEach.list, at: forEach.words.at }] : []),
    ...(condition ? sourcesOf(condition.test).map((source) => ({ ...source, at: condition.words.at })) : []),
  ];
  for (const source of [...shown, ...deciding]) {
    const read = source.step;
    if (!read) continue;
    if (read.index < step.index) needs.add(read);
    else if (deciding.includes(source) || !loops.surround(step.index, read.index)) {
      const cause = read === step ? "its own output" : `the output of ${quoted(read.title)}, which comes later`;
      reader.report.error(source.at, `the step ${quoted(step.title)} cannot read ${cause}`);
    }
  }
  if (loop) readings[loop.to.index]?.reviewers.push(reading);
  const approvesUnseen = reading.approval && !forEach && !reading.parallel && !shown.some((source) => source.step);
  reading.judges = loop?.to ?? (approvesUnseen ? lastWorkBefore(step, readings) : undefined);
  if (reading.judges) needs.add(reading.judges);
  if (forEach?.list.input && forEach.list.keys.length === 0) forEach.list.input.type ??= "array";
  const source = forEach?.list.step && readings[forEach.list.step.index];
  if (!forEach || !source || source.forEach) return;
  const message = `${quoted(source.step.title)} gives a decision, and not a list to go through`;
  if (source.approval || source.loop) reader.report.error(forEach.words.at, message);
  source.listFor ??= { step, keys: forEach.list.keys };
}

function lastWorkBefore({ index }: ProseStep, readings: StepReading[]): ProseStep | undefined {
  return readings.findLast(({ step, approval, loop }) => step.index < index && !approval && !loop)?.step;
}
