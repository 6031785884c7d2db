import { expect, test } from "vitest";
import { inProcess } from "../support/in-process.js";
import type { Scratch } from "../support/workspace.js";

const stateOf = async (ws: Scratch, dir: string) => JSON.parse((await ws.rein("--state", dir)).stdout);
const types = (state: any) => state.events.map((event: any) => `${event.type} ${event.block}`.trim());

const BLOCKS = [
  { name: "gate", agent: "ann", run: "echo 'VERDICT: PASS'", routing: { pass: "left", revise: "right" } },
  { name: "left", depends_on: ["gate"], run: "true" },
  { name: "right", depends_on: ["gate"], run: "true" },
];

test("a task's state has its places, edges, counts and events, before it starts and after each step", async () => {
  const ws = await inProcess();
  ws.flow("f", BLOCKS);
  const task = ws.drop("t", "f", { "task.input.json": { n: 1 } });
  expect(await stateOf(ws, task.dir)).toMatchObject({
    status: "pending",
    progress: { total: 3, waiting: 3 },
    events: [],
  });

  for (let step = 0; step < 2; step++) await ws.rein("resume", "t", "--step", "1");
  const state = await stateOf(ws, task.dir);
  expect(state).toMatchObject({
    task_dir: task.dir,
    task_id: "t",
    flow: "f",
    input: { n: 1 },
    status: "completed",
    blocks: [
      { name: "gate", status: "done", x: 0, y: 0, agent: "ann", run_count: 0, exit_code: 0, depends_on: [] },
      { name: "left", status: "done", x: 0, y: 1, depends_on: ["gate"], duration_sec: expect.any(Number) },
      { name: "right", status: "skipped", x: 1, y: 1, exit_code: null },
    ],
    edges: [
      { from: "gate", to: "left" },
      { from: "gate", to: "right" },
    ],
    progress: { total: 3, done: 2, failed: 0, running: 0, waiting: 0 },
  });
  expect(types(state)).toEqual([
    ...["step.start", "agent.config gate", "block.started gate", "block.completed gate", "routing gate", "step.yield"],
    ...["step.start", "block.started left", "block.completed left", "step.complete"],
  ]);
});

test("edges pass through the blocks that a compiler hides, and only the last 50 events are given", async () => {
  const ws = await inProcess();
  const steps = (count: number) => Array.from({ length: count }, () => ({ uses: "shell", run: "true" }));
  ws.write("r.yml", { jobs: { a: { steps: steps(1), outputs: { x: "1" } }, b: { needs: ["a"], steps: steps(26) } } });
  const state = await stateOf(ws, (await ws.runs("run", "r.yml")).task.dir);
  expect(state.blocks[1].depends_on).toEqual(["a.step_0"]);
  expect([state.events.length, types(state).at(-1)]).toEqual([50, "block.completed b.step_25"]);
});
