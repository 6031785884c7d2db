import { randomUUID } from "node:crypto";
import { existsSync, mkdirSync, renameSync, rmdirSync, rmSync } from "node:fs";
import { basename, dirname, join, relative } from "node:path";
import { setImmediate as nextTurn } from "node:timers/promises";
import { LRUCache } from "lru-cache";
import { messageOf, ReinError } from "../../../core/errors.js";
import { isShortage, unlessAbsent } from "../../../core/shortage.js";
import { type Database, openDatabase, prepared, underlyingError } from "../../../store/sqlite.js";
import { syncDirectory } from "../../../system/atomic-file.js";
import { namesIn } from "../../../system/paths.js";
import { filesIn, HOME, parseStored, readIfPresent } from "./files.js";

// Workers on several hosts cannot share a database, so a running task has a file for each entry, step, result and message.
// When it ends, they are moved into a pack: a SQLite file that never changes. A task that was resumed has several.

export const PACKS_DIR = `${HOME}/packs`;

const PACKED_DIRS = ["log", "results", "messages"];
/** Between two chances for the activity's heartbeat. */
const FILES_PER_TURN = 200;

const openPacks = new LRUCache<string, Database>({
  max: 16,
  ttl: 2000,
  ttlAutopurge: true,
  dispose: (pack) => pack.close(),
});

/** A task's files by their paths in its folder, loose or packed. A file is packed before it is removed, so the packs are read second. */
export class PackedFiles {
  constructor(private readonly dir: string) {}

  has(path: string): boolean {
    return existsSync(join(this.dir, path)) || this.#select("1 FROM files WHERE path = ?", path).length > 0;
  }

  bytes(path: string): Buffer | undefined {
    return readIfPresent(join(this.dir, path)) ?? this.#select<Buffer>("content FROM files WHERE path = ?", path)[0];
  }

  read<T>(path: string): T | undefined {
    return parseStored(join(this.dir, path), this.bytes(path));
  }

  /** The files of a folder, in order of name. */
  readAll<T>(folder: string): T[] {
    const loose = filesIn(join(this.dir, folder)).map((file) => `${folder}/${basename(file)}`);
    // "0" is the character after "/".
    const packed = this.#select<string>("path FROM files WHERE path > ? || '/' AND path < ? || '0'", folder, folder);
    const paths = new Set([...loose, ...packed.map((path) => `${HOME}/${path}`)]);
    return [...paths].sort().flatMap((path) => this.read<T>(path) ?? []);
  }

  #select<T>(query: string, ...paths: string[]): T[] {
    const dir = join(this.dir, PACKS_DIR);
    const keys = paths.map((path) => path.slice(HOME.length + 1));
    return (existsSync(dir) ? filesIn(dir) : []).flatMap((file) => {
      try {
        const pack = openPacks.get(file) ?? openDatabase(file, { readonly: true });
        openPacks.set(file, pack);
        // Only `packFiles` writes these rows.
        return prepared(pack, `SELECT ${query}`).pluck().all(keys) as T[];
      } catch (error) {
        const cause = underlyingError(error);
        throw isShortage(cause) ? cause : new ReinError(`${file} cannot be read (${messageOf(cause)})`, "unavailable");
      }
    });
  }
}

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

  const name = `${randomUUID()}.db`;
  const draft = join(packs, `.${name}`);
  try {
    await writePack(draft, home, files);
    renameSync(draft, join(packs, name));
  } finally {
    rmSync(draft, { force: true });
  }
  for (const dir of [packs, dirname(packs)]) syncDirectory(dir);
  await eachInTurns(files, (file) => rmSync(file, { force: true }));
  const emptied = [...runs, join(home, "steps"), join(home, "results")];
  await eachInTurns(emptied, (dir) => unlessAbsent(() => rmdirSync(dir)));
}

async function writePack(file: string, home: string, files: string[]): Promise<void> {
  const pack = openDatabase(file);
  try {
    pack.exec("PRAGMA page_size = 1024; PRAGMA journal_mode = MEMORY; PRAGMA synchronous = FULL; BEGIN");
    pack.exec("CREATE TABLE files (path TEXT PRIMARY KEY, content BLOB NOT NULL)");
    const insert = pack.prepare("INSERT INTO files VALUES (?, ?)");
    await eachInTurns(files, (loose) => {
      const content = readIfPresent(loose);
      if (content) insert.run(relative(home, loose), content);
    });
    pack.exec("COMMIT");
  } finally {
    pack.close();
  }
}

async function eachInTurns(paths: string[], use: (path: string) => unknown): Promise<void> {
  for (const [index, path] of paths.entries()) {
    use(path);
    if (index % FILES_PER_TURN === FILES_PER_TURN - 1) await nextTurn();
  }
}
