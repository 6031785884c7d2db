import fs from "node:fs";
import { expect, test, vi } from "vitest";
import { BufferedFileWriter } from "../../src/store/task-folder/buffered-writer.js";
import { FolderGone } from "../../src/store/task-folder/task-folder.js";
import { Thread } from "../../src/system/thread.js";
import { taskFolder } from "./folders.js";

test("a log that cannot be written is passed over, and any other file stops all that follows it", async () => {
  const folder = taskFolder({ blocked: "a file, where a folder is needed" });
  const fileWriter = new BufferedFileWriter(folder);
  fileWriter.log("append", "blocked/run.log", "lost");
  fileWriter.write("before", "");
  await fileWriter.flush();
  fileWriter.write("blocked/result.json", "");
  await expect(fileWriter.flush()).rejects.toThrow(/ENOTDIR/);
  fileWriter.write("status", "completed");
  await expect(fileWriter.flush()).rejects.toThrow(/ENOTDIR/);
  expect(fs.readdirSync(folder.dir).sort()).toEqual(["before", "blocked"]);
});

test("nothing is written into a folder that was replaced, and all but a log say so", async () => {
  const folder = taskFolder({ witness: "", other: "" });
  folder.pin("witness");
  fs.renameSync(folder.path("other"), folder.path("witness"));
  const fileWriter = new BufferedFileWriter(folder);
  fileWriter.log("append", "logs/run.log", "lost");
  await fileWriter.flush();
  fileWriter.write("status", "completed");
  await expect(fileWriter.flush()).rejects.toThrow(FolderGone);
  expect(fs.readdirSync(folder.dir)).toEqual(["witness"]);
});

test("a thread that dies leaves no question open", async () => {
  const thread = new Thread(new URL("data:text/javascript,throw new Error()"));
  expect([await thread.call("first"), await thread.call("later")]).toEqual([undefined, undefined]);
});

// A thread runs built files, so these use the build.
const built = await import("../../dist/store/task-folder/buffered-writer.js");

test("another thread makes the changes of many tasks, each task's in order", async () => {
  const folders = [taskFolder(), taskFolder(), taskFolder()];
  const onThisThread = folders.map((folder) => vi.spyOn(folder, "append"));
  const flushes = folders.flatMap((folder, index) => {
    const fileWriter = new built.BufferedFileWriter(folder, () => true);
    return ["a", "b", "c"].map((text) => {
      fileWriter.append("block/log", `${text}${index}`);
      fileWriter.write("block/outputs/last", text);
      return fileWriter.flush();
    });
  });
  await Promise.all(flushes);
  expect(folders.map((folder) => folder.read("block/log"))).toEqual(["a0b0c0", "a1b1c1", "a2b2c2"]);
  expect(folders.map((folder) => folder.read("block/outputs/last"))).toEqual(["c", "c", "c"]);
  for (const spy of onThisThread) expect(spy).not.toHaveBeenCalled();
});

test("a change that fails on the other thread gives the system's error, and nothing before it is repeated", async () => {
  const folder = taskFolder({ blocked: "a file, where a folder is needed" });
  const fileWriter = new built.BufferedFileWriter(folder, () => true);
  fileWriter.append("log", "once");
  fileWriter.write("blocked/result.json", "");
  fileWriter.write("status", "completed");
  await expect(fileWriter.flush()).rejects.toMatchObject({ code: "ENOTDIR" });
  expect([folder.read("log"), folder.has("status")]).toEqual(["once", false]);
});

test("the other thread writes nothing into a folder that was replaced", async () => {
  const folder = taskFolder({ witness: "", other: "" });
  folder.pin("witness");
  const fileWriter = new built.BufferedFileWriter(folder, () => true);
  fileWriter.write("status", "completed");
  fs.renameSync(folder.path("other"), folder.path("witness"));
  await expect(fileWriter.flush()).rejects.toThrow(/deleted or replaced/);
  expect(fs.readdirSync(folder.dir)).toEqual(["witness"]);
});
