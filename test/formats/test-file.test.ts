import { join } from "node:path";
import { expect, test } from "vitest";
import { readTestFile } from "../../src/formats/test-file.js";
import { folderWith } from "../support/flow-files.js";

test.each([
  ["output: null", null],
  ["output: { equals: null }", null],
  ["output:", undefined],
])("the expectation %j demands %s", (line, equals) => {
  const folder = folderWith({ "f.test.yaml": `- name: a\n  expect:\n    ${line}\n` });
  expect(readTestFile(join(folder, "f.test.yaml"))[0]!.output?.equals).toBe(equals);
});
