import { expect, test } from "vitest";
import { refusalOf } from "../../src/core/engine/refusals.js";
import { openQuestions } from "../../src/core/state.js";
import { asks, type Behaviour, bodiesOf, byPass, Driver, each, fails, opens, planOf } from "./driver.js";

const resume = { type: "resume" } as const;

test("a resume leaves a tolerated item's failure alone, and takes up the one that was cut short", () => {
  const driver = new Driver(
    planOf({ all: each({ one: {} }, { onItemFailure: "tolerate" }) }),
    bodiesOf(3, () => fails()),
  );
  driver.send({ type: "claim" }).finish().finish().send({ type: "cancel" }).settle();
  const before = driver.started.length;
  expect(driver.restart({}, resume).settle().started.slice(before)).toEqual(["all", "all[1]/one", "all[2]/one", "all"]);
});

test("--from resets the count of a block that loops alone", () => {
  const driver = new Driver(planOf({ a: { maxRuns: 2, routes: { _default: "a" } } })).run();
  expect(driver.restart({}, { type: "resume", from: "a" }).settle().started).toHaveLength(4);
});

test("a block inside a for-each is found by its own name, and one inside a sub-flow only through its caller", () => {
  const plan = planOf({
    plain: {},
    all: each({ one: {} }),
    call: { body: { graph: planOf({ deep: {} }), onItemFailure: "finish" } },
  });
  const { state } = new Driver(plan);
  const refused = (from: string) => refusalOf(plan, state, { type: "resume", from }) !== undefined;
  expect(["one", "call/deep", "deep", "nowhere"].map(refused)).toEqual([false, false, true, true]);
});

test("a route is not refused for a spent block that lies past another condition", () => {
  const specs = {
    draft: {},
    triage: { after: ["draft"], routes: { ok: "review" } },
    review: { routes: { polish: "polish", redo: "draft" } },
    polish: { maxRuns: 1, routes: { _default: "draft" } },
  };
  const driver = new Driver(planOf(specs), byPass({ triage: ["ok"], review: ["polish", "fine"] })).run();
  expect([driver.state.status, driver.started.join(" ")]).toEqual([
    "completed",
    "draft triage review polish draft triage review",
  ]);
});

test("a route's own budget gives way to its stand-in", () => {
  const plan = planOf(
    { test: { routes: { fail: "fix", spent: "give_up" } }, fix: { routes: { _default: "test" } }, give_up: {} },
    { starts: ["test"] },
  );
  Object.assign(plan.blocks[0].gate!.routes[0], { budget: 2, whenSpent: "spent" });
  expect(new Driver(plan, byPass({ test: ["fail"] })).run().started.join(" ")).toBe("test fix test fix test give_up");
});

test("an outcome that an exhaustive gate cannot route fails the task", () => {
  const plan = planOf({ a: { routes: { yes: "b" } }, b: {} });
  plan.blocks[0].gate!.exhaustive = true;
  expect(new Driver(plan, () => "perhaps").run().state.error).toMatch(
    /no route takes the outcome "perhaps"; there are: yes. To go on, .* --from a$/,
  );
  plan.blocks[0].onFailure = { control: "pass", failsTask: false };
  const failed = new Driver(plan, () => ({ type: "failed", error: "the disk is full" })).run();
  expect(failed.state.error).toMatch(/: the disk is full\nAnd no route takes the outcome "failed"/);
});

test("a body's time budget aborts its items and withdraws their questions", () => {
  const plan = planOf({ all: { ...each({ ask: {}, work: {} }), timeBudget: 100 } });
  const driver = new Driver(
    plan,
    bodiesOf(3, ({ block }) => (block === "ask" ? asks() : undefined)),
  );
  driver.send({ type: "claim" }).finish().finish("all[0]/ask");
  expect(driver.engine.wakeAt).toBe(100);
  driver.pass(100);
  expect([driver.aborted.size, openQuestions(driver.state)]).toEqual([1, []]);
  expect([driver.settle().state.status, driver.started.filter((run) => run.includes("[1]"))]).toEqual(["failed", []]);
});

