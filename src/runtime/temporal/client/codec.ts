import { mkdirSync } from "node:fs";
import { basename, join } from "node:path";
import { gunzipSync, gzipSync } from "node:zlib";
import type { Payload, PayloadCodec } from "@temporalio/common";
import { ReinError } from "../../../core/errors.js";
import { isObject } from "../../../core/json.js";
import { HOME, nameFor, writeDurably } from "../volume/files.js";
import { PackedFiles } from "../volume/packs.js";

/** Small enough that all the activities of one decision fit in one message to the cluster, which takes 4 MB. */
const INLINE_BYTES = 8 * 1024;
const MESSAGES_DIR = `${HOME}/messages`;
const BY_REFERENCE = "rein/file";

/** Keeps a large message in its task's folder, and gives the cluster the file's path in its place. */
export const byReference: PayloadCodec = {
  encode: async (payloads) => payloads.map(put),
  decode: async (payloads) => payloads.map(get),
};

const textOf = (bytes: Uint8Array | null | undefined) => Buffer.from(bytes ?? []).toString();

function put(payload: Payload): Payload {
  const { data, metadata } = payload;
  if (!data || data.length <= INLINE_BYTES || textOf(metadata?.encoding) !== "json/plain") return payload;
  const message: unknown = JSON.parse(textOf(data));
  if (!isObject(message) || typeof message.dir !== "string") return payload;
  const dir = join(message.dir, MESSAGES_DIR);
  const name = `${nameFor(data)}.json.gz`;
  try {
    mkdirSync(dir);
  } catch {
    // It is there already, or the write says why not.
  }
  try {
    writeDurably(dir, name, gzipSync(data, { level: 1 }));
  } catch {
    // The folder is gone or full. The activity that gets the message will say so.
    return payload;
  }
  return { metadata: { encoding: Buffer.from(BY_REFERENCE) }, data: Buffer.from(join(dir, name)) };
}

function get(payload: Payload): Payload {
  if (textOf(payload.metadata?.encoding) !== BY_REFERENCE) return payload;
  const file = textOf(payload.data);
  const path = `${MESSAGES_DIR}/${basename(file)}`;
  const message = new PackedFiles(file.slice(0, -path.length)).bytes(path);
  if (!message) throw new ReinError(`${file} is missing`, "not_found");
  return { metadata: { encoding: Buffer.from("json/plain") }, data: gunzipSync(message) };
}
