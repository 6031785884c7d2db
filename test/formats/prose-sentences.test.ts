import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { fixFlow } from "../../src/authoring/fix.js";
import { compileFlow } from "../../src/formats/compile.js";
import { compileText } from "../support/markdown-flows.js";
import { flowAround, labelledSentences, readingOf } from "../support/prose-sentences.js";

const FILES = ["first.txt", "second.txt", "third.txt", "blind.txt", "fourth.txt", "fifth.txt", "sixth.txt"];

describe.each(FILES)("the model-labelled sentences of %s", (file) => {
  const rows = labelledSentences(file);

  test.each(rows.filter((row) => !row.isQuestioned))("$text is read as $label", async (row) => {
    expect(await readingOf(row)).toBe(row.label);
  });

  test.each(rows.filter((row) => row.isQuestioned))("$text is an error that either line settles", async (row) => {
    const { diagnostics } = await compileText(flowAround(row));
    expect(diagnostics).toMatchObject([{ severity: "error", message: expect.stringMatching(/unclear whether/) }]);
    const [yes, no] = [...diagnostics[0].hint.matchAll(/"(.+?)"/g)].map(([, line]) => line);
    if (row.heading === "Constraints") {
      expect(await readingOf({ ...row, text: `${no} ${row.text}` })).toBe("plain");
      return;
    }
    // A step with two labels keeps the second, which was clear.
    expect(await readingOf({ ...row, text: `${no}\n${row.text}` })).toBe(row.label.split(",")[1] ?? "plain");
    if (row.label === "plain") return;
    const settled = await readingOf({ ...row, text: `${yes}\n${row.text}` });
    // These hints leave the choice of true or false, or the count, to the author, and offer no fix.
    const isOpen = /\(or (true|false)\)|its count/.test(diagnostics[0].hint);
    const open = (label: string) => (isOpen ? label.replace(/^(if|unless):|:\d$/, "") : label);
    expect(open(settled)).toBe(open(row.label));
    if (isOpen) expect(diagnostics[0].fix).toBeUndefined();
  });
});

test.each(["once-misread.txt", "whole-flows.txt"])("no model-labelled sentence of %s is misread", async (file) => {
  for (const row of labelledSentences(file))
    expect.soft(await readingOf(row), row.text).toBe(row.isQuestioned ? "questioned" : row.label);
});

test.each([
  ["Plan it. Leave it out if they're local.", "questioned"],
  ["Find out if the shop is open.", "plain"],
  ["If the customer isn't local, add the postage.", "unless:local"],
  ["If the local depot is shut, add the postage.", "questioned"],
  ["Check it. A score under 7 goes back to Start.", "loop"],
  ["Check it. Send it back for up to 2 rounds of changes.", "loop:3"],
  ["Are they local? If not, add the postage.", "questioned"],
  ["Don't add the postage unless they are local.", "questioned"],
  ["If they are local, add a map. Otherwise add the postage.", "questioned"],
  ["If they are new to the local area, add a map.", "questioned"],
  ["Check it. If it is weak, send it back. It gets two chances to be fixed.", "loop:3"],
  ["Check it. If it is weak, send it back. It may be drafted three times.", "loop:3"],
  ["Check it. If it is weak, send it back, on no more than two occasions.", "loop:3"],
  ["Check it. If it is weak, send it back, for no more than two sittings.", "questioned"],
  ["Wait 30 minutes for the manager to reply.", "gate"],
  ["if they arent local add the postage", "unless:local"],
  ["Write down how it went and wait for my approval.", "questioned"],
  ["Tell them to call and wait for my approval.", "questioned"],
  ["Email Sarah saying it is ready and wait for her approval.", "gate"],
  ["Sarah cares about this so she needs to approve it.", "gate"],
  ["If they are local, the manager must see it before we continue.", "questioned"],
  ["Write a verdict. A fail goes back to Start.", "loop"],
  ["Fetch the page, and retry up to 2 times.", "retry"],
])("%j is read as %s", async (text, label) => {
  const input = "local: Whether the customer is local";
  expect(await readingOf({ input, earlier: "Start", heading: "Next", text })).toBe(label);
});

test.each([
  ["If it is weak, send it back. Try at most twice.", "", 1],
  ["If it is weak, send it back at most twice.", "", 2],
  ["If it is weak, send it back.", "Try at most twice.", 1],
  ["If it is weak, send it back.", "Max attempts: 5", 4],
  ["If it is weak, send it back. Three tries.", "Max attempts: 5", 2],
])("%j under the constraint %j sends the work back %i times", async (text, constraint, budget) => {
  const { block } = await compileText(`## Steps\n### Draft\nGo.\n### Check\n${text}\n## Constraints\n${constraint}\n`);
  expect(block("check").gate.routes).toContainEqual(expect.objectContaining({ to: ["draft"], budget }));
});

test.each(["\n", "\r\n"])("--fix adds the explicit lines at the top of each step, with %j line ends", async (end) => {
  const fixedText = `## Inputs
- charts (boolean)
- shops (string[])
## Steps
### Draft
Write a flyer and get Dana's approval.
### Draw
+For each: {inputs.shops}
+When: charts is true
Draw charts
if wanted. Go through {inputs.shops}.
### Look
+Approval: yes
Sarah needs to see this first.
## Constraints
- Rule: Posters within half an hour
+- Timeout: 0.5 hour
`.replaceAll("\n", end);
  const dir = mkdtempSync(join(tmpdir(), "rein-prose-"));
  onTestFinished(() => rmSync(dir, { recursive: true }));
  const file = join(dir, "flow.md");
  writeFileSync(file, fixedText.replace(/^\+.*\r?\n|Rule: /gm, ""));

  const { compiled } = await fixFlow(file, () =>
    compileFlow({ file }, { workspace: dir, settings: {}, cwd: dir, env: {} }),
  );

  expect(readFileSync(file, "utf8")).toBe(fixedText.replace(/^\+/gm, ""));
  // An approval there would drop the writing, so that is left to the author.
  expect(compiled.diagnostics).toMatchObject([{ line: 6, hint: expect.stringMatching(/move the writing/) }]);
});
