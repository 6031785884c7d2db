import { hostname } from "node:os";
import { Context } from "@temporalio/activity";
import type { Client } from "@temporalio/client";
import { itemScope } from "../../../core/address.js";
import { type Assignment, byReference, type Report } from "../../../core/assignment.js";
import { messageOf } from "../../../core/errors.js";
import { own, stringifyJson } from "../../../core/json.js";
import { locate } from "../../../core/locate.js";
import type { Result } from "../../../core/result.js";
import { placeOf } from "../../../work/context.js";
import type { BlockExecutor } from "../../../work/executor.js";
import { ShortageWait } from "../../../work/shortage-wait.js";
import { endLeftoversOf } from "../../finalize.js";
import { type Job, type Performed, type PerformJob, type RunProgress, SIGNALS } from "../protocol.js";
import { StepFiles } from "../volume/steps.js";
import { AttemptLog } from "./attempt-log.js";
import { writeEntries } from "./folder-sync.js";
import type { Slots } from "./slots.js";
import type { WorkerTask } from "./task-cache.js";

const SIGNAL_TIMEOUT_MS = 5000;

export interface PerformDeps {
  client: Client;
  slots: Slots;
  warn(message: string, details: { task: string }): void;
}

/** One attempt of one run, at most once for each job. */
export async function perform(
  deps: PerformDeps,
  task: WorkerTask,
  job: PerformJob,
  signal: AbortSignal,
): Promise<Performed> {
  const shortages = new ShortageWait({
    folder: task.folder,
    givesUp: () => signal.aborted,
    warn: (message) => deps.warn(message, { task: task.folder.id }),
  });
  await shortages.retry(() => writeEntries(task, job.entries));
  const steps = new StepFiles(task.folder, job.assignment.run);
  if (Context.current().info.attempt > 1) return afterLoss(task, job, steps);

  const attemptLog = new AttemptLog(job, {
    steps,
    stepsOf: (run) => new StepFiles(task.folder, run),
    shortages,
    tally: () => task.history().tally,
    sendProgress: progressSender(deps.client),
  });
  const given = await deps.slots.use(signal, () => attempt(task, job, attemptLog, shortages, signal));
  let result: Result | undefined;
  const report = byReference(given, (value) => {
    result = value;
    return job.id;
  });
  const performed = { ...attemptLog.progress, spentFor: attemptLog.spentFor, report };
  await shortages.retry(() => {
    steps.flush();
    task.record.store(job.id, { result, performed }, steps.lastAnswer);
  });
  await attemptLog.sent();
  return performed;
}

async function attempt(
  task: WorkerTask,
  { definition, assignment }: Job,
  attemptLog: AttemptLog,
  shortages: ShortageWait,
  signal: AbortSignal,
): Promise<Report<Result>> {
  task.reporters.set(assignment.run, attemptLog);
  try {
    // The worker that died may have been on this machine, whichever one found that out.
    if (assignment.interrupted) await shortages.retry(() => endLeftoversOf(task.folder));
    const executor = await shortages.retry(() => task.executor(definition));
    requireSecrets(executor, assignment);
    const report = await executor.perform(assignment, signal);
    await shortages.retry(() => executor.task.fileWriter.flush());
    // Another worker may have opened the sub-flow, and taken its turns.
    if (assignment.items)
      await task.sharedStore.permits.release({ task: task.folder.dir, run: itemScope(placeOf(assignment), undefined) });
    return report;
  } catch (error) {
    return { type: "failed", error: messageOf(error) };
  } finally {
    if (task.reporters.get(assignment.run) === attemptLog) task.reporters.delete(assignment.run);
  }
}

/** The first try was lost, with its worker or in an outage of the cluster. The engine decides whether the run is repeated. */
async function afterLoss(
  { record, folder }: WorkerTask,
  { id, dir }: PerformJob,
  steps: StepFiles,
): Promise<Performed> {
  // One that cannot be ended fails the run's next attempt, with the reason.
  await endLeftoversOf(folder).catch(() => {});
  return record.stored(id)?.performed ?? { dir, id, spent: steps.spentBy(id), spentFor: steps.spentForOthersBy(id) };
}

/** Nobody could check this when the task was made. A secret may be on one agent's machine alone, so it is checked by block. */
function requireSecrets(executor: BlockExecutor, assignment: Assignment): void {
  const located = locate(executor.task.definition.plan, placeOf(assignment));
  if (!located) return;
  const { flow, block } = located;
  const isNamed = (name: string) => stringifyJson({ ...block, body: undefined }).includes(name);
  const unset = flow.secrets?.find((name) => !own(executor.task.envOf(flow.dir), name) && isNamed(name));
  if (unset)
    throw new Error(`the flow lists ${unset} under secrets, but the worker on ${hostname()} does not have it set`);
}

function progressSender(client: Client): (progress: RunProgress) => Promise<void> {
  const { workflowExecution } = Context.current().info;
  const workflow = client.workflow.getHandle(workflowExecution?.workflowId ?? "", workflowExecution?.runId);
  return (progress) =>
    client.withDeadline(Date.now() + SIGNAL_TIMEOUT_MS, () => workflow.signal(SIGNALS.progress, progress));
}
