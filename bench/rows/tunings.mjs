// Each row compares Rein with a copy in which one optimisation is switched off. Most measure processor time, memory
// or syncs, which depend little on what else the machine is doing.
import fs from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { at, REIN, Site } from "../harness/bench.mjs";
import { FLOWS } from "../harness/flows.mjs";
import { interleaved, median, ROUNDS, row, spread } from "../harness/report.mjs";
import { variant } from "../harness/variant.mjs";
import { tableJob } from "./bulk.mjs";
import { strace } from "./disk.mjs";
import { rein } from "./steps.mjs";

/** The plan cache does not trust a file that was changed in the last two seconds. */
const CACHE_SETTLES_MS = 2100;

async function compare(work, sample, [name, other], { unit = "ms", rounds = ROUNDS } = {}) {
  const { ours, theirs } = await interleaved({ ours: () => sample(REIN), theirs: () => sample(other) }, rounds);
  row(work, spread(ours, unit), `${name}: ${spread(theirs, unit)}`, median(ours) / median(theirs));
}

async function usageOf(site, program, ...args) {
  const preload = ["--require", at("bench/harness/report-usage.cjs")];
  const { stderr } = await site.bench.node([...preload, program, ...args, "--agents-dir", site.dir]);
  return JSON.parse(stderr.trim().split("\n").at(-1));
}

