import { mkdirSync, rmSync } from "node:fs";
import { unlessDamaged } from "../../core/errors.js";
import { type Fact, hasEnded, type TaskEvent } from "../../core/events.js";
import { replay } from "../../core/evolve.js";
import { everyBlock, type TaskState } from "../../core/state.js";
import type { TaskRecord } from "../../core/stores.js";
import { BACKENDS, backendOf } from "../../runtime/index.js";
import { copyTree } from "../../store/copy-files.js";
import { resultFileOf } from "../../store/task-folder/result-files.js";
import { markRunning, markStopped, PAUSED_BY_BACKUP } from "../../store/task-folder/task-files.js";
import { JOURNAL_FILE, STATUS_FILE, type TaskFolder } from "../../store/task-folder/task-folder.js";
import { isFile } from "../../system/paths.js";
import { withRecord } from "../read/records.js";

const LEFT_OUT = BACKENDS.flatMap(({ transientPaths }) => transientPaths.task);
/** Records are copied first, so that the copy has every file of a block that they list as done. */
const RECORDS = BACKENDS.flatMap(({ recordPaths }) => recordPaths);

type Outcome = Pick<TaskState, "status" | "error" | "pausing">;

/** Copies a task that may be running. Says whether the copy was paused. */
export async function copyTask(source: TaskFolder, copy: TaskFolder): Promise<boolean> {
  const [hadEnded, markedAt] = [hasEnded(source.status() ?? ""), source.modifiedAt(STATUS_FILE)];
  for (const part of RECORDS.filter((each) => source.has(each))) {
    mkdirSync(copy.path("state"), { recursive: true });
    await copyTree(source.path(part), copy.path(part));
  }
  const leftOut = new Set([...RECORDS, ...LEFT_OUT].map((path) => source.path(path)));
  await copyTree(source.dir, copy.dir, (path) => leftOut.has(path));
  if (!source.has(".")) rmSync(copy.dir, { recursive: true, force: true });
  if (!copy.has(".") || isFile(copy.path("state"))) return false;

  const backend = backendOf(copy);
  if (!backend.isCopyWhole(source, copy)) {
    rmSync(copy.dir, { recursive: true });
    return copyTask(source, copy);
  }
  backend.detachCopy(copy);
  if (hadEnded && source.modifiedAt(STATUS_FILE) === markedAt) return false;
  let recorded: Outcome | undefined;
  backend.appendToCopy(copy, (record) => {
    const { events, outcome } = pauseOf(source, copy, record);
    recorded = outcome;
    return events;
  });
  // Nothing runs a task of the Python Rein, or one whose journal is corrupt.
  if (!recorded && copy.has(JOURNAL_FILE) && copy.status() !== "pending" && copy.status() !== "running") return false;
  const { status = "paused", error, pausing = copy.status() === "paused" || copy.unknownStatus() } = recorded ?? {};
  const mayGoOn = !hasEnded(status) && (!pausing || copy.has(PAUSED_BY_BACKUP));
  markRunning(copy);
  if (mayGoOn) copy.write(PAUSED_BY_BACKUP, "");
  markStopped(copy, status, { error });
  return !hasEnded(status);
}

/** The events that pause a copy, which are none if it has ended. */
function pauseOf(source: TaskFolder, copy: TaskFolder, record: TaskRecord) {
  const past = record.events();
  const state = replay(past.map(({ event }) => event));
  dropLaterResults(source, copy, past.length);
  const cutOff = [...everyBlock(state)].flatMap(({ scope, block, state: { run, pass } }): Fact[] =>
    run?.stage === "performing" ? [{ type: "run_interrupted", scope, block, pass, crash: false }] : [],
  );
  const facts: Fact[] = [...cutOff, { type: "task_pausing" }, { type: "task_status", status: "paused" }];
  const events: TaskEvent[] = hasEnded(state.status) ? [] : facts.map((fact) => ({ ...fact, at: Date.now() }));
  const outcome: Outcome = hasEnded(state.status) ? state : { status: "paused", pausing: state.pausing };
  return { events, outcome };
}

// A result file that is newer than the copy's record would pass for a person's edit. A missing one is restored.
function dropLaterResults(source: TaskFolder, copy: TaskFolder, position: number): void {
  const later = unlessDamaged(() => withRecord(source, (record) => record.events(position)));
  for (const { event } of later ?? []) if (event.type === "run_ended") copy.remove(resultFileOf(event));
}
