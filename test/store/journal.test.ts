import { execFileSync } from "node:child_process";
import fs from "node:fs";
import { expect, test } from "vitest";
import type { Request } from "../../src/core/commands.js";
import { WriteAheadLog } from "../../src/store/journal/disk.js";
import { Journal } from "../../src/store/journal/journal.js";
import { layBlankJournal } from "../../src/store/journal/new-journal.js";
import { migrate, openDatabase } from "../../src/store/sqlite.js";
import { readLegacyBlocks } from "../../src/store/task-folder/python-task.js";
import { JOURNAL_FILE, TaskFolder } from "../../src/store/task-folder/task-folder.js";
import { answer, planOf } from "../core/driver.js";
import { closing, contentsOf, definitionOf, journalIn, runSql, taskFolder } from "./folders.js";

const started = (at: number) => ({ type: "task_started", at }) as const;
const pragma = ({ database }: Pick<Journal, "database">, name: string) => database.pragma(name, { simple: true });
const FULL = 2;

function closedJournal() {
  const journal = journalIn();
  journal.define(definitionOf("one"));
  journal.close();
  return { folder: journal.folder, file: journal.folder.path(JOURNAL_FILE) };
}

test("events are numbered from 1, and read back from any position", () => {
  const journal = journalIn();
  const appended = [10, 20, 30].map((at) => journal.append(started(at)));
  expect(appended.map(({ position }) => position)).toEqual([1, 2, 3]);
  expect([journal.events(), journal.events(2), journal.events(3)]).toEqual([appended, appended.slice(2), []]);
});

test("a transaction is seen whole or not at all, and holds the write lock from its start", () => {
  const journal = journalIn();
  const other = journalIn(journal.folder);
  other.database.pragma("busy_timeout = 0");
  const broken = () => {
    journal.append(started(1));
    throw new Error("broken");
  };
  expect(() => journal.transaction(broken)).toThrow("broken");
  journal.transaction(() => {
    expect(() => other.append(started(9))).toThrow(/locked/);
    journal.append(started(2));
    expect(other.events()).toEqual([]);
  });
  expect(other.events()).toEqual([{ position: 1, event: started(2) }]);
});

test("a full disk is reported as that, though SQLite has rolled back already", () => {
  const journal = journalIn();
  pragma(journal, `max_page_count = ${pragma(journal, "page_count")}`);
  expect(() => journal.transaction(() => journal.addResult({ value: "x".repeat(50_000), at: 0 }))).toThrow(/is full/);
});

test("the last definition is in force, and the same one is not stored twice in a row", () => {
  const journal = journalIn();
  for (const uid of ["one", "one", "two", "one"]) {
    journal.define(definitionOf(uid));
    expect(journal.definition().uid).toBe(uid);
  }
  journal.define(definitionOf("two"));
  expect(journal.definition().uid).toBe("two");
  expect(journal.sql("SELECT count(*) FROM definitions").pluck().get()).toBe(4);
});

// The odd first character puts every slice's end between the halves of an emoji.
const LARGE = `x${"😀".repeat(150_000)}`;

test.each([
  ["small", { value: { a: [1, null] }, file: "{}", details: { b: 1 } }],
  ["a large text", { value: LARGE }],
  ["large JSON", { value: { text: LARGE } }],
  ["small, with a large file", { value: "", file: LARGE }],
])("a result that is %s comes back as it went in, from rows of bounded size", (_, given) => {
  const journal = journalIn();
  const refs = [{ value: "before" }, given].map((each) => journal.addResult({ ...each, at: 5 }));
  expect(refs.map((ref) => journal.result(ref))).toEqual([
    { value: "before", at: 5 },
    { ...given, at: 5 },
  ]);
  expect(journal.sql("SELECT max(length(json)) FROM results").pluck().get()).toBeLessThan(140_000);
  expect(() => journal.result("99")).toThrow(/rein\.db is corrupt \(the result 99 is missing\)/);
});

test("a run recalls its latest step under a key, until its steps are discarded", () => {
  const journal = journalIn();
  const step = (key: string, value: number) => ({ kind: "answer" as const, key, value });
  journal.addStep("a@1", step("k", 1));
  journal.addStep("a@1", step("k", 2));
  journal.addStep("a@1", step("other", 3));
  journal.addStep("b@1", step("k", 4));
  expect(journal.step("a@1", "k")).toEqual(step("k", 2));
  journal.discardSteps("a@1");
  expect([journal.step("a@1", "k"), journal.step("b@1", "k")]).toEqual([undefined, step("k", 4)]);
  journal.addStep("a@1", step("k", 5));
  expect(journal.steps("a@1").map(({ value, discarded }) => `${value} ${discarded}`)).toEqual([
    "1 true",
    "2 true",
    "3 true",
    "5 false",
  ]);
});