async function journalSyncs(bench) {
  const count = async (program) => {
    const trace = join(bench.folder(), "trace");
    const site = await new Site(bench, { three: FLOWS.chain(3) }, program).daemon([], { wrapper: strace("-o", trace) });
    await site.run("three");
    await sleep(500);
    const start = fs.statSync(trace).size;
    await site.run("three", 20);
    await sleep(500);
    const threads = [
      ...fs
        .readFileSync(trace, "utf8")
        .slice(start)
        .matchAll(/^(\d+) +f\w*sync\(/gm),
    ];
    await site.stop();
    const blocking = threads.filter(([, id]) => Number(id) === site.pid);
    return `${(threads.length / 20).toFixed(1)}, of which ${(blocking.length / 20).toFixed(1)} on the main thread`;
  };
  const ours = await count(REIN);
  const others = {
    "no blank journal": [["await layBlankJournal(folder, isBusyDaemon(host))", "undefined"]],
    "never at `synchronous=OFF`": [
      ["PRAGMA synchronous = ${level}", 'PRAGMA synchronous = ${level === "OFF" ? "NORMAL" : level}'],
    ],
    "always at `synchronous=FULL`": [
      [/PRAGMA synchronous = \$\{level\}/g, "PRAGMA synchronous = FULL"],
      ["this.#log.sync()", "undefined"],
    ],
  };
  for (const [name, edits] of Object.entries(others))
    row("Syncs for a task of three blocks", ours, `${name}: ${await count(variant(bench, ...edits))}`);
}

async function planCache(bench) {
  const uncached = variant(bench, [/\bkept\.sources\.areCurrent/g, "false"]);
  const flows = Object.fromEntries(Array.from({ length: 20 }, (_, index) => [`flow${index}`, FLOWS.chain(20)]));
  const sites = new Map();
  for (const program of [REIN, uncached]) sites.set(program, await new Site(bench, flows, program).daemon());
  await sleep(CACHE_SETTLES_MS);
  const list = async (program) => {
    const site = sites.get(program);
    const before = site.usage().cpuMs;
    const headers = { authorization: `Bearer ${bench.env.REIN_TOKEN}` };
    const reply = await fetch(`http://127.0.0.1:${site.port}/api/flows`, { headers });
    if (!(await reply.text()).includes("flow19")) throw new Error(`/api/flows gave ${reply.status}, and no flows`);
    return site.usage().cpuMs - before;
  };
  for (const program of sites.keys()) await list(program);
  await compare("Processor time to list 20 flows of 20 blocks", list, ["no plan cache", uncached]);
  for (const site of sites.values()) await site.stop();
}

async function parsers(bench) {
  const site = new Site(bench, {});
  const validate = (file, figure) => async (program) =>
    (await usageOf(site, program, "validate", join(site.dir, file)))[figure];

  site.write("long.yaml", JSON.stringify({ blocks: [{ name: "a", prompt: "word ".repeat(800_000) }] }));
  const plainYaml = variant(bench, [/source\.length > (1e4|10_?000)/g, "false"]);
  await compare(
    "Memory to validate a 4 MB quoted string",
    validate("long.yaml", "mb"),
    ["the library's own", plainYaml],
    { unit: "MB" },
  );

  const lists = "Check these:\n\n- one\n- two\n\n".repeat(4);
  const steps = Array.from(
    { length: 500 },
    (_, index) => `## Step ${index + 1}: Part ${index}\n\n**Owner:** writer\n\n${lists}`,
  );
  site.write("long.md", `# Long\n\n## Roles\n\n- writer\n\n${steps.join("")}`);
  const whole = variant(bench, [/(PIECE_CHARS =) (4e3|4000)/g, "$1 1e9"]);
  await compare("Processor time to validate Markdown with 2,000 lists", validate("long.md", "cpuMs"), [
    "in one piece",
    whole,
  ]);
}

async function requires(bench) {
  const imports = variant(bench, [
    /^const (\{.*\}) = process\.getBuiltinModule.*\(("[\w:/]+")\);$/gm,
    (_, names, id) => `import ${names.replaceAll(": ", " as ")} from ${id};`,
  ]);
  const site = new Site(bench, { one: FLOWS.chain(1) });
  await site.rein(["run", "one"]);
  const [task] = fs.readdirSync(join(site.dir, "tasks"));
  // The difference is smaller than the noise in processor time, so valgrind counts instructions.
  const valgrind = ["--tool=cachegrind", "--cache-sim=no", "--cachegrind-out-file=/dev/null", process.execPath];
  const status = async (program) => {
    const { printed, ended } = bench.start("valgrind", [
      ...valgrind,
      program,
      "status",
      task,
      "--agents-dir",
      site.dir,
    ]);
    const [code] = await ended;
    if (code !== 0) throw new Error(printed.stderr);
    return Number(/refs:\s*([\d,]+)/.exec(printed.stderr)[1].replaceAll(",", "")) / 1e6;
  };
  await compare("Instructions of `rein status`", status, ["built-ins imported", imports], {
    unit: "million",
    rounds: 2,
  });
}

async function heapGrowth(bench) {
  const byDefault = variant(bench, ["--heap-growing-percent=50", "--heap-growing-percent=0"]);
  const peak = async (program) => (await tableJob(bench, 20_000, program)).mb;
  await compare("The daemon's peak memory for 20,000 items", peak, ["V8's default growth", byDefault], {
    unit: "MB",
    rounds: 2,
  });
}

async function wasmTiering(bench) {
  const byDefault = variant(bench, [/setFlagsFromString\("--wasm-tiering-budget=\d+"\)/g, "undefined"]);
  const run = async (program) => (await new Site(bench, { one: FLOWS.chain(1) }, program).rein(["run", "one"])).ms;
  await compare("`rein run` of one model block", run, ["V8's default tiering", byDefault], { rounds: 3 * ROUNDS });
}

async function fileThread(bench) {
  const onMain = variant(bench, ["runners.size > 1", "false"]);
  const tasks = (program) => rein(bench, "tasks", 1000, { program });
  await compare("1,000 three-block tasks", tasks, ["files on the main thread", onMain]);
}

async function undiciModules(bench) {
  const whole = variant(bench, ["Agent: (await ", '_: await import("undici"), $&']);
  const run = async (program) => (await new Site(bench, { one: FLOWS.chain(1) }, program).rein(["run", "one"])).ms;
  await compare("`rein run` of one model block", run, ["all of undici", whole], { rounds: 3 * ROUNDS });
}

export const TUNINGS = {
  journalSyncs,
  fileThread,
  undiciModules,
  planCache,
  parsers,
  requires,
  heapGrowth,
  wasmTiering,
};
