import fs from "node:fs";
import { join } from "node:path";
import { Site } from "../harness/bench.mjs";
import { FLOWS } from "../harness/flows.mjs";
import { row } from "../harness/report.mjs";

const ITEMS = 2000;
const ANSWER_BYTES = 1040;

/** The files and folders of a task, its own included, and the disk blocks that they take, as `du` counts. */
export async function footprintOf(site, flow) {
  await site.run(flow);
  const dir = join(site.dir, "tasks/task-0");
  const entries = [".", ...fs.readdirSync(dir, { recursive: true })];
  return {
    count: entries.length,
    bytes: entries.reduce((sum, entry) => sum + 512 * fs.statSync(join(dir, entry)).blocks, 0),
  };
}

export const footprint = (bench) =>
  footprintRows(async (flow) => {
    const site = await new Site(bench, { work: flow }).daemon();
    return footprintOf(site, "work").finally(() => site.stop());
  });

export async function footprintRows(measure) {
  const each = await measure(FLOWS.each(ITEMS));
  const name = "A for-each of 2,000 answers of 1 kB";
  row(`${name}: files and folders`, "", "", each.count, 100, "");
  const megabytes = (bytes) => `${(bytes / 1e6).toFixed(1)} MB`;
  row(
    `${name}: disk`,
    megabytes(each.bytes),
    `the answers: ${megabytes(ITEMS * ANSWER_BYTES)}`,
    each.bytes / (ITEMS * ANSWER_BYTES),
    6,
  );
  const short = await measure(FLOWS.chain(3));
  row("A task of three model blocks: files and folders", "", "", short.count, 25, "");
  row("A task of three model blocks: disk", "", "", short.bytes / 1024, 128, " kB");
}
