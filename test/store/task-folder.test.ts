import { execFileSync } from "node:child_process";
import fs from "node:fs";
import { expect, test, vi } from "vitest";
import { copyTree } from "../../src/store/copy-files.js";
import { openDatabase } from "../../src/store/sqlite.js";
import { FolderGone, TaskFolder } from "../../src/store/task-folder/task-folder.js";
import { Stamps, stampOf } from "../../src/system/file-stamp.js";
import { age, closing, contentsOf, runSql, taskFolder } from "./folders.js";

const BLOCK_FOLDERS = ["inputs", "logs", "outputs", "runs"];

test("a file is replaced in one step, and a write that fails leaves the old one", () => {
  const folder = taskFolder();
  folder.write("a/b/file", "old");
  folder.write("a/b/file", function* () {
    yield "ne";
    expect(folder.read("a/b/file")).toBe("old");
    yield "w";
  });
  expect(contentsOf(folder.dir)).toEqual({ "a/b/file": "new" });
  let tries = 0;
  const failing = () => {
    throw new Error(`no space ${++tries}`);
  };
  expect(() => folder.write("a/b/file", failing)).toThrow("no space 1");
  expect(contentsOf(folder.dir)).toEqual({ "a/b/file": "new" });
});

test("two writers with one pid, as in two containers, each put a whole file in place", () => {
  const folder = taskFolder();
  folder.write("file", function* () {
    yield "the sl";
    new TaskFolder(folder.dir).write("file", "the quicker one's");
    yield "ower";
  });
  expect(contentsOf(folder.dir)).toEqual({ file: "the slower" });
});

test("writing leaves no file open", () => {
  const folder = taskFolder();
  const open = () => fs.readdirSync("/dev/fd").length;
  const before = open();
  for (let count = 0; count < 50; count++) folder.write("file", "");
  expect(open()).toBeLessThan(before + 50);
});

test("folders that a script has removed are made again", () => {
  const folder = taskFolder();
  folder.write("a/b/file", "one");
  folder.remove("a");
  folder.write("a/b/file", "two");
  expect(contentsOf(folder.dir)).toEqual({ "a/b/file": "two" });
  folder.remove("a");
  expect(fs.readdirSync(folder.makeBlock("a/b")).sort()).toEqual(BLOCK_FOLDERS);
  expect(() => folder.make("x".repeat(300))).toThrow(/ENAMETOOLONG/);
});

test("a deleted task's folder is never made again", () => {
  const folder = taskFolder();
  folder.write("state/status", "running");
  fs.rmSync(folder.dir, { recursive: true });
  expect(() => folder.write("state/status", "failed")).toThrow(FolderGone);
  expect(() => folder.make("other")).toThrow(FolderGone);
  expect(() => folder.write("top", "")).toThrow(FolderGone);
  expect(fs.existsSync(folder.dir)).toBe(false);
});

test("a folder that another has replaced gets no new folders", () => {
  const folder = taskFolder({ witness: "", other: "" });
  folder.pin("witness");
  folder.write("a/file", "");
  fs.renameSync(folder.path("other"), folder.path("witness"));
  folder.remove("a");
  expect(folder.isIntact).toBe(false);
  expect(() => folder.make("b")).toThrow(FolderGone);
  expect(() => folder.write("a/file", "")).toThrow(FolderGone);
  expect(fs.readdirSync(folder.dir)).toEqual(["witness"]);
});

test.each([
  ["\ufeff 'Pending'\r\n", "pending"],
  [Buffer.from("\ufeffpaused\r\n", "utf16le"), "paused"],
  ["pend", undefined],
])("the status file %j says %s", (text, status) => {
  expect(taskFolder({ "state/status": text }).status()).toBe(status);
});

test("a file's stamp changes when another of the same size takes its place", () => {
  const folder = taskFolder({ file: "one" });
  const before = stampOf(folder.path("file"));
  expect(stampOf(folder.path("file"))).toBe(before);
  folder.write("file", "two");
  expect(stampOf(folder.path("file"))).not.toBe(before);
  expect([stampOf(folder.path("none")), stampOf(folder.path("file/under"))]).toEqual([undefined, undefined]);
});

test("stamps vouch for no file that changed within a tick of the disk's clock, nor for one that has appeared", () => {
  const folder = taskFolder({ file: "one" });
  const stampsAfter = (ms: number) => {
    vi.setSystemTime(fs.statSync(folder.path("file")).ctimeMs + ms);
    return new Stamps().add(folder.path("file")).add(folder.path("later"));
  };
  const [early, late] = [stampsAfter(1000), stampsAfter(3000)];
  expect([early.areCurrent, late.areCurrent]).toEqual([false, true]);
  folder.write("later", "");
  expect(late.areCurrent).toBe(false);
});

test("a copy keeps links, modes and times, and leaves out pipes, what is skipped and what goes meanwhile", async () => {
  const from = taskFolder({ "a/run.sh": "echo", skipped: "", going: "", "not.db": "text", "not.db-wal": "text" });
  fs.chmodSync(from.path("a/run.sh"), 0o750);
  age(from.path("a/run.sh"), 3600);
  fs.symlinkSync("a/run.sh", from.path("link"));
  execFileSync("mkfifo", [from.path("pipe")]);
  const to = taskFolder();
  await copyTree(from.dir, to.dir, (path) => {
    if (path.endsWith("going")) from.remove("going");
    return path.endsWith("skipped");
  });
  expect(fs.readdirSync(to.dir).sort()).toEqual(["a", "link", "not.db"]);
  expect([fs.readlinkSync(to.path("link")), to.read("link"), to.read("not.db")]).toEqual(["a/run.sh", "echo", "text"]);
  expect(fs.statSync(to.path("a/run.sh")).mode & 0o777).toBe(0o750);
  expect(to.modifiedAt("a/run.sh")).toBeCloseTo(from.modifiedAt("a/run.sh"), -1);
  await expect(copyTree(from.path("a/run.sh"), to.path("no/folder"), () => false)).rejects.toThrow(/ENOENT/);
});

test("a database in use is copied as of its last commit, and one at rest byte for byte", async () => {
  const [from, to] = [taskFolder(), taskFolder()];
  const table = "PRAGMA journal_mode = WAL; CREATE TABLE t (n); INSERT INTO t VALUES (1);";
  runSql(from.path("rest.db"), table);
  closing(openDatabase(from.path("busy.db"))).exec(`${table} BEGIN; INSERT INTO t VALUES (2)`);
  await copyTree(from.dir, to.dir, () => false);
  const copied = contentsOf(to.dir);
  expect(Object.keys(copied)).toEqual(["busy.db", "rest.db"]);
  expect([copied["rest.db"], from.has("rest.db-wal")]).toEqual([
    fs.readFileSync(from.path("rest.db"), "latin1"),
    false,
  ]);
  const copy = closing(openDatabase(to.path("busy.db")));
  expect(copy.prepare("SELECT n FROM t").pluck().all()).toEqual([1]);
});
