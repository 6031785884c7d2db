import { statSync } from "node:fs";
import { ReinError } from "../../core/errors.js";
import type { TaskDefinition } from "../../core/task.js";
import { checkpointThread } from "../../store/disk-threads.js";
import { makeDurable, WriteAheadLog } from "../../store/journal/disk.js";
import type { Journal } from "../../store/journal/journal.js";
import { isHeld, lock } from "../../store/task-folder/lock.js";
import { JOURNAL_FILE } from "../../store/task-folder/task-folder.js";
import { newOwner } from "../../system/process/identity.js";
import { type LoadedTask, loadTask } from "../load-task.js";

export class ClaimLost extends ReinError {
  constructor() {
    super("another process has taken the task over", "conflict");
  }
}

/** The right to write a task's journal. */
export class Claim {
  #log?: WriteAheadLog;
  #loaded?: LoadedTask;
  #namesAreDurable = false;
  /** The database's own file holds every commit, durably. */
  #checkpointed = false;

  private constructor(
    readonly journal: Journal,
    /** As it stood when the task was claimed. */
    readonly definition: TaskDefinition,
    private readonly mark: string,
    private readonly unlock: () => void,
  ) {}

  /** Undefined when a live owner holds the task. `given` is recorded if the journal has no definition. */
  static take(journal: Journal, given?: TaskDefinition): Claim | undefined {
    const { folder } = journal;
    // Checking first avoids a wait for the write lock, which a frozen owner may hold.
    if (isHeld(folder, journal.owner())) return undefined;
    const owner = newOwner();
    const mark = JSON.stringify(owner);
    let unlock: (() => void) | undefined;
    // A power cut ends an owner anyway, so this needs no sync. SQLite's own sync only guards what a log held before.
    const logIsNew = !statSync(folder.path(`${JOURNAL_FILE}-wal`), { throwIfNoEntry: false })?.size;
    journal.writeOnlyAtCommit();
    journal.syncAt(logIsNew ? "OFF" : "NORMAL");
    try {
      const claim = journal.transaction(() => {
        if (isHeld(folder, journal.owner())) return undefined;
        folder.pin(JOURNAL_FILE);
        unlock = lock(folder, owner);
        journal.upgrade();
        journal.setOwner(mark);
        const fresh = journal.isDefined() ? undefined : given;
        if (fresh) journal.define(fresh);
        return new Claim(journal, fresh ?? journal.definition(), mark, unlock);
      });
      journal.syncAt(claim ? "NORMAL" : "FULL");
      return claim;
    } catch (error) {
      unlock?.();
      journal.syncAt("FULL");
      throw error;
    }
  }

  /** The task as it was when it was claimed. It is replayed once, and its runner then keeps `task` current. */
  load(): LoadedTask {
    this.#loaded ??= loadTask(this.journal.folder, this.journal, this.definition);
    return this.#loaded;
  }

  get isHeld(): boolean {
    return this.journal.database.open;
  }

  /** One transaction, which only the owner can make. It survives a kill at once, and a power cut after `sync`. */
  commit<T>(work: () => T): T {
    this.#checkpointed = false;
    return this.journal.transaction(() => {
      if (this.journal.owner() !== this.mark) throw new ClaimLost();
      return work();
    });
  }

  async sync(): Promise<void> {
    const { folder } = this.journal;
    this.#log ??= new WriteAheadLog(folder.path(JOURNAL_FILE));
    // The first time, the names of the database and its log have to become durable too.
    await Promise.all([this.#namesAreDurable || makeDurable(folder.path("state")), this.#log.sync()]);
    this.#namesAreDurable = true;
  }

  /** Does on another thread what `tryRelease` would otherwise wait for. */
  async checkpoint(): Promise<void> {
    this.#checkpointed = (await checkpointThread.call("checkpoint", this.journal.folder.path(JOURNAL_FILE))) ?? false;
  }

  /** Releases the task, unless a request has come that nobody else would then read. */
  tryRelease(): boolean {
    const { journal } = this;
    // All that is left to write is that there is no owner, which is as true after a power cut that undoes it.
    if (this.#checkpointed) journal.syncAt("OFF");
    const released = journal.transaction(() => {
      if (journal.owner() !== this.mark) throw new ClaimLost();
      if (journal.hasRequests()) return false;
      journal.setOwner(null);
      this.unlock();
      return true;
    });
    if (released) this.#close();
    else journal.syncAt("NORMAL");
    return released;
  }

  /** Releases the task after a fault, as far as the journal still allows. */
  abandon(): void {
    const { journal } = this;
    try {
      journal.syncAt("NORMAL");
      if (journal.folder.isIntact) journal.transaction(() => journal.owner() === this.mark && journal.setOwner(null));
    } catch {
      // The claim ends with the lock, for this process, and with the process for every other.
    }
    this.unlock();
    this.#close();
  }

  #close(): void {
    this.#log?.close();
    this.#log = undefined;
    this.journal.close();
  }
}
