// The floor's step, with a database for each task and the files that Rein's docs promise. It has no engine, and one thread.
import fs from "node:fs";
import { dirname, join } from "node:path";
import { openDatabase } from "../../dist/store/sqlite.js";
import { dir, pooled, sample, step, TASKS_AT_ONCE, work } from "./step.mjs";

function append(file, text) {
  fs.mkdirSync(dirname(file), { recursive: true });
  fs.appendFileSync(file, text);
}

function replace(file, text) {
  append(`${file}.tmp`, text);
  fs.renameSync(`${file}.tmp`, file);
}

const empty = openDatabase(":memory:");
empty.exec("CREATE TABLE steps (id INTEGER PRIMARY KEY, output TEXT)");
// These two bytes of the header say that the database is in WAL mode.
const blank = empty.serialize().fill(2, 18, 20);

async function task(folder, length) {
  const at = (file) => join(folder, file);
  replace(at("state/status"), "running\n");
  fs.writeFileSync(at("state/rein.db"), blank);
  const database = openDatabase(at("state/rein.db"));
  database.pragma("synchronous = NORMAL");
  const insert = database.prepare("INSERT INTO steps (output) VALUES (?)");
  const log = await fs.promises.open(at("state/rein.db-wal"), "r+");
  let output = "";
  for (let index = 0; index < length; index++) {
    output = await step(output);
    insert.run(output);
    const synced = log.datasync();
    const [block, pass] = work === "loop" ? ["again", index] : [`b${index}`, 0];
    append(at(`${block}/runs/run-${pass}.log`), output);
    replace(at(`${block}/outputs/result.json`), JSON.stringify({ result: output }));
    append(at("state/rein.log"), `${block}\n`);
    await synced;
  }
  for (const file of ["summary.json", "metadata.json", "state/exit_code"]) replace(at(file), "0");
  replace(at("state/status"), "completed\n");
  database.close();
  await log.close();
}

await sample((size) => {
  const folders = Array.from({ length: work === "tasks" ? size : 1 }, (_, index) => join(dir, `${size}-${index}`));
  for (const folder of folders) append(join(folder, "state/status"), "pending\n");
  if (work === "tasks") return () => pooled(size, TASKS_AT_ONCE, (index) => task(folders[index], 3));
  return () => task(folders[0], size);
});
