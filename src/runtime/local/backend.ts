import { renameSync } from "node:fs";
import { unlessDamaged } from "../../core/errors.js";
import { historyOf } from "../../core/task.js";
import { Journal } from "../../store/journal/journal.js";
import { tallyEvents } from "../../store/journal/processes-table.js";
import { isHeld } from "../../store/task-folder/lock.js";
import { JOURNAL_FILE, type TaskFolder } from "../../store/task-folder/task-folder.js";
import { forgottenKeyOf, withForgotten } from "../../store/workspace-db/once-rules.js";
import type { Backend } from "../backend.js";
import { localReader, withJournal } from "./reader.js";
import { startLocally } from "./start.js";

/** Runs tasks in this process, each with a SQLite journal in its folder. */
export const localBackend: Backend = {
  ...localReader,
  checkSetup() {},
  start: startLocally,

  recordPaths: [JOURNAL_FILE],
  transientPaths: { task: ["state/owner.lock", "state/children"], workspace: [] },
  isCopyWhole: () => true,
  detachCopy() {},
  appendToCopy(copy, eventsFor) {
    withWriteLock(copy, (journal) => {
      const { tally } = historyOf(journal.events().map(({ event }) => event));
      const events = eventsFor(journal);
      journal.setOwner(null);
      tallyEvents(journal, tally, events);
      for (const event of events) journal.append(event);
    });
  },

  // Under the write lock nobody can claim the task to resume it.
  remove: (folder, removeFolder) =>
    withWriteLock(folder, (journal) => !isHeld(folder, journal.owner()) && !journal.hasRequests() && removeFolder()) ??
    removeFolder(),
  archive(folder, name) {
    for (const part of ["", "-wal", "-shm"])
      if (folder.has(JOURNAL_FILE + part)) renameSync(folder.path(JOURNAL_FILE + part), folder.path(name + part));
  },

  async initializeValue(key, { store, values }, initial) {
    if (values.get(key) !== undefined) return;
    const value = await initial();
    store.transaction(() => values.get(key) === undefined && values.set(key, value));
  },

  keysOfFlow: (flow, { keys }) => keys.ofFlow(flow),
  forgetKeys(flow, forgotten, { store, keys, values }) {
    if (!store.exists) return;
    store.transaction(() => {
      values.set(forgottenKeyOf(flow), withForgotten(values.get(forgottenKeyOf(flow)), forgotten));
      keys.forget(flow, forgotten);
    });
  },
};

/** A journal that holds only a definition does not count: a flow that was submitted as a file travels in one. */
export const hasStartedLocally = (folder: TaskFolder): boolean =>
  withJournal(folder, (journal) => journal.owner() !== null || journal.events().length > 0) ?? false;

/** Undefined when the journal is missing or damaged. */
function withWriteLock<T>(folder: TaskFolder, work: (journal: Journal) => T): T | undefined {
  const journal = unlessDamaged(() => Journal.find(folder));
  try {
    return journal?.transaction(() => work(journal));
  } finally {
    journal?.close();
  }
}
