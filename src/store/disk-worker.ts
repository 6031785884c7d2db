import { isObject } from "../core/json.js";
import { serve } from "../system/thread.js";
import { copyBlankJournal } from "./journal/blank-journal.js";
import { openDatabase } from "./sqlite.js";
import { applyChanges, type FileChange } from "./task-folder/file-changes.js";
import { type InodeGuard, TaskFolder } from "./task-folder/task-folder.js";

const functions = {
  /** How many of the changes were made. */
  applyChanges: (dir: string, guard: InodeGuard | undefined, changes: FileChange[]): number =>
    applyChanges(new TaskFolder(dir, guard), changes).made,

  copyBlankJournal: (dir: string): Promise<void> => copyBlankJournal(new TaskFolder(dir)),

  /** Copies a database's log into its file, durably. False when that could not be done in full: closing it then does. */
  checkpoint(file: string): boolean {
    const database = openDatabase(file, { fileMustExist: true });
    try {
      const done = database.prepare("PRAGMA wal_checkpoint(PASSIVE)").get();
      return isObject(done) && done.busy === 0 && done.log === done.checkpointed;
    } finally {
      database.close();
    }
  },
};

export type DiskFunctions = typeof functions;

serve(functions);
