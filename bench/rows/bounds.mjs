// How near the floor Rein could come: what a task's folder costs with no engine, and what the engine costs with no disk.
import { interleaved, ratioRow } from "../harness/report.mjs";
import { variant } from "../harness/variant.mjs";
import { callsOf, floor, rein } from "./steps.mjs";

const SIZE = 1000;
const NO_SYNCS = [
  [/promisify\((fdatasync|fsync)\)/g, "async () => {}"],
  ["const done = database.prepare(", 'database.exec("PRAGMA synchronous = OFF"); $&'],
];
const NO_FILES = [["this.#changes.splice(0);", "this.#changes.splice(0).slice(0, 0);"]];

export async function bounds(bench) {
  const noSyncs = variant(bench, ...NO_SYNCS);
  const neither = variant(bench, ...NO_SYNCS, ...NO_FILES);
  for (const work of ["chain", "loop", "tasks"]) {
    const { floor: floors, ...samples } = await interleaved({
      floor: () => floor(bench, work, SIZE),
      "the floor, with a task's database and files": () =>
        bench.program("bench/harness/folder-floor.mjs", work, SIZE, callsOf(work, SIZE)),
      "Rein, with no syncs and no result or log files": () => rein(bench, work, SIZE, { program: neither }),
      "Rein, with no syncs": () => rein(bench, work, SIZE, { program: noSyncs }),
      Rein: () => rein(bench, work, SIZE),
    });
    for (const [name, times] of Object.entries(samples)) ratioRow(`${work}: ${name}`, times, ["floor", floors]);
  }
}
