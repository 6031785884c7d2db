import {
  appendFileSync,
  close,
  closeSync,
  existsSync,
  mkdirSync,
  openSync,
  readFileSync,
  realpathSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { basename, dirname, join } from "node:path";
import { codeOf, ReinError } from "../../core/errors.js";
import { TASK_STATUSES, type TaskStatus } from "../../core/events.js";
import { unlessAbsent } from "../../core/shortage.js";
import { replaceFileWith } from "../../system/atomic-file.js";
import { statOf } from "../../system/file-stamp.js";
import { namesIn } from "../../system/paths.js";
import { decodeText } from "../../system/text.js";
import { normalizeText } from "../../system/text-file.js";
import { slicesOf, type Text } from "../large-text.js";

export const JOURNAL_FILE = "state/rein.db";
export const STATUS_FILE = "state/status";

/** What runs are streaming and asking, for live readers. */
export const LIVE_FOLDER = "state/live";

/** A script may count on these. */
const BLOCK_FOLDERS = ["outputs", "runs", "inputs", "logs"];

export class FolderGone extends ReinError {
  constructor(dir: string) {
    super(`the task's folder ${dir} was deleted or replaced`, "not_found");
  }
}

export interface InodeGuard {
  file: string;
  inode: number;
}

/** A task's folder itself, or a `BufferedFileWriter` for it. */
export type FolderWriter = Pick<TaskFolder, "write" | "append" | "remove">;

/** A task's folder. It writes inside the folder only, and never makes the folder itself again. */
export class TaskFolder {
  readonly id: string;

  constructor(
    readonly dir: string,
    public inodeGuard?: InodeGuard,
  ) {
    this.id = basename(dir);
  }

  path(relative: string): string {
    return join(this.dir, relative);
  }

  has(relative: string): boolean {
    return existsSync(this.path(relative));
  }

  modifiedAt(relative: string): number | undefined {
    return statOf(this.path(relative))?.mtimeMs;
  }

  /** From now on the folder counts as deleted if this file is replaced by another. */
  pin(relative: string): void {
    const file = this.path(relative);
    this.inodeGuard = { file, inode: statSync(file).ino };
  }

  get isIntact(): boolean {
    const stats = statOf(this.inodeGuard?.file ?? this.dir);
    return stats !== undefined && stats.ino === (this.inodeGuard?.inode ?? stats.ino);
  }

  /** Undefined for a file that is not there. It throws while too many files are open. */
  read(relative: string): string | undefined {
    const name = this.path(relative);
    // A look-up costs far less than a failed read.
    if (!existsSync(name)) return undefined;
    return unlessAbsent(() => normalizeText(decodeText(readFileSync(name), { name })));
  }

  /** The status in `state/status`, however it was typed. Like `read`, it throws while too many files are open. */
  status(): TaskStatus | undefined {
    return statusIn(this.read(STATUS_FILE));
  }

  /** A word in `state/status` that is no status, such as `draft`. It keeps a daemon from starting the task. */
  unknownStatus(): string | undefined {
    const text = this.read(STATUS_FILE)?.trim();
    return text && !statusIn(text) ? text : undefined;
  }

  /** Whether its status is one of these, or is unreadable for now. Check it before revoking a task's permit or key. */
  mayBe(...statuses: TaskStatus[]): boolean {
    try {
      const status = this.status();
      return status !== undefined && statuses.includes(status);
    } catch {
      return true;
    }
  }

  /** The wake-up time of a parked task. */
  wakeAt(): number | undefined {
    return Date.parse(this.read("state/wake_at")?.trim() ?? "") || undefined;
  }

  make(relative: string): string {
    const path = this.path(relative);
    if (existsSync(path)) return path;
    const parent = dirname(relative);
    if (parent !== ".") this.make(parent);
    else if (!this.isIntact) throw new FolderGone(this.dir);
    try {
      mkdirSync(path);
    } catch (error) {
      if (codeOf(error) === "ENOENT" && !this.isIntact) throw new FolderGone(this.dir);
      if (codeOf(error) !== "EEXIST") throw error;
    }
    return path;
  }

  makeBlock(relative: string): string {
    for (const part of BLOCK_FOLDERS) this.make(`${relative}/${part}`);
    return this.path(relative);
  }

  /** Replaces a file in one step, so that no reader sees a part of it. */
  write(relative: string, text: Text): void {
    const file = this.#inItsFolder(relative);
    // A file's blocks are freed when it is last closed, which can wait for the disk. So that is left to another thread.
    const replaced = existsSync(file) && statOf(file)?.isFile() ? openIfPossible(file) : undefined;
    try {
      replaceFileWith(file, (draft) => writeText(draft, text));
    } finally {
      if (replaced !== undefined) close(replaced, () => {});
    }
  }

  append(relative: string, text: string): void {
    appendFileSync(this.#inItsFolder(relative), text);
  }

  remove(relative: string): void {
    if (this.has(relative)) rmSync(this.path(relative), { recursive: true, force: true });
  }

  removeIfEmpty(relative: string): void {
    if (this.has(relative) && namesIn(this.path(relative)).length === 0) this.remove(relative);
  }

  /** The path of a file, once its folder is there. A script or a person may have removed one that was made earlier. */
  #inItsFolder(file: string): string {
    this.make(dirname(file));
    return this.path(file);
  }
}

/** Whether a daemon of the workspace finds this folder under its id. */
export function isInWorkspace(dir: string, workspace: string): boolean {
  const listed = join(workspace, "tasks", basename(dir));
  return listed === dir || unlessAbsent(() => realpathSync(listed) === realpathSync(dir)) === true;
}

function statusIn(text: string | undefined): TaskStatus | undefined {
  const word = text?.replace(/[\s"']/g, "").toLowerCase();
  return TASK_STATUSES.find((status) => status === word);
}

function openIfPossible(file: string): number | undefined {
  try {
    return openSync(file, "r");
  } catch {
    return undefined;
  }
}

function writeText(file: string, text: Text): void {
  const descriptor = openSync(file, "w");
  try {
    for (const part of typeof text === "string" ? slicesOf(text) : text()) writeFileSync(descriptor, part);
  } finally {
    closeSync(descriptor);
  }
}
