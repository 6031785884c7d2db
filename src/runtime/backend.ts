import type { Allowance, Request } from "../core/commands.js";
import type { TaskEvent } from "../core/events.js";
import type { Json } from "../core/json.js";
import type { Settings } from "../core/settings.js";
import type { TaskRecord } from "../core/stores.js";
import type { TaskDefinition } from "../core/task.js";
import type { TaskFolder } from "../store/task-folder/task-folder.js";
import type { SeenRow } from "../store/workspace-db/once-rules.js";
import type { Environment } from "../work/context.js";
import type { RunnerOptions } from "./runner-options.js";
import type { LiveTask, Running } from "./running.js";
import type { SqliteSharedStore } from "./shared-store.js";

/** The read-only half of a back end. It is separate so that `rein status` loads no code that runs tasks. */
export interface BackendReader {
  /** False when workers run the blocks, so this process needs neither their API keys nor a limit on their number. */
  readonly runsBlocksInProcess: boolean;
  /** Undefined for a task that has recorded nothing yet. The caller closes it. */
  open(folder: TaskFolder): TaskRecord | undefined;
  /** Whether the folder has this back end's files, even damaged ones. */
  hasFiles(folder: TaskFolder): boolean;
  /** Whether a live process, or a cluster, is running the task. */
  isOwned(folder: TaskFolder): boolean;
  /** Whether the task has moved since a daemon last published its events. */
  hasUnpublishedEvents(folder: TaskFolder): boolean;
  /** The blocks that wait for a worker which is not running, each with a message for the user. */
  missingWorkers(task: LiveTask): Map<string, string>;
  /** The concurrency groups in which the task holds a permit or is queued. */
  groupsOf(folder: TaskFolder, sharedStore: SqliteSharedStore): GroupPosition[];
  /** The `once` keys that the task has reserved or kept. */
  keysOfTask(folder: TaskFolder, sharedStore: SqliteSharedStore): SeenRow[];
}

export interface Backend extends BackendReader {
  /** Throws if this process could not start a task under these settings. It uses no network. */
  checkSetup(settings: Settings, env: Environment): void;
  /**
   * Starts or continues a task, records the request if there is one, and follows the task until it stops.
   * Undefined when the task already has an owner, which then gets the request.
   */
  start(folder: TaskFolder, host: RunnerOptions, options: StartOptions): Promise<Running | undefined>;

  /** Paths in a task's folder that hold its record. */
  readonly recordPaths: readonly string[];
  /** Paths in a task's folder, and in the workspace, that describe live processes and so are never copied. */
  readonly transientPaths: { task: readonly string[]; workspace: readonly string[] };
  /** False if the record was rearranged while it was being copied, so that the copy may lack a part of it. */
  isCopyWhole(source: TaskFolder, copy: TaskFolder): boolean;
  /** Makes a copied task independent of its original. */
  detachCopy(copy: TaskFolder): void;
  /** Ends a copy's record with these events, and leaves it unowned. It does nothing if the record is missing or damaged. */
  appendToCopy(copy: TaskFolder, eventsFor: (record: TaskRecord) => TaskEvent[]): void;

  /** Calls `removeFolder`, and gives its result, unless the task is in use. */
  remove(folder: TaskFolder, removeFolder: () => boolean): boolean;
  /** Renames the files of an earlier task, so that the folder can hold a new one. */
  archive(folder: TaskFolder, name: string): void;

  /** Stores what `initial` gives for tasks to read under that key, unless there is a value already. */
  initializeValue(key: string, sharedStore: SqliteSharedStore, initial: () => Promise<Json>): Promise<void>;

  keysOfFlow(flow: string, sharedStore: SqliteSharedStore): SeenRow[];
  forgetKeys(flow: string, keys: string[], sharedStore: SqliteSharedStore): void;
}

export interface StartOptions {
  /** For a folder that has no record yet. */
  definition?: TaskDefinition;
  /** It is recorded whether or not the task can be claimed; one that cannot be met is thrown as a conflict. */
  request?: Request;
  allowance?: Allowance;
  /** Asked once the task is claimed. False releases it again with nothing changed. */
  stillWanted?: () => boolean;
  /** Someone listens to the host's `onStream`. A back end may skip the work of streaming otherwise. */
  wantsOutput?: boolean;
}

export interface GroupPosition {
  key: string;
  /** A run's address, or empty when the task as a whole has the position. */
  run: string;
  holds: boolean;
  /** How many are queued before it. */
  ahead: number;
}
