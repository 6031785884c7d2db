import { mkdirSync } from "node:fs";
import { dirname, join } from "node:path";
import type { Statement } from "better-sqlite3";
import { isObject, parseJson, stringifyJson } from "../../core/json.js";
import { type Database, migrate, openDatabase, prepared, removeDatabase } from "../sqlite.js";

const MIGRATIONS = [
  `
  CREATE TABLE tasks (
    id TEXT PRIMARY KEY, stamp TEXT NOT NULL, status TEXT NOT NULL, flow TEXT, created REAL NOT NULL, words TEXT NOT NULL, json TEXT NOT NULL
  );
  -- With the words in it, a search reads this index alone.
  CREATE INDEX tasks_by_age ON tasks (created, id, words);
  CREATE INDEX tasks_by_status ON tasks (status, created, id);
  CREATE INDEX tasks_by_flow ON tasks (flow, created, id);
  CREATE INDEX tasks_unsettled ON tasks (id) WHERE stamp = '';
  -- Counting rows would take longer with every task.
  CREATE TABLE counts (status TEXT NOT NULL, flow TEXT NOT NULL, n INTEGER NOT NULL, PRIMARY KEY (status, flow));
  CREATE TRIGGER count_in AFTER INSERT ON tasks BEGIN
    INSERT INTO counts VALUES (new.status, ifnull(new.flow, ''), 1) ON CONFLICT DO UPDATE SET n = n + 1;
  END;
  CREATE TRIGGER count_out AFTER DELETE ON tasks BEGIN
    UPDATE counts SET n = n - 1 WHERE status = old.status AND flow = ifnull(old.flow, '');
  END;
  CREATE TABLE folder (stamp TEXT);
  INSERT INTO folder VALUES (NULL);
  `,
  // Rows gained their tolerated failures, so all are read again.
  "DELETE FROM tasks; UPDATE folder SET stamp = NULL;",
  `
  DELETE FROM tasks; UPDATE folder SET stamp = NULL;
  ALTER TABLE tasks ADD COLUMN attention INTEGER NOT NULL DEFAULT 0;
  CREATE INDEX tasks_for_attention ON tasks (created, id, status) WHERE attention;
  `,
  // A row is now updated in place, so that its words are indexed again only when they change.
  `
  DELETE FROM tasks; UPDATE folder SET stamp = NULL;
  CREATE TRIGGER count_moved AFTER UPDATE ON tasks WHEN old.status <> new.status OR old.flow IS NOT new.flow BEGIN
    UPDATE counts SET n = n - 1 WHERE status = old.status AND flow = ifnull(old.flow, '');
    INSERT INTO counts VALUES (new.status, ifnull(new.flow, ''), 1) ON CONFLICT DO UPDATE SET n = n + 1;
  END;
  CREATE VIRTUAL TABLE trigrams USING fts5 (
    words, content = '', contentless_delete = 1, detail = none, tokenize = 'trigram case_sensitive 1'
  );
  CREATE TRIGGER words_in AFTER INSERT ON tasks BEGIN
    INSERT INTO trigrams (rowid, words) VALUES (new.rowid, new.words);
  END;
  CREATE TRIGGER words_changed AFTER UPDATE ON tasks WHEN old.words <> new.words BEGIN
    UPDATE trigrams SET words = new.words WHERE rowid = new.rowid;
  END;
  CREATE TRIGGER words_out AFTER DELETE ON tasks BEGIN
    DELETE FROM trigrams WHERE rowid = old.rowid;
  END;
  `,
];

const UPSERT = `
  INSERT INTO tasks VALUES (?, ?, ?, ?, ?, ?, ?, ?) ON CONFLICT DO UPDATE SET
    stamp = excluded.stamp, status = excluded.status, flow = excluded.flow, created = excluded.created,
    words = excluded.words, json = excluded.json, attention = excluded.attention`;

/** A search with more candidates than this fills its page sooner by going through the rows in order. */
const MAX_CANDIDATES = 200;

/** Stored as the status of a task that is running and has a question open. It counts as both running and waiting. */
const ASKING = "asking";

export interface ListedTask {
  task_id: string;
  status: string;
  flow: string | null;
  error: string | null;
  questions?: number;
  /** In seconds since 1970. */
  created: number | null;
}

/** `stamp` says what the folder was like when the task was read. It is empty for one that has to be read each time. */
export interface ListingRow<T> {
  task: T;
  stamp: string;
  needsAttention?: boolean;
}

export interface ListingQuery {
  status?: readonly string[];
  flow?: string;
  exceptFlow?: string;
  /** A part of the id, the flow's name or the error. */
  search?: string;
  /** Created at or after this time, in milliseconds. */
  since?: number;
  /** Created before this time. */
  until?: number;
  /** Only those that a person has to look at. */
  attention?: boolean;
  limit?: number;
  offset?: number;
}

/** `<workspace>/state/listing.db`: a row for each task. All of it can be read again from the tasks' folders. */
export class ListingCache<T extends ListedTask> {
  private constructor(private readonly database: Database) {}

  static open<T extends ListedTask>(workspace: string): ListingCache<T> {
    mkdirSync(dirname(fileOf(workspace)), { recursive: true });
    return ListingCache.#at(fileOf(workspace));
  }

  static inMemory<T extends ListedTask>(): ListingCache<T> {
    return ListingCache.#at(":memory:");
  }

