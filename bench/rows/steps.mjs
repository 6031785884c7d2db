import { spawn } from "node:child_process";
import { once } from "node:events";
import { now, Site } from "../harness/bench.mjs";
import { FLOWS, scriptChain } from "../harness/flows.mjs";
import { interleaved, median, ratioRow, row, spread } from "../harness/report.mjs";

const WARM_UP = 200;
export const callsOf = (work, size) => (work === "tasks" ? 3 * size : size);
export const floor = (bench, work, size) => bench.program("bench/harness/floor.mjs", work, size, callsOf(work, size));

/** A new daemon, warmed up as the other engines are, and then one sample. */
export async function rein(bench, work, size, { clients = 0, nodeFlags, program } = {}) {
  const flows = { warm: FLOWS[work](WARM_UP), work: FLOWS[work](size) };
  const site = await new Site(bench, flows, program).daemon([], { nodeFlags });
  const audience =
    clients > 0 ? bench.start(process.execPath, ["bench/harness/audience.mjs", site.port, clients]) : undefined;
  if (audience) await once(audience.child.stdout, "data");
  await site.run("warm", work === "tasks" ? WARM_UP : 1);
  const ms = await site.timed("work", { tasks: work === "tasks" ? size : 1, calls: callsOf(work, size) });
  audience?.child.kill();
  await site.stop();
  return ms;
}

const beside = (work, title, most) => async (bench) => {
  const samples = await interleaved({ floor: () => floor(bench, work, 1000), rein: () => rein(bench, work, 1000) });
  ratioRow(title, samples.rein, ["floor", samples.floor], most);
};

export const chain = beside("chain", "A chain of 1,000 model blocks", 1.3);
export const loop = beside("loop", "One block looped 1,000 times", 1.3);
export const each = beside("each", "A for-each of 1,000, 50 at a time", 1.3);
export const tasks = beside("tasks", "1,000 three-block tasks dropped at once");

export async function scripts(bench) {
  const site = await new Site(bench, { work: scriptChain(100) }).daemon();
  const bare = async () => {
    const began = now();
    for (let index = 0; index < 100; index++) {
      const child = spawn("bash", ["-c", `echo ${index}`], { env: bench.env });
      child.stdout.resume();
      await once(child, "close");
    }
    return now() - began;
  };
  const ours = async () => {
    const drop = await site.stage("work");
    const began = now();
    return (await drop()) - began;
  };
  await interleaved({ bare, ours }, 2);
  const samples = await interleaved({ bare, ours });
  await site.stop();
  ratioRow("A chain of 100 `run` blocks", samples.ours, ["bare spawns", samples.bare], 1.5);
}

/** From the move of a folder to the model's first call, in a daemon that has run tasks before. */
export async function pickUps(site, count = 30) {
  await site.run("one", 100);
  const times = [];
  for (let sample = 0; sample < count; sample++) {
    const drop = await site.stage("one");
    await site.bench.calls();
    const began = now();
    await drop();
    times.push((await site.bench.calls(1)).firstAt - began);
  }
  return times;
}

export async function pickup(bench) {
  const site = await new Site(bench, { one: FLOWS.chain(1) }).daemon();
  const samples = await interleaved({
    floor: async () => (await floor(bench, "chain", 1000)) / 1000,
    rein: async () => median(await pickUps(site, 10)),
  });
  await site.stop();
  row(
    "A moved-in folder to its first model call",
    spread(samples.rein),
    `a floor step: ${spread(samples.floor)}`,
    median(samples.rein) / median(samples.floor),
    10,
  );
}

export async function clients(bench) {
  const samples = await interleaved({
    alone: () => rein(bench, "chain", 1000),
    watched: () => rein(bench, "chain", 1000, { clients: 100 }),
  });
  ratioRow("The chain, with 100 WebSocket clients following", samples.watched, ["with one", samples.alone], 1.2);
}
