import { fileThread } from "../disk-threads.js";
import type { TaskFolder } from "../task-folder/task-folder.js";
import { copyBlankJournal } from "./blank-journal.js";

let earlier: Promise<void> = Promise.resolve();

/** The disk takes new journals side by side, and may end them in any order. Tasks still go on in the order of their coming. */
export async function layBlankJournal(folder: TaskFolder, usesThread = false): Promise<void> {
  const laid = usesThread ? fileThread.call("copyBlankJournal", folder.dir) : copyBlankJournal(folder);
  earlier = Promise.allSettled([earlier, laid]).then(() => {});
  await earlier;
  await laid;
}