test("requests are taken once and in order, and a question keeps its first answer for good", () => {
  const journal = journalIn();
  const requests = [{ type: "pause" }, answer("ask-1"), { type: "pause" }, answer("ask-2")] as Request[];
  expect(journal.hasRequests()).toBe(false);
  expect(requests.map((request) => journal.addRequest(request))).toEqual([true, true, true, true]);
  expect([journal.takeRequests(), journal.hasRequests(), journal.takeRequests()]).toEqual([requests, false, []]);
  expect(journal.addRequest(answer("ask-1", "no") as Request)).toBe(false);

  const resume = { type: "resume", plan: planOf({}), input: { a: 1 } } as const;
  journal.addRequest(resume);
  expect([journal.hasRequests(), journal.takeRequests()]).toEqual([true, [resume]]);
  expect(journal.sql("SELECT json FROM requests").pluck().all().at(-1)).toBe('{"type":"resume"}');
});

test("a journal is found only once it holds a task, and looking makes nothing", () => {
  const folder = taskFolder();
  expect([Journal.find(folder), fs.readdirSync(folder.dir)]).toEqual([undefined, []]);
  journalIn(folder).close();
  expect([Journal.find(folder), fs.readdirSync(folder.path("state"))]).toEqual([undefined, ["rein.db"]]);
  journalIn(folder).define(definitionOf("one"));
  expect(closing(Journal.find(folder))?.definition().uid).toBe("one");
});

test("however a journal is made or opened, it is in WAL mode and syncs every commit", async () => {
  const laid = taskFolder();
  await layBlankJournal(laid);
  expect(fs.readdirSync(laid.path("state"))).toEqual(["rein.db"]);
  const journals = [journalIn(), journalIn(laid), closing(Journal.find(closedJournal().folder))];
  for (const journal of journals)
    expect([pragma(journal, "journal_mode"), pragma(journal, "synchronous")]).toEqual(["wal", FULL]);
  const [made, copied] = journals.map((journal) => journal.sql("SELECT sql FROM sqlite_master").pluck().all());
  expect(copied).toEqual(made);
});

test("a journal syncs at the level that it is given, and copies no log into its file while it does not sync", () => {
  const journal = journalIn();
  const settings = (["OFF", "NORMAL", "FULL"] as const).map((level) => {
    journal.syncAt(level);
    return `${pragma(journal, "synchronous")} ${pragma(journal, "wal_autocheckpoint")}`;
  });
  expect(settings).toEqual(["0 0", "1 4000", "2 4000"]);
});

test("a log that the system cannot sync is not called durable", async () => {
  const file = taskFolder().path("any.db");
  execFileSync("mkfifo", [`${file}-wal`]);
  await expect(closing(new WriteAheadLog(file)).sync()).rejects.toThrow(/fdatasync/);
});

test("a blank journal has its name only after the wait for the disk", async () => {
  const folder = taskFolder();
  const laid = layBlankJournal(folder);
  expect(folder.has(JOURNAL_FILE)).toBe(false);
  await laid;
  expect(folder.has(JOURNAL_FILE)).toBe(true);
});

test("blank journals are ready in the order of asking, and never replace a journal", async () => {
  const { folder } = closedJournal();
  const before = contentsOf(folder.dir);
  const fresh = taskFolder();
  const order: number[] = [];
  await Promise.all([fresh, fresh, folder].map((each, index) => layBlankJournal(each).then(() => order.push(index))));
  expect([order, contentsOf(folder.dir)]).toEqual([[0, 1, 2], before]);
  fs.rmSync(folder.dir, { recursive: true });
  await expect(layBlankJournal(new TaskFolder(folder.dir))).rejects.toThrow(/was deleted/);
});

test.each<[string, (file: string) => void, RegExp]>([
  ["newer", (file) => runSql(file, "PRAGMA user_version = 3"), /^\S+ was written by a newer Rein \(format 3; .* 2\)/],
  ["no database", (file) => fs.writeFileSync(file, "text ".repeat(999)), /rein\.db is corrupt .* left as it is/],
])("a journal that is %s is refused, and left as it is", (_, damage, message) => {
  const { folder, file } = closedJournal();
  damage(file);
  const before = contentsOf(folder.dir);
  expect(() => Journal.find(folder)).toThrow(message);
  expect(() => Journal.create(folder)).toThrow(message);
  expect(contentsOf(folder.dir)).toEqual(before);
});

