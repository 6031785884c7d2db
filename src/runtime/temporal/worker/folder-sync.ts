import { randomUUID } from "node:crypto";
import { hasEnded } from "../../../core/events.js";
import { snapshotOf } from "../../../core/snapshot.js";
import { BufferedFileWriter } from "../../../store/task-folder/buffered-writer.js";
import { reconcileResults } from "../../../store/task-folder/result-files.js";
import {
  logEvents,
  markRunning,
  markStopped,
  mirrorResults,
  writeMetadata,
} from "../../../store/task-folder/task-files.js";
import { endLeftoversOf, finalizeTask } from "../../finalize.js";
import type { Activities, Checkpoint, Entry } from "../protocol.js";
import type { WorkerTask } from "./task-cache.js";

// Between a task's workflow and its folder. Each of these may be done twice.

export async function checkpointOf(task: WorkerTask): Promise<Checkpoint> {
  const { folder, record } = task;
  await endLeftoversOf(folder);
  const state = snapshotOf(task.history().state);
  const definition = record.definitionRef;
  // The flow's text is for people, and would only add to the workflow's history.
  const { source: _, ...plan } = task.definition(definition).plan;
  return { dir: folder.dir, definition, plan, state, entries: record.entries().length };
}

export async function editsOf(task: WorkerTask): ReturnType<Activities["findEdits"]> {
  const { folder, record, load } = task;
  const { plan } = task.definition(record.definitionRef);
  const events = record.events().map(({ event }) => event);
  const found = reconcileResults(folder, plan, { state: task.history().state, events, load });
  const edits = found.map(({ result, ...place }) => {
    const ref = `edit-${randomUUID()}`;
    record.store(ref, { result });
    return { ...place, result: ref };
  });
  return { dir: folder.dir, edits };
}

/** An entry is written after the files that follow from it, so one that is there needs nothing more. */
export async function writeEntries(task: WorkerTask, entries: Entry[]): Promise<void> {
  const { folder, record, load } = task;
  for (const entry of entries) {
    if (record.hasEntry(entry.number)) continue;
    const { plan } = task.definition(entry.definition);
    if (entry.begins) markRunning(folder);
    mirrorResults(folder, plan, entry.events, load);
    logEvents(folder, entry.events);
    if (entry.end === "stopped") await stop(task, entry);
    record.addEntry(entry);
    if (!entry.begins || entry.end) continue;
    const fileWriter = new BufferedFileWriter(folder);
    writeMetadata(fileWriter, plan, task.history().tally, resumedAt(task));
    await fileWriter.flush();
  }
}

async function stop(task: WorkerTask, entry: Entry): Promise<void> {
  const { folder, record, sharedStore } = task;
  const live = { folder, definition: task.definition(entry.definition), ...task.history() };
  const executor = await task.executor(entry.definition);
  const fileWriter = new BufferedFileWriter(folder);
  await finalizeTask(live, {
    fileWriter,
    executor: () => executor,
    opened: executor,
    last: record.entries()[entry.number - 2]?.events ?? [],
    resumedAt: resumedAt(task),
    async settleSharedStore(ended) {
      await sharedStore.permits.releaseAll();
      if (ended === "completed") await sharedStore.keepKeys(live.definition.uid, live.state);
    },
  });
  // Before the status, which tells people that they may copy the folder. Files that cannot be packed serve as they are.
  if (hasEnded(live.state.status)) await record.pack().catch(() => {});
  markStopped(fileWriter, live.state.status, { error: live.state.error });
  await fileWriter.flush();
}

function resumedAt({ record }: WorkerTask): number | undefined {
  return record.entries().findLast(({ begins, number, events }) => begins && number > 1 && events[0])?.events[0]?.at;
}
