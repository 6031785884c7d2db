import { close, closeSync, fdatasync, fsync, openSync } from "node:fs";
import { promisify } from "node:util";

// SQLite waits for the disk on the thread that calls it, and would stall every task and the port meanwhile.
// These functions do that waiting on other threads.

const syncData = promisify(fdatasync);
const syncAll = promisify(fsync);

/** Makes a file durable, or a folder's entries. Opening and closing cost less than a trip to another thread would. */
export async function makeDurable(path: string): Promise<void> {
  const descriptor = openSync(path, "r");
  await syncAll(descriptor).finally(() => closeSync(descriptor));
}

/**
 * The write-ahead log of an open database. All that `synchronous=FULL` adds to `NORMAL` is a sync of this file
 * after each commit, so a commit at `NORMAL` is as durable once `sync` has resolved. SQLite holds no lock on it.
 */
export class WriteAheadLog {
  readonly #descriptor: number;
  #syncing: Promise<unknown> = Promise.resolve();

  constructor(databaseFile: string) {
    this.#descriptor = openSync(`${databaseFile}-wal`, "r+");
  }

  sync(): Promise<void> {
    const synced = syncData(this.#descriptor);
    this.#syncing = synced.catch(() => {});
    return synced;
  }

  close(): void {
    void this.#syncing.then(() => close(this.#descriptor, () => {}));
  }
}
