import fs from "node:fs";
import { expect, test } from "vitest";
import { ListingCache, type ListingQuery } from "../../src/store/workspace-db/listing-cache.js";
import { closing, runSql, taskFolder } from "./folders.js";

const row = (task_id: string, status: string, flow: string | null, created: number | null, error = null) =>
  [task_id, { task: { task_id, status, flow, created, error }, stamp: status === "running" ? "" : "s" }] as const;

function filled(cache = ListingCache.inMemory()) {
  const rows = [
    row("t3", "failed", "Digest", 20, "It is 100% Broken"),
    row("t2", "completed", "Digest", 20),
    row("t1", "running", "report", 30),
    row("t4", "failed", null, null),
  ];
  cache.replace(new Map(rows));
  return closing(cache);
}

test.each<[ListingQuery, string, number?]>([
  [{}, "t1 t3 t2 t4"],
  [{ status: ["failed", "running", "failed"] }, "t1 t3 t4"],
  [{ status: [] }, ""],
  [{ flow: "Digest" }, "t3 t2"],
  [{ flow: "Digest", status: ["failed"] }, "t3"],
  [{ search: "BROKEN" }, "t3"],
  [{ search: "dig" }, "t3 t2"],
  [{ search: "t4" }, "t4"],
  [{ search: "%" }, "t3"],
  [{ search: "is 100% bro" }, "t3"],
  [{ search: "broken it" }, ""],
  [{ search: 'dig" OR "rep' }, ""],
  [{ search: "dig\0est" }, ""],
  [{ since: 20_000 }, "t1 t3 t2"],
  [{ since: 20_001 }, "t1"],
  [{ since: 20_000, until: 30_000 }, "t3 t2"],
  [{ limit: 2, offset: 1 }, "t3 t2", 4],
])("%j lists %j", (query, listed, total) => {
  const cache = filled();
  const ids = cache.rows(query).map(({ task }) => task.task_id);
  expect([ids.join(" "), [...cache.stamps(query).keys()], cache.count(query)]).toEqual([
    listed,
    ids,
    total ?? ids.length,
  ]);
});

test("the counts follow tasks that change and go", () => {
  const cache = filled();
  expect(cache.unsettledIds()).toEqual(["t1"]);
  cache.replace(new Map([["t4", undefined], row("t1", "completed", "report", 30)]));
  const counts = ["running", "completed", "failed"].map((status) => cache.count({ status: [status] }));
  expect([counts, cache.ids().sort(), cache.unsettledIds()]).toEqual([[0, 2, 1], ["t1", "t2", "t3"], []]);
});

test("a search finds what a scan would, as tasks come, change and go", () => {
  const cache = closing(ListingCache.inMemory());
  const errors = [null, "Größe fehlt", "数据库已锁定", "a\0nul byte", "timed out", "out of 🙂🙂 memory"];
  const words = new Map<string, string>();
  for (let step = 0; step < 1200; step++) {
    const [id, error] = [`task-${(step * 7) % 500}`, errors[step % 11] ?? null];
    const isGone = step % 13 === 0;
    cache.replace(new Map([isGone ? [id, undefined] : row(id, "failed", "f", step, error)]));
    if (isGone) words.delete(id);
    else words.set(id, `${id} f ${error ?? ""}`.toLowerCase());
  }
  for (const search of ["task", "task-12", "GRÖßE", "库已锁", "nul byte", "out", "🙂 mem", "k-4", "7 f"]) {
    const expected = [...words].filter(([, text]) => text.includes(search.toLowerCase())).map(([id]) => id);
    expect(expected.length, search).toBeGreaterThan(0);
    expect([...cache.stamps({ search }).keys()].sort(), search).toEqual(expected.sort());
    expect(cache.count({ search })).toBe(expected.length);
  }
  expect(cache.count({})).toBe(words.size);
});

test("the cache outlasts its process, and one that cannot be read can be discarded", () => {
  const { dir } = taskFolder();
  const first = filled(ListingCache.open(dir));
  first.folderStamp = "stamp";
  first.close();
  expect(fs.readdirSync(`${dir}/state`)).toEqual(["listing.db"]);
  const second = ListingCache.open(dir);
  expect([second.folderStamp, second.count({})]).toEqual(["stamp", 4]);
  second.close();

  runSql(`${dir}/state/listing.db`, "PRAGMA user_version = 99");
  expect(() => ListingCache.open(dir)).toThrow(/newer Rein/);
  expect(fs.readdirSync(`${dir}/state`)).toEqual(["listing.db"]);
  ListingCache.discard(dir);
  const third = closing(ListingCache.open(dir));
  expect([third.folderStamp, third.count({})]).toEqual([undefined, 0]);
});

test("a cache that is discarded while it is open leaves no log for the next one to share", () => {
  const folder = taskFolder();
  closing(ListingCache.open(folder.dir));
  ListingCache.discard(folder.dir);
  expect(fs.readdirSync(folder.path("state"))).toEqual([]);
});
