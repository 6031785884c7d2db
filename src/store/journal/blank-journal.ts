import { randomUUID } from "node:crypto";
import { linkSync, rmSync, writeFileSync } from "node:fs";
import { applyMigrations, openDatabase } from "../sqlite.js";
import { JOURNAL_FILE, type TaskFolder } from "../task-folder/task-folder.js";
import { makeDurable } from "./disk.js";
import { JOURNAL_MIGRATIONS } from "./schema.js";

/** The two bytes of a database's header that say which journal mode it is in, and their value for WAL. */
const MODE_BYTES = [18, 20] as const;
const WAL_MODE = 2;

let blank: Buffer | undefined;

function blankJournal(): Buffer {
  const database = openDatabase(":memory:");
  // Each table and index takes a page, and each commit writes several whole ones.
  database.pragma("page_size = 1024");
  applyMigrations(database, JOURNAL_MIGRATIONS);
  const bytes = database.serialize();
  database.close();
  return bytes.fill(WAL_MODE, ...MODE_BYTES);
}

/** Puts an empty journal into a folder that has none. A copy costs one sync, off this thread, where making one costs five. */
export async function copyBlankJournal(folder: TaskFolder): Promise<void> {
  if (folder.has(JOURNAL_FILE)) return;
  blank ??= blankJournal();
  const draft = `${folder.make("state")}/.${randomUUID()}`;
  try {
    writeFileSync(draft, blank);
    await makeDurable(draft);
    linkSync(draft, folder.path(JOURNAL_FILE));
  } catch {
    // Another process was first, or the file system has no links: opening the journal then makes it, or says why it cannot.
  } finally {
    rmSync(draft, { force: true });
  }
}
