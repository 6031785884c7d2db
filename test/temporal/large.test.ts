import { readdirSync } from "node:fs";
import { expect, test } from "vitest";
import { ask } from "../support/workspace.js";
import { clustered, historiesOf, worker } from "./cluster.js";

// `npm run bench:temporal -- large` runs 5,000 items and 10,000 passes. These smaller ones cross the same limits.

test("a 5 MB result, input and question pass by reference", async () => {
  const large = "x".repeat(5_000_000);
  const ws = await clustered(() => large);
  ws.flow("f", [
    ask("a"),
    { name: "check", depends_on: ["a"], approval: { prompt: "Right?", edit: "{{ a.json }}" } },
    { name: "count", depends_on: ["check"], run: "printf %s {{ a.json }} {{ task.input.text }} | wc -c" },
  ]);
  await Promise.all([worker(ws), ws.daemon()]);
  const task = ws.drop("large", "f", { "task.input.json": { text: large } });
  await task.reaches("waiting");
  await ws.rein("approve", task.id, "check", "approve");
  await task.reaches("completed");
  expect(Number(task.result("count"))).toBe(10_000_000);
  expect(JSON.stringify(await historiesOf(task.id)).length).toBeLessThan(200_000);
});

test("a long loop, and a fan-out past Temporal's 2,000 open activities, continue as new", {
  timeout: 600_000,
}, async () => {
  const [passes, count] = [400, 2100];
  const ws = await clustered(({ tag, nth, text }) =>
    tag === "spin" ? `VERDICT: ${nth < passes ? "AGAIN" : "DONE"}` : (/item (\d+)/.exec(text)?.[1] ?? ""),
  );
  ws.flow("f", [
    ask("spin", { max_runs: passes, routing: { again: "spin", done: "each" } }),
    ask("each", { for_each: "{{ task.input.items }}", concurrency: count, prompt: "item {{ item }}" }),
  ]);
  await worker(ws);
  const items = Array.from({ length: count }, (_, index) => String(index));
  const { code, stderr, task } = await ws.run("f", { items });

  expect(code, stderr.slice(-2000)).toBe(0);
  expect([ws.model.count("spin"), ws.model.count("each")]).toEqual([passes, count]);
  expect(task.result("each").map(String)).toEqual(items);
  expect(readdirSync(`${task.dir}/state`, { recursive: true }).length).toBeLessThan(25);
  const histories = await historiesOf(task.id);
  expect(histories.length).toBeGreaterThan(2);
  // A client knows its task's workflow by the memo, and would start a second one if that were lost on the way.
  const memos = histories.map(
    ({ events }) => events[0].workflowExecutionStartedEventAttributes.memo.fields.identity.data,
  );
  expect(new Set(memos).size).toBe(1);
});

test("--step starts as many runs as it was given across a continue-as-new", async () => {
  const steps = 360;
  const ws = await clustered(() => "fine");
  ws.flow("f", [ask("each", { for_each: Array.from({ length: steps + 5 }, (_, index) => index), concurrency: 1 })]);
  await worker(ws);
  const { task } = await ws.run("f", {}, "--step", String(steps));

  expect((await historiesOf(task.id)).length).toBeGreaterThan(1);
  expect(ws.model.count("each")).toBe(steps);
});
