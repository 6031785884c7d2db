import { closeSync, fstatSync, openSync, readSync } from "node:fs";
import { open } from "node:fs/promises";
import { basename, dirname } from "node:path";
import { LRUCache } from "lru-cache";
import { ReinError } from "../../../core/errors.js";
import { own } from "../../../core/json.js";

// A pack holds many files and never changes: their contents, then a JSON index, then the index's offset in decimal.
// It is not a database, because hosts that share a volume cannot rely on its locks.

const TRAILER_BYTES = 16;
const WRITE_BYTES = 256 * 1024;

/** By folder and name. */
type Index = Record<string, Record<string, [offset: number, length: number]>>;

const indexes = new LRUCache<string, Index>({ max: 32, ttl: 30_000, ttlAutopurge: true, updateAgeOnGet: true });

/** Writes the pack durably. It yields to the event loop as it goes. */
export async function writePack(pack: string, files: Iterable<[path: string, content: Buffer]>): Promise<void> {
  const handle = await open(pack, "wx");
  try {
    const index: Index = {};
    const unwritten: Buffer[] = [];
    let [size, written] = [0, 0];
    for (const [path, content] of files) {
      const folder = own(index, dirname(path)) ?? {};
      folder[basename(path)] = [size, content.length];
      index[dirname(path)] = folder;
      size += content.length;
      unwritten.push(content);
      if (size - written < WRITE_BYTES) continue;
      await handle.appendFile(Buffer.concat(unwritten.splice(0)));
      written = size;
    }
    const end = JSON.stringify(index) + String(size).padStart(TRAILER_BYTES);
    await handle.appendFile(Buffer.concat([...unwritten, Buffer.from(end)]));
    await handle.sync();
  } finally {
    await handle.close();
  }
}

export const namesInPack = (pack: string, folder: string): string[] => Object.keys(own(indexOf(pack), folder) ?? {});

export function readFromPack(pack: string, path: string): Buffer | undefined {
  const range = own(own(indexOf(pack), dirname(path)), basename(path));
  return range && withFile(pack, (descriptor) => readRange(descriptor, ...range));
}

function indexOf(pack: string): Index {
  const index = indexes.get(pack) ?? withFile(pack, (descriptor) => readIndex(pack, descriptor));
  indexes.set(pack, index);
  return index;
}

function readIndex(pack: string, descriptor: number): Index {
  try {
    const end = fstatSync(descriptor).size - TRAILER_BYTES;
    const start = Number(readRange(descriptor, end, TRAILER_BYTES).toString());
    return JSON.parse(readRange(descriptor, start, end - start).toString());
  } catch (error) {
    const isDamage = error instanceof SyntaxError || error instanceof RangeError;
    throw isDamage ? new ReinError(`${pack} is corrupt (its index cannot be read)`) : error;
  }
}

function readRange(descriptor: number, offset: number, length: number): Buffer {
  const content = Buffer.alloc(length);
  return content.subarray(0, readSync(descriptor, content, 0, length, offset));
}

function withFile<T>(file: string, use: (descriptor: number) => T): T {
  const descriptor = openSync(file, "r");
  try {
    return use(descriptor);
  } finally {
    closeSync(descriptor);
  }
}
