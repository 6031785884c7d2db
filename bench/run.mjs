// `npm run bench` runs the quick rows. `npm run bench -- all`, or the names of rows, runs others.
import { cpus } from "node:os";
import { Bench } from "./harness/bench.mjs";
import { ROUNDS } from "./harness/report.mjs";
import { bill } from "./rows/bill.mjs";
import { bounds } from "./rows/bounds.mjs";
import { bulk, daily, fields } from "./rows/bulk.mjs";
import { cache } from "./rows/cache.mjs";
import { commands } from "./rows/commands.mjs";
import { stalls, syncs } from "./rows/disk.mjs";
import { footprint } from "./rows/footprint.mjs";
import { items } from "./rows/items.mjs";
import { pace } from "./rows/pace.mjs";
import { sandbox } from "./rows/sandbox.mjs";
import { finished, memory, reads, size } from "./rows/scale.mjs";
import { chain, clients, each, loop, pickup, scripts, tasks } from "./rows/steps.mjs";
import { tables } from "./rows/tables.mjs";
import { TUNINGS } from "./rows/tunings.mjs";
import { webhooks } from "./rows/webhooks.mjs";

const QUICK = { chain, loop, each, tasks, scripts, pickup, commands, clients };
const ROWS = {
  ...QUICK,
  bounds,
  sandbox,
  footprint,
  bulk,
  fields,
  daily,
  bill,
  pace,
  cache,
  size,
  reads,
  items,
  finished,
  memory,
  syncs,
  stalls,
  tables,
  webhooks,
  ...TUNINGS,
};

const asked = process.argv.slice(2);
const SETS = { all: ROWS, tunings: TUNINGS };
const names =
  asked.length === 0 ? Object.keys(QUICK) : asked.flatMap((name) => (name in SETS ? Object.keys(SETS[name]) : name));
if (!names.every((name) => name in ROWS)) {
  console.error(`The rows are: ${Object.keys(ROWS).join(", ")}, tunings, all`);
  process.exit(1);
}

console.log(
  `Node ${process.versions.node}, ${cpus().length} cores (${cpus()[0].model}). Medians and ranges of ${ROUNDS} interleaved rounds.\n`,
);
console.log("| Work | Rein | Beside | Result | Target |\n|---|---|---|---|---|");
const bench = await Bench.open();
try {
  for (const name of names) await ROWS[name](bench);
} finally {
  bench.close();
}
