import { randomUUID } from "node:crypto";
import { existsSync, mkdirSync, renameSync, rmdirSync, rmSync } from "node:fs";
import { basename, dirname, join, relative } from "node:path";
import { setImmediate as nextTurn } from "node:timers/promises";
import { unlessAbsent } from "../../../core/shortage.js";
import { syncDirectory } from "../../../system/atomic-file.js";
import { namesIn } from "../../../system/paths.js";
import { filesIn, HOME, parseStored, readIfPresent } from "./files.js";
import { namesInPack, readFromPack, writePack } from "./pack-file.js";

// Workers on several hosts cannot share a database, so a running task has a file for each entry, step, result and message.
// When it ends, they are moved into a pack. A task that was resumed has several.

export const PACKS_DIR = `${HOME}/packs`;

const PACKED_DIRS = ["log", "results", "messages"];
/** Between two chances for the activity's heartbeat. */
const FILES_PER_TURN = 200;

/** A task's files by their paths in its folder, loose or packed. A file is packed before it is removed, so the packs are read second. */
export class PackedFiles {
  constructor(private readonly dir: string) {}

  has(path: string): boolean {
    return existsSync(join(this.dir, path)) || this.#packed(path) !== undefined;
  }

  bytes(path: string): Buffer | undefined {
    return readIfPresent(join(this.dir, path)) ?? this.#packed(path);
  }

  read<T>(path: string): T | undefined {
    return parseStored(join(this.dir, path), this.bytes(path));
  }

  /** The files of a folder, in order of name. */
  readAll<T>(folder: string): T[] {
    const loose = filesIn(join(this.dir, folder)).map((file) => basename(file));
    const packed = this.#packs.flatMap((pack) => namesInPack(pack, insideHome(folder)));
    return [...new Set([...loose, ...packed])].sort().flatMap((name) => this.read<T>(`${folder}/${name}`) ?? []);
  }

  #packed(path: string): Buffer | undefined {
    return this.#packs.flatMap((pack) => readFromPack(pack, insideHome(path)) ?? [])[0];
  }

  get #packs(): string[] {
    const dir = join(this.dir, PACKS_DIR);
    return existsSync(dir) ? filesIn(dir) : [];
  }
}

const insideHome = (path: string): string => path.slice(HOME.length + 1);

/** Moves a task's loose files into a new pack. It may be killed at any point, or run twice at once. */
export async function packFiles(taskDir: string): Promise<void> {
  const home = join(taskDir, HOME);
  const packs = join(taskDir, PACKS_DIR);
  const runs = filesIn(join(home, "steps"));
  const files: string[] = [];
  await eachInTurns([...PACKED_DIRS.map((dir) => join(home, dir)), ...runs], (dir) => {
    for (const file of filesIn(dir)) files.push(file);
  });
  if (!existsSync(packs)) mkdirSync(packs);
  // A draft is that of a killed worker. If its worker lives, that one fails, and leaves the files to this one.
  for (const draft of namesIn(packs).filter((name) => name.startsWith(".")))
    rmSync(join(packs, draft), { force: true });

  const name = `${randomUUID()}.pack`;
  const draft = join(packs, `.${name}`);
  try {
    await writePack(draft, contentsOf(files, home));
    renameSync(draft, join(packs, name));
  } finally {
    rmSync(draft, { force: true });
  }
  for (const dir of [packs, dirname(packs)]) syncDirectory(dir);
  await eachInTurns(files, (file) => rmSync(file, { force: true }));
  const emptied = [...runs, join(home, "steps"), join(home, "results")];
  await eachInTurns(emptied, (dir) => unlessAbsent(() => rmdirSync(dir)));
}

/** A file that is gone is in another worker's pack. */
function* contentsOf(files: string[], home: string): Generator<[string, Buffer]> {
  for (const file of files) {
    const content = readIfPresent(file);
    if (content) yield [relative(home, file), content];
  }
}

async function eachInTurns(paths: string[], use: (path: string) => unknown): Promise<void> {
  for (const [index, path] of paths.entries()) {
    use(path);
    if (index % FILES_PER_TURN === FILES_PER_TURN - 1) await nextTurn();
  }
}
