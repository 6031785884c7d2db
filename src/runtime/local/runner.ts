import { setImmediate as nextTurn } from "node:timers/promises";
import type { Allowance, Effect, Request } from "../../core/commands.js";
import { Engine } from "../../core/engine/engine.js";
import { isShortage, shortageOf } from "../../core/shortage.js";
import type { Positioned } from "../../core/stores.js";
import { PARKED_RETRY_MS } from "../../groups/queue-watcher.js";
import { journalError } from "../../store/journal/journal.js";
import { listProcesses, tallyEvents } from "../../store/journal/processes-table.js";
import { BufferedFileWriter } from "../../store/task-folder/buffered-writer.js";
import { reconcileResults } from "../../store/task-folder/result-files.js";
import {
  logEvents,
  markRunning,
  markStopped,
  mirrorResults,
  writeMetadata,
} from "../../store/task-folder/task-files.js";
import { FolderGone } from "../../store/task-folder/task-folder.js";
import { at } from "../../system/timers.js";
import { BlockExecutor } from "../../work/executor.js";
import { ShortageWait } from "../../work/shortage-wait.js";
import { EffectRunner, type LazyCommand } from "../effect-runner.js";
import { stopAfterFault } from "../fault.js";
import { endLeftoversOf, finalizeTask } from "../finalize.js";
import { addSpend, isBusyDaemon, type RunnerOptions } from "../runner-options.js";
import type { DrainOptions, LiveTask, Running, Stopped } from "../running.js";
import { type Claim, ClaimLost } from "./claim.js";
import { commitDecision } from "./commit.js";
import { CommitQueue } from "./commit-queue.js";
import { LocalEffectHandler } from "./effect-handler.js";
import { Results } from "./results.js";
import { JournalStepLogs } from "./step-log.js";

/** How often an owner checks for requests from other processes, and that its folder is still there. */
const POLL_MS = 200;
/** Under a daemon, a task that only has to wait longer than this is released meanwhile. */
const PARK_AFTER_MS = 4000;

/** Drives one task for as long as it has work: commit first, then act and publish. */
export class Runner implements Running {
  readonly task: LiveTask;
  readonly stopped: Promise<Stopped>;
  readonly #engine: Engine;
  readonly #commitQueue = new CommitQueue();
  readonly #fileWriter: BufferedFileWriter;
  readonly #results: Results;
  readonly #stepLogs: JournalStepLogs;
  readonly #effectHandler: LocalEffectHandler;
  readonly #effectRunner: EffectRunner;
  readonly #shortages: ShortageWait;
  #executor?: BlockExecutor;
  #draining = false;
  #interrupted = false;
  /** The status may say that the task has stopped, so a user may now move its folder. */
  #isReleasing = false;
  #cancelWake?: () => void;
  #resumedAt?: number;

