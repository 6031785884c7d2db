import { readFileSync } from "node:fs";
import { compileText } from "./markdown-flows.js";

/** The rows of a file in `test/fixtures/prose/`: `label | inputs | earlier step | heading | text`. */
export function labelledSentences(file: string) {
  const rows = readFileSync(`test/fixtures/prose/${file}`, "utf8").split("\n");
  return rows
    .filter((row) => row !== "" && !row.startsWith("#"))
    .map((row) => {
      const [label, input, earlier, heading, text] = row.split("|").map((cell) => cell.trim());
      return { label: label.replace(/^\?/, ""), isQuestioned: label.startsWith("?"), input, earlier, heading, text };
    });
}

export function flowAround({ input, earlier, heading, text }) {
  // An input is `name:type` or a whole bullet, and "; " separates several.
  const inputs = input && `## Inputs\n- ${input.replace(/^(\w+):(?! )(.*)/, "$1 ($2)").replaceAll("; ", "\n- ")}\n`;
  const last = heading === "Constraints" ? `## Constraints\n- ${text}` : `### ${heading}\n${text}`;
  // The earlier step is a stand-in, so a heading such as "Manager Approval" must not put it in doubt.
  return `${inputs}## Steps\n### ${earlier || "Start"}\nApproval: no\nFor each: none\nWhen: always\nWrite it.\n${last}\n`;
}

/** What the compiler made of a row, in the words of the labels. */
export async function readingOf(row) {
  const { plan, explanations, faults } = await compileText(flowAround(row));
  if (faults.length > 0) return plan ? faults.join() : "questioned";
  const explained = explanations.map(({ reading }) => reading).join("\n");
  const [, not, tested, comparison = ""] =
    /runs only if (not \()?inputs\.(\w+) (?:is (?:true|given)|([=>]+ [^,]+))/.exec(explained) ?? [];
  const [, attempts, isDefault] = /a loop back to \w+, (\d+) attempts? at most \((the default)?/.exec(explained) ?? [];
  const list = /a for-each over inputs\.(\w+)/.exec(explained)?.[1];
  const made = [
    /^an approval/m.test(explained) && "gate",
    /^a condition/m.test(explained) && `${not ? "unless" : "if"}:${tested}${comparison.replace(" ", "")}`,
    list && `each:${list}`,
    attempts && (isDefault ? "loop" : `loop:${attempts}`),
    /^tried again/m.test(explained) && "retry",
    /^in parallel/m.test(explained) && "parallel",
    plan.flow.timeout && `timeout:${plan.flow.timeout / 1000}`,
    plan.flow.budget?.tokens && `tokens:${plan.flow.budget.tokens}`,
    plan.flow.budget?.usd && `cost:${plan.flow.budget.usd}`,
    plan.maxParallel && `concurrency:${plan.maxParallel}`,
  ];
  return made.filter(Boolean).join() || "plain";
}