test("a block that is retried opens its body again, for the items that failed", () => {
  const retry = { max: 1, delay: 0, backoff: "fixed", jitter: 0 } as const;
  let failures = 1;
  const leaf: Behaviour = ({ frames }) => (frames[0].index === 1 && failures-- > 0 ? fails() : undefined);
  const driver = new Driver(planOf({ all: { ...each({ one: {} }), retry } }), bodiesOf(3, leaf)).run();
  expect([driver.state.status, driver.started.filter((run) => run.includes("["))]).toEqual([
    "completed",
    ["all[0]/one", "all[1]/one", "all[2]/one", "all[1]/one"],
  ]);
});

test("a permanent failure is not retried, and a deferral uses no attempt", () => {
  const retry = { max: 1, delay: 0, backoff: "fixed", jitter: 0 } as const;
  expect(
    new Driver(planOf({ a: { retry } }), () => ({ type: "failed", error: "no", permanent: true })).run().started,
  ).toHaveLength(1);
  const attempts: [number, number | undefined][] = [];
  const driver = new Driver(planOf({ a: { retry } }), ({ attempt, deferredSince }) =>
    attempts.push([attempt, deferredSince]) < 3
      ? { type: "deferred", until: driver.now + 50, reason: "outage" }
      : undefined,
  );
  expect([driver.run().now, attempts]).toEqual([
    100,
    [
      [1, undefined],
      [1, 0],
      [1, 0],
    ],
  ]);
});

test("a sub-flow's own max_parallel bounds it, and frees its slots", () => {
  const graph = planOf({ a: {}, b: {}, c: {} }, { maxParallel: 2 });
  const driver = new Driver(planOf({ call: { body: { graph, onItemFailure: "finish" } } }), (run) =>
    run.block === "call" && !run.items ? opens(1) : undefined,
  ).run();
  expect([driver.peak, driver.state.status]).toEqual([2, "completed"]);
});

test("each key of the shared state names the run that wrote it last", () => {
  const shares = { a: ["x", "y"], b: ["y"], c: [] };
  const driver = new Driver(planOf({ a: {}, b: { after: ["a"] }, c: { after: ["b"] } }), ({ block }) => ({
    type: "done",
    result: block,
    shares: shares[block],
  }));
  let seen: unknown;
  driver.onStart = ({ assignment }) => {
    seen = assignment.shared;
  };
  driver.run();
  expect(seen).toEqual([
    ["x", "a"],
    ["y", "b"],
  ]);
});

test("a question of a block that the new plan lacks is withdrawn", () => {
  const driver = new Driver(planOf({ ask: {} }), ({ block }) => (block === "ask" ? asks() : undefined)).run();
  driver.restart({}, { type: "resume", plan: planOf({ other: {} }) }).settle();
  expect([driver.state.status, openQuestions(driver.state)]).toEqual(["completed", []]);
});

test("a route is refused for a spent block that is sure to follow, however far ahead", () => {
  const plan = planOf(
    {
      review: { routes: { revise: "fix", pass: "_stop" } },
      fix: {},
      polish: { after: ["fix"], maxRuns: 1, routes: { _default: "review" } },
    },
    { starts: ["review"] },
  );
  const { started, state } = new Driver(plan, byPass({ review: ["revise", "revise"] })).run();
  expect(state.error).toMatch(/polish has reached its max_runs of 1/);
  expect(started.join(" ")).toBe("review fix polish review");
});

test("a block that a loop's member only orders waits for the loop's end", () => {
  const plan = planOf({
    draft: {},
    review: { after: ["draft"], routes: { revise: "draft", pass: "_stop" } },
    archive: { behind: ["draft"] },
  });
  const { started } = new Driver(plan, byPass({ review: ["revise", "pass"] })).run();
  expect(started.join(" ")).toBe("draft review draft review archive");
});

test("max_runs refuses no route outside a loop, when a resume sends control that way again", () => {
  const rest = { gate: { routes: { go: "once" } }, once: { maxRuns: 1 } };
  const driver = new Driver(planOf(rest), () => "go").run();
  const plan = planOf({ added: {}, ...rest, gate: { ...rest.gate, after: ["added"] } });
  expect(driver.send({ type: "resume", plan }).settle().started.join(" ")).toBe("gate once added gate once");
});
