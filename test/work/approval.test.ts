import { expect, test } from "vitest";
import { inProcess } from "../support/in-process.js";

const mark = (name: string, more = {}) => ({ name, run: `echo ${name} >> "$MARKS"`, ...more });
const approved = { if: "{{ result.choice == 'approve' }}", goto: "publish" };
const announce = mark("announce", { depends_on: ["sign_off", "publish"] });

async function rejected(gate: object, blocks: object[], options = ["approve", "reject"]) {
  const ws = await inProcess();
  ws.flow("f", [{ name: "sign_off", approval: { prompt: "Well?", options }, ...gate }, mark("publish"), ...blocks]);
  const { task } = await ws.run("f", { live: true });
  const { code } = await ws.rein("approve", task.id, "sign_off", options[1]!);
  return { code, error: task.read("state/error"), ran: ws.marks() };
}

test.each<[string, object, object[]]>([
  ["a block that follows both the gate and its branch", { routing: { approve: "publish" } }, [announce]],
  ["a default route alone", { routing: { _default: "publish" } }, []],
  ["conditions of which none holds", { next: [approved] }, [announce]],
  [
    "conditions that ignore the choice",
    { next: [{ if: "{{ task.input.live }}", goto: "publish" }, { else: "stage" }] },
    [mark("stage")],
  ],
])("a reject fails the task in spite of %s", async (_, gate, blocks) => {
  expect(await rejected(gate, blocks)).toEqual({ code: 1, error: expect.stringContaining("chose reject"), ran: [] });
});

test.each<[string, object, string[]?]>([
  ["its name", { routing: { approve: "publish", reject: "bin" } }],
  ["_default", { routing: { approve: "publish", _default: "bin" } }, ["Approve", "Reject"]],
  ["else", { next: [approved, { else: "bin" }] }],
  ["a condition", { next: [approved, { if: "{{ result.choice != 'approve' }}", goto: "bin" }] }],
])("a reject is routed by %s", async (_, gate, options) => {
  expect(await rejected(gate, [mark("bin")], options)).toMatchObject({ code: 0, ran: ["bin"] });
});
