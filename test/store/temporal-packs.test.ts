import fs from "node:fs";
import { setImmediate as nextTurn } from "node:timers/promises";
import { expect, test } from "vitest";
import { byReference } from "../../src/runtime/temporal/client/codec.js";
import { PACKS_DIR } from "../../src/runtime/temporal/volume/packs.js";
import { FolderRecord, POINTER_FILE } from "../../src/runtime/temporal/volume/record.js";
import { StepFiles } from "../../src/runtime/temporal/volume/steps.js";
import { TaskFolder } from "../../src/store/task-folder/task-folder.js";
import { copyTask } from "../../src/workspace/admin/copy-task.js";
import { contentsOf, definitionOf, taskFolder } from "./folders.js";

const CLUSTER = { address: "127.0.0.1:7233", namespace: "default", workspace: "/" };
const textOf = (number) => `answer ${number} `.repeat(30);
const range = (from, to) => Array.from({ length: to - from + 1 }, (_, index) => from + index);

function addRuns(record, numbers) {
  for (const number of numbers) {
    const steps = new StepFiles(record.folder, `a@${number}`);
    steps.add(`job${number}`, { kind: "answer", key: "k", value: { text: textOf(number) } });
    record.store(`job${number}`, { result: { value: textOf(number), at: 0 } }, steps.lastAnswer);
    record.addEntry({ number, definition: record.pointer.definition, events: [], receipts: [] });
  }
  return record;
}

const recordWith = (runs) => addRuns(FolderRecord.create(taskFolder(), definitionOf("uid"), CLUSTER), range(1, runs));

function expectWhole(folder, runs) {
  const record = FolderRecord.find(folder);
  expect(record.entries().map(({ number }) => number)).toEqual(range(1, runs));
  for (const number of range(1, runs)) {
    expect(record.result(`job${number}`).value).toBe(textOf(number));
    expect(record.steps(`a@${number}`).map(({ value }) => value.text)).toEqual([textOf(number)]);
  }
}

const filesOf = (folder) => Object.keys(contentsOf(folder.dir));

test("an ended task's files become one pack, which holds each answer once", async () => {
  const record = recordWith(20);
  await record.pack();
  expectWhole(record.folder, 20);
  expect(fs.readdirSync(record.folder.dir, { recursive: true })).toHaveLength(8);
  const stored = Object.values(contentsOf(record.folder.dir)).join("");
  expect(stored.split("answer 7 ").length - 1).toBe(30);
});

test("a resumed task adds to its packed steps, and gets a second pack", async () => {
  const record = recordWith(2);
  await record.pack();
  addRuns(record, [3]);
  expectWhole(record.folder, 3);
  new StepFiles(record.folder, "a@1").discard("later");
  await record.pack();
  expect(record.steps("a@1")).toMatchObject([{ key: "k", discarded: true }]);
  expect(new StepFiles(record.folder, "a@2").recall("k").value.text).toBe(textOf(2));
  expect(fs.readdirSync(record.folder.path(PACKS_DIR))).toHaveLength(2);
});

test("the task is whole at every point of packing, and a pack that was cut off is completed", async () => {
  const record = recordWith(140);
  const copies = [];
  let isDone = false;
  const packed = record.pack().then(() => {
    isDone = true;
  });
  for (let seen = ""; !isDone; await nextTurn()) {
    const listing = fs.readdirSync(record.folder.dir, { recursive: true }).join();
    if (listing === seen) continue;
    seen = listing;
    const copy = taskFolder();
    fs.cpSync(record.folder.dir, copy.dir, { recursive: true });
    copies.push(copy);
  }
  await packed;
  expect(copies.length).toBeGreaterThan(2);
  for (const copy of copies) {
    expectWhole(copy, 140);
    await FolderRecord.find(copy).pack();
    expectWhole(copy, 140);
    expect(filesOf(copy).filter((file) => !/\/[^./]+\.pack$/.test(file))).toHaveLength(2);
  }
});

test("two workers that pack at once lose nothing", async () => {
  const record = recordWith(140);
  const first = record.pack();
  await nextTurn();
  await Promise.allSettled([first, record.pack()]);
  expectWhole(record.folder, 140);
});

test("a backup is made again if its task is packed meanwhile", async () => {
  const record = recordWith(3);
  const { folder } = record;
  const packed = taskFolder();
  fs.cpSync(folder.dir, packed.dir, { recursive: true });
  await FolderRecord.find(packed).pack();
  folder.write("state/status", "completed");
  const copy = new TaskFolder(`${taskFolder().dir}/copy`);

  const copied = copyTask(folder, copy);
  while (!copy.has("state/temporal/definitions")) await null;
  fs.cpSync(packed.path(PACKS_DIR), folder.path(PACKS_DIR), { recursive: true });
  for (const dir of ["log", "results", "steps"]) folder.remove(`state/temporal/${dir}`);
  await copied;

  expectWhole(copy, 3);
});

test("a large message is still found by its path once it is packed", async () => {
  const record = recordWith(1);
  const data = Buffer.from(JSON.stringify({ dir: record.folder.dir, text: "x".repeat(10_000) }));
  const encoded = await byReference.encode([{ metadata: { encoding: Buffer.from("json/plain") }, data }]);
  await record.pack();
  expect(fs.existsSync(String(encoded[0].data))).toBe(false);
  expect(await byReference.decode(encoded)).toMatchObject([{ data }]);
});

test.each([
  ["emptied", () => ""],
  ["cut short", (bytes) => bytes.subarray(0, -40)],
  ["zeroed", (bytes) => bytes.fill(0)],
])("a pack that was %s is reported by name, and is not taken for a task that never ran", async (_, damage) => {
  const record = recordWith(1);
  await record.pack();
  const pack = record.folder.path(`${PACKS_DIR}/${fs.readdirSync(record.folder.path(PACKS_DIR))[0]}`);
  fs.writeFileSync(pack, damage(fs.readFileSync(pack)));
  expect(() => FolderRecord.find(record.folder).entries()).toThrow(`${pack} is corrupt`);
});

test("a task in format 1 stays in it", async () => {
  const { folder, pointer } = recordWith(0);
  folder.write(POINTER_FILE, JSON.stringify({ ...pointer, version: 1 }));
  await addRuns(FolderRecord.find(folder), [1]).pack();
  expect(JSON.parse(folder.read("state/temporal/results/job1.json")).result.value).toBe(textOf(1));
  expectWhole(folder, 1);
});