  static discard(workspace: string): void {
    removeDatabase(fileOf(workspace));
  }

  static #at<T extends ListedTask>(file: string): ListingCache<T> {
    const database = openDatabase(file);
    try {
      migrate(database, MIGRATIONS, "NORMAL");
      return new ListingCache(database);
    } catch (error) {
      database.close();
      throw error;
    }
  }

  /** The stamp of `tasks/` when its entries were last compared with the rows. */
  get folderStamp(): string | undefined {
    const stamp = this.#sql("SELECT stamp FROM folder").pluck().get();
    return typeof stamp === "string" ? stamp : undefined;
  }

  set folderStamp(stamp: string | undefined) {
    this.#sql("UPDATE folder SET stamp = ?").run(stamp ?? null);
  }

  ids(): string[] {
    return this.#sql("SELECT id FROM tasks").pluck().all().map(String);
  }

  unsettledIds(): string[] {
    return this.#sql("SELECT id FROM tasks WHERE stamp = ''").pluck().all().map(String);
  }

  /** The newest first, by id. */
  stamps(query: ListingQuery = {}): Map<string, string> {
    const rows = this.#select("id, stamp", query);
    return new Map(rows.map(({ id, stamp }) => [String(id), String(stamp)]));
  }

  /** The newest first. */
  rows(query: ListingQuery): ListingRow<T>[] {
    // Only Rein writes these rows, and the database's version has been checked, so they need no validation.
    return this.#select("stamp, attention, json", query).map(({ stamp, attention, json }) => ({
      needsAttention: attention === 1,
      stamp: String(stamp),
      task: parseJson(String(json)),
    }));
  }

  count(query: ListingQuery): number {
    const { where, values } = conditionOf(query, this.#candidatesFor(query.search));
    const counted =
      query.search || query.since || query.until !== undefined || query.attention
        ? "count(*) FROM tasks"
        : "total(n) FROM counts";
    return Number(this.#sql(`SELECT ${counted} WHERE ${where}`).pluck().get(values));
  }

  /** An id without a row is removed. */
  replace(rows: ReadonlyMap<string, ListingRow<T> | undefined>): void {
    if (rows.size === 0) return;
    const write = this.database.transaction(() => {
      for (const [id, row] of rows) {
        if (!row) {
          this.#sql("DELETE FROM tasks WHERE id = ?").run(id);
          continue;
        }
        const { flow, error, created, questions } = row.task;
        const status = row.task.status === "running" && questions ? ASKING : row.task.status;
        const words = [id, flow, error?.slice(0, 2000)].join(" ").toLowerCase().replaceAll("\0", " ");
        const values = [id, row.stamp, status, flow, created ?? 0, words, stringifyJson(row.task)];
        this.#sql(UPSERT).run(...values, row.needsAttention ? 1 : 0);
      }
    });
    write.immediate();
  }

  close(): void {
    this.database.close();
  }

  #select(columns: string, query: ListingQuery): Record<string, unknown>[] {
    const { where, values } = conditionOf(query, this.#candidatesFor(query.search));
    return this.#sql(`SELECT ${columns} FROM tasks WHERE ${where} ORDER BY created DESC, id DESC LIMIT ? OFFSET ?`)
      .all(...values, query.limit ?? -1, query.offset ?? 0)
      .filter((row) => isObject(row));
  }

  /** The rows that have each three letters of a search. Undefined when that does not narrow it down. */
  #candidatesFor(search = ""): unknown[] | undefined {
    const trigrams = [...search.toLowerCase().matchAll(/(?=([\p{L}\p{N} _.-]{3}))/gu)].map(([, each]) => `"${each}"`);
    if (trigrams.length === 0) return undefined;
    const select = this.#sql(`SELECT rowid FROM trigrams WHERE trigrams MATCH ? LIMIT ${MAX_CANDIDATES}`);
    const rows = select.pluck().all(trigrams.slice(0, 100).join(" "));
    return rows.length < MAX_CANDIDATES ? rows : undefined;
  }

  #sql(source: string): Statement {
    return prepared(this.database, source);
  }
}

const fileOf = (workspace: string) => join(workspace, "state", "listing.db");

function conditionOf(
  { status, flow, exceptFlow, search, since, until, attention }: ListingQuery,
  candidates?: unknown[],
): {
  where: string;
  values: (string | number)[];
} {
  const statuses = status && [
    ...new Set(status.flatMap((each) => (each === "running" || each === "waiting" ? [each, ASKING] : each))),
  ];
  const parts: [string, ...(string | number)[]][] = [["1"]];
  if (statuses) parts.push([`status IN (${statuses.map(() => "?").join(", ")})`, ...statuses]);
  if (flow) parts.push(["flow = ?", flow]);
  if (exceptFlow) parts.push(["flow IS NOT ?", exceptFlow]);
  if (candidates) parts.push(["rowid IN (SELECT value FROM json_each(?))", stringifyJson(candidates)]);
  if (search) parts.push(["instr(words, ?) > 0", search.toLowerCase()]);
  if (since) parts.push(["created >= ?", since / 1000]);
  if (until !== undefined) parts.push(["created < ?", until / 1000]);
  if (attention) parts.push(["attention"]);
  return { where: parts.map(([sql]) => sql).join(" AND "), values: parts.flatMap(([, ...values]) => values) };
}
