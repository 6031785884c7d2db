import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { fixFlow } from "../../src/authoring/fix.js";
import { compileFlow } from "../../src/formats/compile.js";
import { compileText } from "../support/markdown-flows.js";
import { flowAround, labelledSentences, readingOf } from "../support/prose-sentences.js";

const FILES = ["first.txt", "second.txt", "third.txt", "blind.txt", "fourth.txt", "fifth.txt", "sixth.txt"];

const LABEL_OF_LINE = { Approval: /gate/, When: /if:|unless:/, "For each": /each:/, "Loop to": /loop/ };

function offered({ hint }) {
  const [yes, no] = [...hint.matchAll(/"(.+?)"/g)].map(([, line]) => line);
  return { yes, no };
}

/** The row, with the offered line that agrees with its label for each error in turn. */
async function answeredAsLabelled(row, rounds = 4) {
  const [error] = (await compileText(flowAround(row))).diagnostics;
  if (!error || rounds === 0) return row;
  const { yes, no } = offered(error);
  const line = LABEL_OF_LINE[yes.split(":")[0]].test(row.label) ? yes : no;
  return answeredAsLabelled({ ...row, text: `${line}\n${row.text}` }, rounds - 1);
}

describe.each(FILES)("the model-labelled sentences of %s", (file) => {
  const rows = labelledSentences(file);

  test.each(rows.filter((row) => !row.isQuestioned))("$text is read as $label", async (row) => {
    expect(await readingOf(row)).toBe(row.label);
  });

  test.each(rows.filter((row) => row.isQuestioned))("$text is an error that the offered lines settle", async (row) => {
    const { diagnostics } = await compileText(flowAround(row));
    expect(diagnostics[0]).toMatchObject({ severity: "error", message: expect.stringMatching(/unclear whether/) });
    if (row.heading === "Constraints") {
      expect(await readingOf({ ...row, text: `${offered(diagnostics[0]).no} ${row.text}` })).toBe("plain");
      return;
    }
    // These hints leave the choice of true or false, or the count, to the author, and offer no fix.
    const open = diagnostics.find(({ hint }) => /\(or (true|false)\)|its count/.test(hint));
    const known = (label: string) => (open ? label.replace(/^(if|unless):|:\d$/, "") : label);
    expect(known(await readingOf(await answeredAsLabelled(row)))).toBe(known(row.label));
    expect(open?.fix).toBeUndefined();
  });
});

test.each(["once-misread.txt", "whole-flows.txt", "measured.txt"])(
  "no model-labelled sentence of %s is misread",
  async (file) => {
    for (const row of labelledSentences(file))
      expect.soft(await readingOf(row), row.text).toBe(row.isQuestioned ? "questioned" : row.label);
  },
);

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
  ["Email Sarah saying it is ready and wait for her approval.", "questioned"],
  ["Sarah cares about this so she needs to approve it.", "questioned"],
  ["If they are local, the manager must see it before we continue.", "questioned"],
  ["Write a verdict. A fail goes back to Start.", "loop"],
  ["Fetch the page, and retry up to 2 times.", "retry"],
  ["If they cannot be local, add the postage.", "unless:local"],
  ["If they are local, stop here.", "questioned"],
  ["Don't do this unless they are local. Add a map.", "if:local"],
  ["For local customers, a manager reviews the reply before it is sent.", "questioned"],
  ["Write a thank-you note once the manager has approved.", "questioned"],
  ["If the client approves, write the invoice.", "questioned"],
  ["I'll check it.", "gate"],
  ["Teach me three common sayings.", "plain"],
  ["Write the letter. Ask them to sign it and send it back.", "plain"],
  ["Write the budget. Ask them to approve it.", "questioned"],
  ["Write the budget. Ask trustees to confirm it, and wait.", "questioned"],
  ["Write the news. Lead with the news that the council has approved the roof.", "plain"],
  ["Write the news. Then it is approved by the manager.", "questioned"],
  ["Write the plan. Ask managers to review it and hold until they agree.", "questioned"],
  ["Write the news. It goes out once Sam has approved it.", "questioned"],
  ["Get feedback from the user.", "questioned"],
  ["Park it here for the account lead to approve.", "questioned"],
  ["Get the approval number from the invoice.", "plain"],
  ["Write a runbook:\n- Take a backup\n- If it fails, go back to step 1", "questioned"],
  ["Check it. Send it back to Start if the brand is named more than twice.", "questioned"],
  ["Check it. Send it back to Start. Fewer than 3 attempts.", "questioned"],
  ["The quiz must have a maximum of 5 rounds. If not, send it back to Start.", "loop"],
  ["Check the facts. If a claim is unsupported, remove it.", "plain"],
  ["Proofread it and return the corrected text.", "plain"],
  ["Write the comment. Return JSON only.", "plain"],
  ["Loop to: none\nRedo the map if they are local.", "if:local"],
])("%j is read as %s", async (text, label) => {
  const input = "local: Whether the customer is local";
  expect(await readingOf({ input, earlier: "Start", heading: "Next", text })).toBe(label);
});

test.each([
  ["no_car: Whether the guest has no car", "If the guest has no car, give bus times.", "questioned"],
  ["no_car: Whether the guest has no car", "If no_car is true, give bus times.", "if:no_car"],
  ["skip_tests: Skip the tests (boolean)", "If tests are needed, write tests.", "questioned"],
  ["disable_cache: Disable the cache (boolean)", "If the cache is enabled, describe it.", "questioned"],
  ["paid: Whether the invoice has been paid", "If the invoice needs to be paid, write a reminder.", "questioned"],
  ["paid: Whether the invoice has been paid", "If the invoice has not been paid, write a reminder.", "unless:paid"],
  ["cost: The cost (number)", "If {inputs.cost} is between 100 and 500, write an order.", "questioned"],
])("with the input %j, %j is read as %s", async (input, text, label) => {
  expect(await readingOf({ input, earlier: "Start", heading: "Next", text })).toBe(label);
});

test.each([
  "Check it. If the facts are wrong, send it back to Research. If the style is wrong, send it back to Draft.",
  "Check the draft. If it is weak, send it back.",
])("%j has more than one possible target", async (text) => {
  const steps = ["Research", "Draft", "Pictures"].map((title) => `### ${title}\nGo.\n`).join("");
  const { faults } = await compileText(`## Steps\n${steps}### Check\n${text}\n`);
  expect(faults).toEqual([expect.stringMatching(/^9 error: it is unclear whether .* repeats a step$/)]);
});

test("a step after an approval may refer to it", async () => {
  const { faults, block } = await compileText(
    "## Steps\n### A\nRequires sign-off.\n### B\nOnce approved, publish it.\n",
  );
  expect(faults).toEqual([]);
  expect(block("b").work.kind).toBe("model");
});

test("--explain shows a limit that a sentence sets", async () => {
  const { explanations } = await compileText("## Steps\n### A\nGo.\n## Constraints\n- Stop after ten minutes\n");
  expect(explanations.at(-1)).toMatchObject({ line: 5, reading: 'the limit "Timeout: 10 minutes"' });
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
