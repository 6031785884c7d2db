import { parseJson, stringifyJson } from "../../core/json.js";
import type { Result } from "../../core/result.js";
import type { ResultOrRef } from "../answer-refs.js";
import { isLarge, slicesOf } from "../large-text.js";

/** The rows that hold a text's slices. */
type Slices = number[];

/** A result as it is stored. A large value or file is split into rows of its own. */
export interface ResultRow extends ResultOrRef<number> {
  sliced?: { text?: Slices; json?: Slices; file?: Slices };
}

export function toRow(result: Result, addRow: (slice: string) => number): ResultRow {
  const { value, file } = result;
  const text = typeof value === "string" ? value : stringifyJson(value);
  const form = typeof value === "string" ? "text" : "json";
  if (!isLarge(text) && !isLarge(file)) return result;
  const add = (whole: string) => Array.from(slicesOf(whole), addRow);
  return { ...result, value: null, file: undefined, sliced: { [form]: add(text), file: file ? add(file) : undefined } };
}

export function fromRow({ sliced, ...result }: ResultRow, readRow: (id: number) => string): ResultOrRef<number> {
  if (!sliced) return result;
  const read = (slices: Slices = []) => slices.map(readRow).join("");
  const value = sliced.json ? parseJson(read(sliced.json)) : read(sliced.text);
  return { ...result, value, ...(sliced.file && { file: read(sliced.file) }) };
}
