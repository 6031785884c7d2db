import type { Positioned } from "../core/stores.js";
import type { TaskContext } from "../work/context.js";
import type { LiveTask, Observer, Running } from "./running.js";
import type { SqliteSharedStore } from "./shared-store.js";

/** The part of a task's context that is not in its journal, and who observes the task. */
export type RunnerOptions = Pick<
  TaskContext,
  "workspace" | "settings" | "env" | "mayPark" | "standIn" | "wrapScope" | "callCache"
> &
  Observer & {
    sharedStore: SqliteSharedStore;
    /** The tasks that this process runs or follows, by folder. */
    runners: Map<string, Running>;
  };

/** Files are left to another thread only while this one has other tasks to get on with. A lone task writes them as it waits for the disk. */
export const isBusyDaemon = ({ mayPark, runners }: RunnerOptions): boolean => mayPark === true && runners.size > 1;

/** Lists the task among the host's until it stops. */
export function track({ runners }: RunnerOptions, runner: Running): Running {
  const { dir } = runner.task.folder;
  runners.set(dir, runner);
  void runner.stopped.then(() => runners.get(dir) === runner && runners.delete(dir));
  return runner;
}

/** Adds the paid calls among these events to the workspace's spend. It is safe to repeat. */
export function addSpend({ sharedStore }: RunnerOptions, { folder, definition }: LiveTask, events: Positioned[]): void {
  sharedStore.spend.add({ id: folder.id, uid: definition.uid, flow: definition.plan.flow.name }, events);
}