test("a journal that is cut short, is garbled, has a torn row, cannot be opened or is locked says which", () => {
  const short = closedJournal();
  fs.truncateSync(short.file, 5000);
  expect(() => Journal.find(short.folder)).toThrow(/rein\.db is corrupt/);

  const garbled = closedJournal();
  const bytes = fs.readFileSync(garbled.file);
  fs.writeFileSync(garbled.file, bytes.fill(1, bytes.readUInt16BE(16)));
  expect(() => Journal.find(garbled.folder)).toThrow(/rein\.db is corrupt/);
  expect(fs.readdirSync(garbled.folder.path("state"))).toEqual(["rein.db"]);

  const torn = journalIn();
  torn.sql("INSERT INTO events (json) VALUES ('{\"ty')").run();
  expect(() => torn.events()).toThrow(/rein\.db is corrupt/);
  expect(() => Journal.create(taskFolder({ "state/rein.db/inside": "" }))).toThrow(/rein\.db cannot be written/);

  const locked = taskFolder();
  closing(openDatabase(`${locked.make("state")}/rein.db`)).exec("BEGIN IMMEDIATE");
  expect(() => Journal.create(locked)).toThrow(/rein\.db is locked by another process/);
});

test("only the migrations that a database lacks are applied, and all of them or none", () => {
  const database = closing(openDatabase(taskFolder().path("any.db")));
  const first = "CREATE TABLE t (n); INSERT INTO t VALUES (1);";
  const state = () => [pragma({ database }, "user_version"), database.prepare("SELECT n FROM t").pluck().all()];
  migrate(database, [first], "NORMAL");
  expect(() => migrate(database, [first, "INSERT INTO t VALUES (2)", "NONSENSE"], "NORMAL")).toThrow(/syntax/);
  expect(state()).toEqual([1, [1]]);
  migrate(database, [first, "INSERT INTO t VALUES (2)", "INSERT INTO t VALUES (3)"], "NORMAL");
  expect(state()).toEqual([3, [1, 2, 3]]);
});

test("a journal opens while another process is writing to it", () => {
  const journal = journalIn();
  journal.define(definitionOf("one"));
  journal.transaction(() => expect(journalIn(journal.folder).isDefined()).toBe(true));
});

test("the Python Rein's database is read without a change", () => {
  const block_usage = {
    a: { input_tokens: 3, output_tokens: 4, cost: 0.5 },
    b: { input_tokens: 1, output_tokens: 2 },
    c: { input_tokens: "many", output_tokens: 2 },
    d: { input_tokens: 1 },
  };
  const results = { "a/outputs/result.json": "12345", "b/outputs/result.json": "1" };
  const folder = taskFolder({ "summary.json": { block_usage }, ...results });
  expect(readLegacyBlocks(folder)).toBeUndefined();
  const file = `${folder.make("state")}/rein.db`;
  runSql(file, "CREATE TABLE other (n)");
  expect(readLegacyBlocks(folder)).toBeUndefined();
  runSql(
    file,
    `CREATE TABLE processes (name, status, phase, progress, completed_runs, start_time, updated_at);
     INSERT INTO processes VALUES ('a', 'done', 2, 100, 3, 10, 20), ('b', 'failed', 0, 0, 0, 0, 0),
       ('c', 'odd', '7', NULL, NULL, NULL, NULL), ('d', 'done', 1, 0, NULL, NULL, NULL)`,
  );
  const before = contentsOf(folder.dir);
  const plain = { phase: 1, progress: 0 };
  const done = { phase: 2, progress: 100, runs: 3, started: 10, updated: 20, output_size: 5 };
  expect(readLegacyBlocks(folder)).toEqual([
    { name: "a", status: "done", ...done, usage: block_usage.a },
    { name: "b", status: "failed", ...plain, runs: 1, usage: { ...block_usage.b, cost: null } },
    { name: "c", status: "waiting", ...plain, runs: 0 },
    { name: "d", status: "done", ...plain, runs: 1 },
  ]);
  expect([Journal.find(folder), contentsOf(folder.dir)]).toEqual([undefined, before]);
  folder.remove("summary.json");
  expect(readLegacyBlocks(folder)).toHaveLength(4);
});

test.each([
  ["text", "a long answer ".repeat(50), "a long answer ".repeat(50), 1],
  [
    "JSON",
    `{ "id": 12345678901234567890, "text": "${"a long answer ".repeat(50)}" }`,
    { id: 12345678901234567890n, text: "a long answer ".repeat(50) },
    1,
  ],
  ["text that a script has changed", "a long answer ".repeat(50), `${"a long answer ".repeat(50)}!`, 2],
])("a result that is its run's answer as %s is stored once, and read back whole", (_, text, value, copies) => {
  const { folder } = closedJournal();
  const journal = Journal.create(folder);
  journal.addStep("a@1", { kind: "answer", key: "k", value: { text } });
  const ref = journal.addResult({ value, at: 1 }, "a@1");
  expect(journal.result(ref)).toEqual({ value, at: 1 });
  const rows = journal.sql("SELECT json FROM steps UNION ALL SELECT json FROM results").pluck().all();
  expect(rows.filter((row) => row.includes("a long answer"))).toHaveLength(copies);
  journal.close();
});
