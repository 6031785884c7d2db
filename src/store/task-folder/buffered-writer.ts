import { isShortage } from "../../core/shortage.js";
import { fileThread } from "../disk-threads.js";
import type { Text } from "../large-text.js";
import { applyChanges, type FileChange } from "./file-changes.js";
import type { FolderWriter, TaskFolder } from "./task-folder.js";

/** Queues changes to a task's folder, and makes them in order. Nothing happens before `flush`. */
export class BufferedFileWriter implements FolderWriter {
  #changes: FileChange[] = [];
  #flushed: Promise<void> = Promise.resolve();
  #isDue = false;

  constructor(
    readonly folder: TaskFolder,
    private readonly usesThread = (): boolean => false,
  ) {}

  write(path: string, text: Text): void {
    this.#changes.push({ does: "write", path, text });
  }

  append(path: string, text: string): void {
    this.#changes.push({ does: "append", path, text });
  }

  remove(path: string): void {
    this.#changes.push({ does: "remove", path });
  }

  /** Removes what it can of a temporary folder, in which a command may have left read-only folders. */
  discard(path: string): void {
    this.#changes.push({ does: "remove", path, isOptional: true });
  }

  removeIfEmpty(path: string): void {
    this.#changes.push({ does: "removeIfEmpty", path });
  }

  /** Writes, or adds to, a file whose loss fails no task. */
  log(does: "write" | "append", path: string, text: string): void {
    this.#changes.push({ does, path, text, isOptional: true });
  }

  /**
   * Resolves once all changes so far are written. It need not be awaited. Changes that hit a full disk or a lack
   * of file handles are tried again by the next call; after any other failure, it always rejects.
   */
  flush(): Promise<void> {
    if (this.#changes.length > 0 && !this.#isDue) {
      this.#isDue = true;
      this.#flushed = this.#flushed.then(
        () => this.#writeQueued(),
        (error) => (isShortage(error) ? this.#writeQueued() : Promise.reject(error)),
      );
      this.#flushed.catch(() => {});
    }
    return this.#flushed;
  }

  async #writeQueued(): Promise<void> {
    const { folder } = this;
    const changes = this.#changes.splice(0);
    this.#isDue = false;
    // A text that is produced in parts cannot be sent.
    if (this.usesThread() && changes.every(({ text }) => typeof text !== "function"))
      changes.splice(0, (await fileThread.call("applyChanges", folder.dir, folder.inodeGuard, changes)) ?? 0);
    if (changes.length === 0) return;
    // What the thread could not do is tried here, which also gives the system's own error.
    const { made, error } = applyChanges(folder, changes);
    if (made === changes.length) return;
    this.#changes = [...changes.slice(made), ...this.#changes];
    throw error;
  }
}
