import { randomUUID } from "node:crypto";
import { resolve } from "node:path";
import { LRUCache } from "lru-cache";
import type { Ref } from "../../../core/assignment.js";
import { ReinError } from "../../../core/errors.js";
import { stringifyJson } from "../../../core/json.js";
import { type Result, withoutParts, withParts } from "../../../core/result.js";
import type { Positioned, RecordedStep, TaskRecord } from "../../../core/stores.js";
import type { TaskDefinition } from "../../../core/task.js";
import {
  answerIn,
  type ResultOrRef,
  referToAnswer,
  resolveAnswer,
  type StoredAnswer,
} from "../../../store/answer-refs.js";
import type { TaskFolder } from "../../../store/task-folder/task-folder.js";
import { refuseNewer, versioned } from "../../../store/versions.js";
import type { Entry, Performed } from "../protocol.js";
import { HOME, nameFor, readStored, readVersioned, writeDurably, writeOnce } from "./files.js";
import { PackedFiles, packFiles } from "./packs.js";
import { type StepFile, StepFiles } from "./steps.js";

export const POINTER_FILE = `${HOME}/task.json`;
export const LOG_DIR = `${HOME}/log`;

export interface Cluster {
  address: string;
  namespace: string;
}

/** Says that a task runs on Temporal, and where. It is written once. */
export interface Pointer extends Cluster {
  version: number;
  /** In the file, it may be relative to the task's folder. */
  workspace: string;
  /** Ties the folder to its workflow. It is the task's uid, but in a backup. */
  uid: string;
  /** The one that the task was started with. */
  definition: Ref;
}

interface Stored {
  result?: ResultOrRef<string>;
  performed?: Performed;
}

/** For recently read tasks, the position of each entry's last event. With it, a read of new events opens only new files. */
const entryEnds = new LRUCache<string, number[]>({ max: 64 });

/** What the folder of a task on Temporal holds of it. Reading it takes neither the SDK nor the cluster. */
export class FolderRecord implements TaskRecord {
  readonly #entries: Entry[] = [];
  readonly #files: PackedFiles;

  private constructor(
    readonly folder: TaskFolder,
    readonly pointer: Pointer,
  ) {
    this.#files = new PackedFiles(folder.dir);
  }

  static find(folder: TaskFolder): FolderRecord | undefined {
    const pointer = folder.has(POINTER_FILE)
      ? readVersioned<Pointer>(folder.path(POINTER_FILE), "temporalTask")
      : undefined;
    return pointer && new FolderRecord(folder, { ...pointer, workspace: resolve(folder.dir, pointer.workspace) });
  }

  /** Of several processes that do this at once, one's definition stands, and all get that. */
  static create(folder: TaskFolder, task: TaskDefinition, where: Cluster & { workspace: string }): FolderRecord {
    const pointer = versioned("temporalTask", { ...where, uid: task.uid, definition: storeDefinition(folder, task) });
    writeOnce(folder.make(HOME), "task.json", stringifyJson(pointer));
    return FolderRecord.find(folder) ?? new FolderRecord(folder, pointer);
  }

  /**
   * Makes a copied task one of its own, of whichever workspace it then lies in. The original's workflow may be
   * ahead of the copy, and must not take it for its folder.
   */
  disown(): void {
    const pointer: Pointer = { ...this.pointer, workspace: "../..", uid: randomUUID() };
    writeDurably(this.folder.make(HOME), "task.json", stringifyJson(pointer));
  }

  /** All that have been written by now. */
  entries(): readonly Entry[] {
    for (;;) {
      const entry = this.#entry(this.#entries.length + 1);
      if (!entry) return this.#entries;
      this.#entries.push(entry);
    }
  }

  #entry(number: number): Entry | undefined {
    const known = this.#entries[number - 1];
    return known ?? (this.hasEntry(number) ? this.#files.read<Entry>(entryFile(number)) : undefined);
  }

  get #ends(): number[] {
    const key = `${this.pointer.uid} ${this.folder.dir}`;
    const ends = entryEnds.get(key) ?? [];
    entryEnds.set(key, ends);
    return ends;
  }

  hasEntry(number: number): boolean {
    return this.#files.has(entryFile(number));
  }

  addEntry(entry: Entry): void {
    writeDurably(this.folder.make(LOG_DIR), `${entry.number}.json`, stringifyJson(entry));
  }

  events(after = 0, limit = Number.POSITIVE_INFINITY): Positioned[] {
    const ends = this.#ends;
    const events: Positioned[] = [];
    let count = ends.findLastIndex((end) => end <= after) + 1;
    let position = ends[count - 1] ?? 0;
    for (let entry = this.#entry(count + 1); entry; entry = this.#entry(count + 1)) {
      for (const event of entry.events) if (++position > after) events.push({ position, event });
      ends[count++] = position;
      if (events.length >= limit) return events.slice(0, limit);
    }
    ends.length = count;
    return events;
  }

  get definitionRef(): Ref {
    const known = this.#ends.length;
    let last = this.hasEntry(known) ? known : 0;
    while (this.hasEntry(last + 1)) last++;
    return this.#entry(last)?.definition ?? this.pointer.definition;
  }

  definition(ref: Ref = this.definitionRef): TaskDefinition {
    const file = this.folder.path(`${HOME}/definitions/${ref}.json`);
    const definition = readStored<TaskDefinition>(file) ?? this.#missing("its plan");
    refuseNewer("plan", file, definition.plan);
    return definition;
  }

  addDefinition(definition: TaskDefinition): Ref {
    return storeDefinition(this.folder, definition);
  }

  result(ref: Ref): Result {
    const missing = (): never => this.#missing(`the result ${ref}`);
    const readAnswer = (file: string) => answerIn(this.#files.read<StepFile>(file)?.step) ?? missing();
    return withParts(resolveAnswer(this.stored(ref)?.result ?? missing(), readAnswer), (part) => this.result(part));
  }

  stored(ref: Ref): Stored | undefined {
    return this.#files.read(`${HOME}/results/${ref}.json`);
  }

  /** An attempt's report is kept with its result, in case it never reaches the cluster. */
  store(ref: Ref, stored: Stored, answer?: StoredAnswer<string>): void {
    const own = stored.result && withoutParts(stored.result);
    const result = (own && this.#isCompact && referToAnswer(own, answer)) || own;
    writeDurably(this.folder.make(`${HOME}/results`), `${ref}.json`, stringifyJson({ ...stored, result }));
  }

  steps(run: string): RecordedStep[] {
    return new StepFiles(this.folder, run).all();
  }

  async pack(): Promise<void> {
    if (this.#isCompact) await packFiles(this.folder.dir);
  }

  /** Format 1 has neither packs nor references to answers. A task stays in it, since workers know a folder by its `task.json`. */
  get #isCompact(): boolean {
    return this.pointer.version > 1;
  }

  close(): void {
    this.#entries.length = 0;
  }

  #missing(what: string): never {
    throw new ReinError(`${this.folder.path(HOME)} is damaged: ${what} is missing`);
  }
}

const entryFile = (number: number) => `${LOG_DIR}/${number}.json`;

function storeDefinition(folder: TaskFolder, definition: TaskDefinition): Ref {
  const json = stringifyJson(definition);
  const ref = nameFor(json);
  writeDurably(folder.make(`${HOME}/definitions`), `${ref}.json`, json);
  return ref;
}
