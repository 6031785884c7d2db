import type { RunResult, Statement } from "better-sqlite3";
import type { Ref } from "../../core/assignment.js";
import type { Request } from "../../core/commands.js";
import { codeOf, messageOf, ReinError } from "../../core/errors.js";
import type { TaskEvent } from "../../core/events.js";
import { parseJson, stringifyJson } from "../../core/json.js";
import { type Result, withoutParts, withParts } from "../../core/result.js";
import type { Positioned, RecordedStep, Step, TaskRecord } from "../../core/stores.js";
import type { TaskDefinition } from "../../core/task.js";
import { answerIn, referToAnswer, resolveAnswer, type StoredAnswer } from "../answer-refs.js";
import {
  applyMigrations,
  type Database,
  isBusy,
  migrate,
  openDatabase,
  prepared,
  underlyingError,
  versionOf,
} from "../sqlite.js";
import { JOURNAL_FILE, type TaskFolder } from "../task-folder/task-folder.js";
import { refuseNewer } from "../versions.js";
import { fromRow, type ResultRow, toRow } from "./result-rows.js";
import { JOURNAL_MIGRATIONS } from "./schema.js";

/** The log is copied into the database when it has this many. */
const CHECKPOINT_PAGES = 4000;

/** A statement that changes the journal, with its values. */
export type Write = readonly [source: string, ...values: unknown[]];

/** A task's database. It stores what it is given and decides nothing. */
export class Journal implements TaskRecord {
  /** The writes of the open transaction. */
  #writes?: Write[];
  /** The latest answer of each run that has no result yet. */
  readonly #answers = new Map<string, StoredAnswer<number>>();

  private constructor(
    readonly folder: TaskFolder,
    readonly database: Database,
  ) {}

  /** Opens the journal for writing, and makes it if there is none. */
  static create(folder: TaskFolder): Journal {
    folder.make("state");
    return Journal.#open(folder, {}, (database) => migrate(database, JOURNAL_MIGRATIONS, "FULL"));
  }

