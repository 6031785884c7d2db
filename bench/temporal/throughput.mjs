// `npm run bench:temporal` measures tasks a second with one, two and four workers, beside one daemon alone.
// `npm run bench:temporal -- large` runs the large cases instead, and `-- footprint` counts files. All need `temporal` on PATH.
import fs from "node:fs";
import { cpus, loadavg } from "node:os";
import { join } from "node:path";
import { startServer } from "../../test/temporal/server.mjs";
import { Bench, REIN, Site, until } from "../harness/bench.mjs";
import { FLOWS } from "../harness/flows.mjs";
import { interleaved, median, spread } from "../harness/report.mjs";
import { footprintOf, footprintRows } from "../rows/footprint.mjs";

const ROUNDS = Number(process.env.BENCH_ROUNDS ?? 3);
const TASKS = Number(process.env.BENCH_TASKS ?? 100);
const AT_ONCE = 50;
const BLOCKS = 3;

const bench = await Bench.open();
const server = await startServer({
  flags: [
    ...["--db-filename", join(bench.root, "temporal.db")],
    ...["--sqlite-pragma", "journal_mode=WAL", "--sqlite-pragma", "synchronous=FULL"],
    // By default each shard hands out activities 20 times a second, and this server has one shard.
    ...["--dynamic-config-value", "history.transferProcessorMaxPollRPS=1000"],
  ],
});

/** Processor time so far, in ms. Linux only. */
function cpuOf(pids) {
  const ticks = pids.flatMap((pid) =>
    fs.readFileSync(`/proc/${pid}/stat`, "utf8").split(") ")[1].split(" ").slice(11, 13),
  );
  return ticks.reduce((sum, each) => sum + Number(each) * 10, 0);
}

/** Without workers, the daemon runs the tasks itself. */
async function withSite(flows, workerCount, use) {
  const site = new Site(bench, flows);
  const flags = workerCount > 0 ? ["--temporal", server.address] : [];
  const workers = Array.from({ length: workerCount }, () =>
    bench.start(process.execPath, [REIN, "worker", "--agents-dir", site.dir, ...flags]),
  );
  await until(() => workers.every(({ printed }) => printed.stderr.includes("worker ready")), 50);
  await site.daemon([...flags, "--max-workflows", String(AT_ONCE)]);
  const parts = { server: [server.pid], workers: workers.map(({ child }) => child.pid), daemon: [site.pid] };
  const measured = await use(site, parts);
  await site.stop();
  for (const { child } of workers) child.kill("SIGTERM");
  await Promise.all(workers.map(({ ended }) => ended));
  return measured;
}

const sample = (workerCount) => () =>
  withSite({ tasks: FLOWS.tasks() }, workerCount, async (site, parts) => {
    await site.run("tasks", 10);
    const before = Object.values(parts).map(cpuOf);
    const ms = await site.timed("tasks", { tasks: TASKS, calls: TASKS * BLOCKS });
    const cpu = Object.values(parts).map((pids, index) => (cpuOf(pids) - before[index]) / TASKS);
    return { rate: TASKS / (ms / 1000), cpu };
  });

async function throughput() {
  console.log(
    `${TASKS} tasks of ${BLOCKS} model calls, ${AT_ONCE} at once. Medians and ranges of ${ROUNDS} interleaved rounds.\n`,
  );
  const samples = await interleaved({ none: sample(0), 1: sample(1), 2: sample(2), 4: sample(4) }, ROUNDS);
  const rateOf = (name) => samples[name].map(({ rate }) => rate);
  console.log(
    "| Workers | Throughput | Of one daemon's | Processor ms a task: server, workers, daemon |\n|---|---|---|---|",
  );
  for (const name of ["none", "1", "2", "4"]) {
    const share = (median(rateOf(name)) / median(rateOf("none"))).toFixed(2);
    const cpu = [0, 1, 2].map((part) => median(samples[name].map((each) => each.cpu[part])).toFixed(0));
    console.log(`| ${name} | ${spread(rateOf(name), "tasks/s")} | ${share}x | ${cpu.join(", ")} |`);
  }
}

async function large() {
  console.log("| Case | One daemon | Temporal, one worker | Ratio |\n|---|---|---|---|");
  for (const [name, flow, calls] of [
    ["A for-each of 5,000", FLOWS.each(5000), 5000],
    ["A loop of 10,000", FLOWS.loop(10_000), 10_000],
  ]) {
    const time = (workerCount) => withSite({ flow }, workerCount, (site) => site.timed("flow", { calls }));
    const [alone, clustered] = [await time(0), await time(1)];
    const seconds = (ms) => `${(ms / 1000).toFixed(1)} s`;
    console.log(`| ${name} | ${seconds(alone)} | ${seconds(clustered)} | ${(clustered / alone).toFixed(1)}x |`);
  }
}

const footprint = () => footprintRows((flow) => withSite({ flow }, 1, (site) => footprintOf(site, "flow")));

try {
  const load = loadavg()[0].toFixed(1);
  console.log(`Node ${process.versions.node}, ${cpus().length} cores (${cpus()[0].model}), load ${load} at the start.`);
  await ({ large, footprint }[process.argv[2]] ?? throughput)();
} finally {
  await server.kill();
  bench.close();
}