  constructor(
    private readonly claim: Claim,
    private readonly host: RunnerOptions,
    allowance: Allowance = {},
  ) {
    const { journal } = claim;
    const { task, events: past } = claim.load();
    this.task = task;
    this.#engine = new Engine(this.task.definition.plan, this.task.state, Date.now(), allowance);
    this.#fileWriter = new BufferedFileWriter(journal.folder, () => isBusyDaemon(host));
    this.#results = new Results(journal);
    this.#shortages = new ShortageWait({
      folder: journal.folder,
      // A runner that has performed nothing holds no answer that is worth the wait.
      givesUp: () => this.#interrupted || (this.#draining && !this.#executor),
      warn: (message) => host.onWarning?.(this.task, message),
    });
    const commitQueue = this.#commitQueue;
    this.#stepLogs = new JournalStepLogs({ journal, commitQueue, flush: () => this.#flush(), tally: this.task.tally });
    this.#effectHandler = new LocalEffectHandler({
      commitQueue,
      results: this.#results,
      executor: () => this.#openExecutor(),
      drain: () => this.drain(),
    });
    this.#effectRunner = new EffectRunner(this.#effectHandler);
    const pollTimer = setInterval(() => this.#poll(), POLL_MS);
    this.stopped = this.#drive(past)
      .catch((error) => this.#fail(error))
      .finally(() => {
        clearInterval(pollTimer);
        this.#cancelWake?.();
      });
  }

  poke(): void {
    this.#commitQueue.post(() => undefined);
  }

  send(request: Request): void {
    this.#commitQueue.post(() => request);
  }

  drain(options?: DrainOptions): void {
    this.#draining = true;
    this.#commitQueue.post(() => ({ type: "drain", exceptBookkeeping: true, ...options }));
  }

  interrupt(): void {
    this.#interrupted = true;
    // The engine must know of the drain or the pause first, or it would start the runs again.
    this.#commitQueue.settled().then(() => this.#effectRunner.abort(), ignore);
  }

  async #drive(past: Positioned[]): Promise<Stopped> {
    await this.#recover(past);
    for (;;) {
      await this.#commitQueue.filled();
      const events = await this.#commitAndAct();
      if (!this.#commitQueue.isEmpty || !this.#shouldStop()) {
        // By the next turn of the event loop, the calls that were just started have been sent.
        await nextTurn();
        await this.#flush();
        this.#publish(events);
      } else if (await this.#release(events)) {
        await this.#stopEffects();
        return { status: this.task.state.status, error: this.task.state.error };
      }
    }
  }

  async #recover(past: Positioned[]): Promise<void> {
    const { folder, definition, state, tally } = this.task;
    const claim: LazyCommand = () => ({ type: "claim" });
    markRunning(this.#fileWriter);
    await this.#flush();
    if (past.length === 0) {
      this.#commitQueue.postFirst([() => void listProcesses(this.claim.journal, definition.plan, tally), claim]);
      return;
    }
    this.#resumedAt = Date.now();
    await this.#shortages.retry(() => endLeftoversOf(folder));
    const events = past.map(({ event }) => event);
    const reconcile = () => reconcileResults(folder, definition.plan, { state, events, load: this.#results.load });
    const edits = (await this.#shortages.retry(reconcile)).map(({ result, ...place }): LazyCommand => {
      return () => ({ type: "edit", ...place, result: this.#results.add(result) });
    });
    this.#commitQueue.postFirst([...edits, claim]);
    addSpend(this.host, this.task, past);
  }

  #poll(): void {
    const { folder, definition, tally } = this.task;
    try {
      if (this.#isReleasing || !this.claim.isHeld || this.#shortages.isWaiting) return;
      if (!folder.isIntact) throw new FolderGone(folder.dir);
      if (this.claim.journal.hasRequests() || (this.#executor?.queuedChecks && this.#shouldStop())) this.poke();
      // A task that is over by now writes it once, at its end.
      if (!folder.has("metadata.json")) writeMetadata(this.#fileWriter, definition.plan, tally, this.#resumedAt);
      void this.#fileWriter.flush();
    } catch (error) {
      this.#effectHandler.fail(error);
    }
  }

  async #commitAndAct(): Promise<Positioned[]> {
    const decided = await commitDecision(this.claim, this.#shortages, () => this.#decide());
    if (!decided) return [];
    const { effects, events } = decided;
    // A sync that the disk has failed proves nothing when it is repeated. One that had no file handle never began.
    const unbegun = (error: unknown) => (shortageOf(error) === "out_of_resources" ? "out_of_resources" : undefined);
    await Promise.all([this.#shortages.retry(() => this.claim.sync(), unbegun), this.#derive(events)]);
    this.#commitQueue.confirm();
    this.#effectRunner.take(effects);
    this.#effectRunner.start();
    this.#cancelWake?.();
    const { wakeAt } = this.#engine;
    this.#cancelWake =
      wakeAt === undefined ? undefined : at(wakeAt, () => this.#commitQueue.post(() => ({ type: "tick" })));
    return events;
  }

  /** Starts writing the files that are derived from the journal, while the disk is busy with the commit. */
  async #derive(events: Positioned[]): Promise<void> {
    addSpend(this.host, this.task, events);
    const happened = events.map(({ event }) => event);
    // The runs' logs are with the file writer already: whoever reads of a run's end finds all of its output.
    mirrorResults(this.#fileWriter, this.task.definition.plan, happened, this.#results.load);
    logEvents(this.#fileWriter, happened);
    void this.#fileWriter.flush();
  }

  /** Resolves once the file writer has written all that it was given. */
  #flush(): Promise<void> {
    return this.#shortages.retry(() => this.#fileWriter.flush());
  }

  #decide(): { effects: Effect[]; events: Positioned[] } {
    const { journal } = this.claim;
    const commands = [...this.#commitQueue.take().flatMap((entry) => entry() ?? []), ...journal.takeRequests()];
    const { events, effects } = this.#engine.decide(commands, Date.now());
    tallyEvents(journal, this.task.tally, events);
    const resume = commands.findLast((command) => command.type === "resume");
    if (resume?.plan === this.#engine.plan) {
      const { definition } = this.task;
      const { plan, input = definition.input } = resume;
      this.task.definition = { ...definition, plan, input, workspace: this.host.workspace };
      journal.define(this.task.definition);
      listProcesses(journal, resume.plan, this.task.tally);
      this.#executor?.redefine(this.task.definition);
    }
    return { effects, events: events.map((event) => journal.append(event)) };
  }

  #publish(events: Positioned[]): void {
    if (events.length > 0) this.host.onEvents?.(this.task, events);
  }

  #shouldStop(): boolean {
    if (this.task.state.status !== "running") return true;
    if (!this.#engine.isIdleBut(this.#executor?.queuedChecks ?? 0)) return false;
    return this.#draining || (this.host.mayPark === true && (this.#wakeAt ?? 0) > Date.now() + PARK_AFTER_MS);
  }

  get #wakeAt(): number | undefined {
    const { wakeAt } = this.#engine;
    const askAgainAt = Date.now() + PARKED_RETRY_MS;
    return this.#executor?.queuedChecks ? Math.min(wakeAt ?? askAgainAt, askAgainAt) : wakeAt;
  }

  /** False when a request has come meanwhile. The last events are published only once the status is written. */
  async #release(last: Positioned[]): Promise<boolean> {
    const { folder, state } = this.task;
    const { sharedStore, mayPark } = this.host;
    // A drained task is due at once, whatever timers it has.
    const wakeAt = this.#draining && state.status === "running" ? undefined : this.#wakeAt;
    const files = this.#shortages.retry(() =>
      finalizeTask(this.task, {
        fileWriter: this.#fileWriter,
        executor: () => this.#openExecutor(),
        opened: this.#executor,
        last: last.map(({ event }) => event),
        resumedAt: this.#resumedAt,
        settleSharedStore: (ended) => {
          if (ended === "completed") sharedStore.keys.keep({ task: folder.dir, uid: this.task.definition.uid }, state);
        },
      }),
    );
    await Promise.all([files.then(() => this.#flush()), mayPark && this.claim.checkpoint()]);
    sharedStore.spend.tryFlush();
    this.#isReleasing = true;
    await this.#flush();
    // On this thread, so that the journal is closed straight after: whoever sees the status may copy the folder.
    const mark = () => markStopped(folder, state.status, { error: state.error, wakeAt });
    if (this.#commitQueue.isEmpty) await this.#shortages.retry(mark);
    this.#publish(last);
    if (await this.#shortages.retry(() => this.#commitQueue.isEmpty && this.claim.tryRelease())) return true;
    this.#isReleasing = false;
    markRunning(this.#fileWriter);
    await this.#flush();
    this.poke();
    return false;
  }

  /** The state in memory may now be ahead of the journal, so nothing more is recorded. */
  async #fail(cause: unknown): Promise<Stopped> {
    const { folder } = this.task;
    const described = cause instanceof Error && cause.name === "SqliteError" ? journalError(folder, cause) : cause;
    const error = folder.isIntact ? described : new FolderGone(folder.dir);
    this.#interrupted = true;
    this.#commitQueue.fail(described);
    await this.#stopEffects();
    await Promise.allSettled([this.#executor?.close(), this.#fileWriter.flush()]);
    const stopped = stopAfterFault(folder, error, { isRecoverable: cause instanceof ClaimLost || isShortage(error) });
    this.claim.abandon();
    return stopped;
  }

  async #stopEffects(): Promise<void> {
    await this.#effectRunner.stop();
    this.#effectHandler.close();
  }

  #openExecutor(): BlockExecutor {
    const { host, task } = this;
    this.#executor ??= new BlockExecutor({
      ...host,
      folder: task.folder,
      fileWriter: this.#fileWriter,
      definition: task.definition,
      load: this.#results.load,
      steps: (run) => this.#stepLogs.of(run),
      notice: ({ scope, block }, message, until, cause) =>
        this.#commitQueue.post(() => ({ type: "notice", scope, block, message, until, cause })),
      onStream: host.onStream && ((run, channel, text) => host.onStream?.(task, run, channel, text)),
    });
    return this.#executor;
  }
}

function ignore(): void {}