  /** Undefined when the folder has no Rein journal with a task in it. It changes nothing in the folder. */
  static find(folder: TaskFolder): Journal | undefined {
    if (!folder.has(JOURNAL_FILE)) return undefined;
    const journal = Journal.#open(folder, { fileMustExist: true }, (database) => {
      if (versionOf(database, JOURNAL_MIGRATIONS.length) > 0) database.exec("PRAGMA synchronous = FULL");
    });
    let holdsTask = false;
    try {
      holdsTask = versionOf(journal.database, JOURNAL_MIGRATIONS.length) > 0 && journal.isDefined();
      return holdsTask ? journal : undefined;
    } catch (error) {
      throw journalError(folder, error);
    } finally {
      if (!holdsTask) journal.close();
    }
  }

  static #open(
    folder: TaskFolder,
    options: { fileMustExist?: boolean },
    prepare: (database: Database) => void,
  ): Journal {
    let database: Database | undefined;
    try {
      database = openDatabase(folder.path(JOURNAL_FILE), options);
      prepare(database);
      return new Journal(folder, database);
    } catch (error) {
      database?.close();
      throw journalError(folder, error);
    }
  }

  /** Brings the journal to the latest format, in the open transaction. */
  upgrade(): void {
    applyMigrations(this.database, JOURNAL_MIGRATIONS);
  }

  close(): void {
    this.database.close();
  }

  /** Holds the write lock throughout, and rolls back if `work` throws. */
  transaction<T>(work: () => T): T {
    this.sql("BEGIN IMMEDIATE").run();
    this.#writes = [];
    try {
      const value = work();
      this.sql("COMMIT").run();
      return value;
    } catch (error) {
      if (this.database.inTransaction) this.sql("ROLLBACK").run();
      throw error;
    } finally {
      this.#writes = undefined;
    }
  }

  write(...write: Write): RunResult {
    const [source, ...values] = write;
    this.#writes?.push(write);
    return this.sql(source).run(...values);
  }

  /** What the open transaction has written so far. If its commit fails, the same writes can be made in another. */
  get writes(): readonly Write[] {
    return this.#writes ?? [];
  }

  /** Keeps a transaction in memory until its commit, so that a full disk can fail only that, and no write before it. */
  writeOnlyAtCommit(): void {
    this.database.exec("PRAGMA cache_spill = OFF; PRAGMA temp_store = MEMORY");
  }

  /** A journal opens at `FULL`. Below `NORMAL`, the log is not copied into the database as it grows. */
  syncAt(level: "FULL" | "NORMAL" | "OFF"): void {
    this.database.exec(
      `PRAGMA synchronous = ${level}; PRAGMA wal_autocheckpoint = ${level === "OFF" ? 0 : CHECKPOINT_PAGES}`,
    );
  }

  sql(source: string): Statement {
    return prepared(this.database, source);
  }

  owner(): string | null {
    const mark = this.sql("SELECT mark FROM owner").pluck().get();
    return typeof mark === "string" ? mark : null;
  }

  setOwner(mark: string | null): void {
    this.write("UPDATE owner SET mark = ?", mark);
  }

  isDefined(): boolean {
    return this.sql("SELECT 1 FROM definitions LIMIT 1").get() !== undefined;
  }

  definition(): TaskDefinition {
    const definition = this.#one<TaskDefinition>("SELECT json FROM definitions ORDER BY id DESC LIMIT 1", "its plan");
    refuseNewer("plan", `the plan in ${this.database.name}`, definition.plan);
    return definition;
  }

  get definitionRef(): Ref {
    return String(this.#one<number>("SELECT id FROM definitions ORDER BY id DESC LIMIT 1", "its plan"));
  }

  define(definition: TaskDefinition): void {
    const json = stringifyJson(definition);
    const same = "SELECT 1 FROM definitions WHERE id = (SELECT max(id) FROM definitions) AND json = ?";
    if (!this.sql(same).get(json)) this.write("INSERT INTO definitions (json) VALUES (?)", json);
  }

  events(after = 0, limit = -1): Positioned[] {
    const events = this.#all<TaskEvent>(
      "SELECT json FROM events WHERE position > ? ORDER BY position LIMIT ?",
      after,
      limit,
    );
    return events.map((event, index) => ({ position: after + index + 1, event }));
  }

  append(event: TaskEvent): Positioned {
    const { lastInsertRowid } = this.write("INSERT INTO events (json) VALUES (?)", stringifyJson(event));
    return { position: Number(lastInsertRowid), event };
  }

  result(ref: Ref): Result {
    const read = <T>(source: string, id: number) => this.#one<T>(source, `the result ${ref}`, id);
    const row = <T>(id: number) => read<T>("SELECT json FROM results WHERE id = ?", id);
    const answer = (id: number) => read<string>("SELECT json -> '$.value.text' FROM steps WHERE id = ?", id);
    const stored = fromRow(row<ResultRow>(Number(ref)), row<string>);
    return withParts(resolveAnswer(stored, answer), (part) => this.result(part));
  }

  /** If the result is the latest answer of `run`, its text is not stored again. */
  addResult(result: Result, run = ""): Ref {
    const add = (row: ResultRow | string) =>
      Number(this.write("INSERT INTO results (json) VALUES (?)", stringifyJson(row)).lastInsertRowid);
    const answer = this.#answers.get(run);
    this.#answers.delete(run);
    const own = withoutParts(result);
    return String(add(referToAnswer(own, answer) ?? toRow(own, add)));
  }

  step(run: string, key: string): Step | undefined {
    return this.#all<Step>(
      "SELECT json FROM steps WHERE run = ? AND key = ? AND NOT discarded ORDER BY id DESC LIMIT 1",
      run,
      key,
    )[0];
  }

  steps(run: string): RecordedStep[] {
    const flagged = "json_set(json, '$.discarded', json(iif(discarded, 'true', 'false')))";
    return this.#all(`SELECT ${flagged} FROM steps WHERE run = ? ORDER BY id`, run);
  }

  addStep(run: string, step: Step): void {
    const added = this.write("INSERT INTO steps (run, key, json) VALUES (?, ?, ?)", run, step.key, stringifyJson(step));
    const text = answerIn(step);
    if (text !== undefined) this.#answers.set(run, { step: Number(added.lastInsertRowid), text });
  }

  discardSteps(run: string): void {
    this.write("UPDATE steps SET discarded = 1 WHERE run = ?", run);
  }

  /** False when the request answers a question that has an answer already. */
  addRequest(request: Request): boolean {
    const question = request.type === "answer" ? request.id : null;
    return (
      this.write("INSERT OR IGNORE INTO requests (question, json) VALUES (?, ?)", question, stringifyJson(request))
        .changes > 0
    );
  }

  hasRequests(): boolean {
    return this.sql("SELECT taken FROM requests ORDER BY id DESC LIMIT 1").pluck().get() === 0;
  }

  takeRequests(): Request[] {
    if (!this.hasRequests()) return [];
    const requests = this.#all<Request>("SELECT json FROM requests WHERE NOT taken ORDER BY id");
    // By id, because more may have come by the time that this write is repeated.
    const last = this.sql("SELECT max(id) FROM requests").pluck().get();
    this.write(
      "UPDATE requests SET taken = 1, json = json_remove(json, '$.plan', '$.input') WHERE NOT taken AND id <= ?",
      last,
    );
    return requests;
  }

  // Only Rein writes these rows, and the database's version has been checked, so they need no validation.
  #all<T>(source: string, ...values: unknown[]): T[] {
    try {
      return this.sql(source)
        .pluck()
        .all(...values)
        .map((json) => parseJson<T>(String(json)));
    } catch (error) {
      throw journalError(this.folder, error);
    }
  }

  #one<T>(source: string, what: string, ...values: unknown[]): T {
    const [row] = this.#all<T>(source, ...values);
    if (row === undefined) throw journalError(this.folder, new SyntaxError(`${what} is missing`));
    return row;
  }
}

/** Says what is wrong with a journal in words that a person can act on. */
export function journalError(folder: TaskFolder, error: unknown): ReinError {
  if (error instanceof ReinError) return error;
  const file = folder.path(JOURNAL_FILE);
  if (isBusy(error)) return new ReinError(`${file} is locked by another process`, "conflict");
  if (error instanceof SyntaxError || /^SQLITE_(CORRUPT|NOTADB)/.test(codeOf(error) ?? "")) {
    return new ReinError(
      `${file} is corrupt (${messageOf(error)}). It is left as it is; move it away to start the task afresh`,
      "unavailable",
    );
  }
  const cause = underlyingError(error);
  return new ReinError(`${file} cannot be written: ${messageOf(cause)}`, "unavailable", { cause });
}
