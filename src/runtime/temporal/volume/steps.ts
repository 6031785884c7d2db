import { addressOf, type RunPlace } from "../../../core/address.js";
import { stringifyJson } from "../../../core/json.js";
import { isShortage } from "../../../core/shortage.js";
import type { RecordedStep, Step } from "../../../core/stores.js";
import type { CallUsage } from "../../../core/usage.js";
import { answerIn, type StoredAnswer } from "../../../store/answer-refs.js";
import type { TaskFolder } from "../../../store/task-folder/task-folder.js";
import { HOME, nameFor, writeDurably } from "./files.js";
import { PackedFiles } from "./packs.js";

/** One without a step discards those before it. */
export interface StepFile {
  job: string;
  step?: Step;
}

/** The key of a step which lists the runs that its job is about to record steps for. */
const OTHER_RUNS = "other runs";

/** One run's paid steps, a file each. */
export class StepFiles {
  readonly #dir: string;
  #read?: StepFile[];
  /** The latest that was added here, with its file's path. */
  lastAnswer?: StoredAnswer<string>;
  /** By name: the files that a shortage has kept from the disk. */
  readonly #unwritten = new Map<string, StepFile>();

  constructor(
    private readonly folder: TaskFolder,
    run: string,
  ) {
    this.#dir = `${HOME}/steps/${nameFor(run)}`;
  }

  all(): RecordedStep[] {
    const lastDiscard = this.#files.findLastIndex(({ step }) => !step);
    return this.#files.flatMap(({ step }, index) =>
      step && step.key !== OTHER_RUNS ? [{ ...step, discarded: index < lastDiscard }] : [],
    );
  }

  recall(key: string): Step | undefined {
    return this.#files.findLast(({ step }) => !step || step.key === key)?.step;
  }

  spentBy(job: string): CallUsage[] {
    return this.#files.flatMap((file) => (file.job === job && file.step?.usage) || []);
  }

  /** Call it before the job records their steps, so that its spend can be found if its worker dies. */
  noteOtherRuns(job: string, runs: RunPlace[]): void {
    this.add(job, { kind: "opening", key: OTHER_RUNS, value: runs.map((run) => ({ ...run })) });
  }

  spentForOthersBy(job: string): (RunPlace & { usage: CallUsage })[] {
    const notes = this.#files.filter((file) => file.job === job && file.step?.key === OTHER_RUNS);
    // Only `noteOtherRuns` writes that key.
    const runs = notes.flatMap(({ step }) => step?.value as unknown as RunPlace[]);
    return [...new Map(runs.map((run) => [addressOf(run), run]))].flatMap(([address, run]) =>
      new StepFiles(this.folder, address).spentBy(job).map((usage) => ({ ...run, usage })),
    );
  }

  add(job: string, step: Step): void {
    this.#write({ job, step });
  }

  discard(job: string): void {
    if (this.#files.at(-1)?.step) this.#write({ job });
  }

  /** Writes the steps that a shortage has left in memory. Call it before anything follows from them. */
  flush(): void {
    for (const [name, file] of this.#unwritten) {
      writeDurably(this.folder.make(this.#dir), name, stringifyJson(file));
      this.#unwritten.delete(name);
    }
  }

  get #files(): StepFile[] {
    this.#read ??= new PackedFiles(this.folder.dir).readAll<StepFile>(this.#dir);
    return this.#read;
  }

  // The job is in the name, so that a worker which was given up for dead overwrites nothing of its successor's.
  #write(file: StepFile): void {
    const name = `${String(this.#files.length).padStart(6, "0")}-${file.job}.json`;
    const text = answerIn(file.step);
    if (text !== undefined) this.lastAnswer = { step: `${this.#dir}/${name}`, text };
    this.#files.push(file);
    this.#unwritten.set(name, file);
    try {
      this.flush();
    } catch (error) {
      if (!isShortage(error)) throw error;
    }
  }
}
