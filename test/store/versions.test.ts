import fs from "node:fs";
import { expect, test } from "vitest";
import { uninstallSkill } from "../../src/authoring/skills.js";
import { PLAN_VERSION } from "../../src/core/plan.js";
import { healthOf } from "../../src/pipeline/agents/health.js";
import { Claim } from "../../src/runtime/local/claim.js";
import { FolderRecord } from "../../src/runtime/temporal/volume/record.js";
import { SharedFile } from "../../src/runtime/temporal/volume/shared-file.js";
import { openDatabase } from "../../src/store/sqlite.js";
import type { TaskFolder } from "../../src/store/task-folder/task-folder.js";
import { VERSIONS } from "../../src/store/versions.js";
import { endLeftovers } from "../../src/work/process/leftovers.js";
import { searchKnowledge } from "../../src/work/tools/knowledge/knowledge-index.js";
import { closing, contentsOf, definitionOf, journalIn, taskFolder } from "./folders.js";

const REFUSAL = "was written by a newer Rein (format 2; this one reads up to 1)";
const CLUSTER = { address: "127.0.0.1:7233", namespace: "default", workspace: "/" };

test.each<[string, (folder: TaskFolder) => unknown]>([
  ["state/children/7.json", ({ dir }) => endLeftovers(dir)],
  ["state/agents/7.json", (folder) => healthOf(folder, [folder])],
  ["state/temporal/facts/any.json", (folder) => new SharedFile(folder.path("state/temporal/facts/any.json")).read()],
  ["skills/sources.json", ({ dir }) => uninstallSkill(dir, "any")],
])("a newer %s is refused by name, and left as it is", async (file, read) => {
  const folder = taskFolder({ [file]: { version: 2 }, "state/status": "running" });
  const before = contentsOf(folder.dir);
  await expect(async () => read(folder)).rejects.toThrow(`${folder.path(file)} ${REFUSAL}`);
  expect(contentsOf(folder.dir)).toEqual(before);
});

test("a newer task on Temporal is refused by name", () => {
  const folder = taskFolder({ "state/temporal/task.json": { version: 3 } });
  expect(() => FolderRecord.find(folder)).toThrow(
    "task.json was written by a newer Rein (format 3; this one reads up to 2)",
  );
});

test("a newer plan is refused wherever it is stored, and its task is not claimed", () => {
  const definition = definitionOf("one");
  definition.plan = { ...definition.plan, version: PLAN_VERSION + 1 };
  const refusal = `was written by a newer Rein (format ${PLAN_VERSION + 1}; this one reads up to ${PLAN_VERSION})`;
  const journal = journalIn();
  journal.define(definition);
  expect(() => Claim.take(journal)).toThrow(`rein.db ${refusal}`);
  expect([journal.owner(), journal.folder.has("state/owner.lock")]).toEqual([null, false]);
  expect(() => FolderRecord.create(taskFolder(), definition, CLUSTER).definition()).toThrow(refusal);
});

test("a newer cache is made again, though another process has it open", async () => {
  const folder = taskFolder({ "knowledge/a.txt": "tides" });
  const file = `${folder.make("state")}/knowledge.db`;
  closing(openDatabase(file)).exec("PRAGMA journal_mode = WAL; PRAGMA user_version = 99");
  const { passages } = await searchKnowledge(
    folder.dir,
    { query: "tides", limit: 1, prefix: "" },
    new AbortController().signal,
  );
  expect(passages).toMatchObject([{ path: "a.txt" }]);
});

test("the docs give each format's version", () => {
  const docs = fs.readFileSync(new URL("../../docs/durability.md", import.meta.url), "utf8");
  const rows = [...docs.matchAll(/^\|.*\| `(\w+)` (\d+) \|/gm)];
  expect(Object.fromEntries(rows.map(([, format, version]) => [format, Number(version)]))).toEqual(VERSIONS);
});
