import { readFileSync, realpathSync, renameSync, rmSync } from "node:fs";
import { isFile } from "../../formats/locate.js";
import { writeDraft } from "../../store/whole-file.js";

interface Rewriting {
  /** For a file that is not there yet. */
  mode?: number;
  /** Is given the file as it would be. If it throws, nothing is changed. */
  check?: (draft: string) => Promise<unknown>;
}

/** Replaces a person's file in one step. It keeps its encoding, line ends and permissions, and a link to it stays one. */
export async function rewriteText(path: string, text: string, { mode, check }: Rewriting = {}): Promise<void> {
  const exists = isFile(path);
  const file = exists ? realpathSync(path) : path;
  const draft = writeDraft(file, exists ? encodedLike(readFileSync(file), text) : text, { mode });
  try {
    await check?.(draft);
    renameSync(draft, file);
  } finally {
    rmSync(draft, { force: true });
  }
}

function encodedLike(original: Buffer, text: string): Buffer {
  const start = original.toString("hex", 0, 3);
  const hasCrlf = original.includes("\r\n") || original.includes("\r\0\n");
  const lines = hasCrlf ? text.replaceAll("\n", "\r\n") : text;
  if (start.startsWith("fffe")) return Buffer.from(`\ufeff${lines}`, "utf16le");
  if (start.startsWith("feff")) return Buffer.from(`\ufeff${lines}`, "utf16le").swap16();
  return Buffer.from(start === "efbbbf" ? `\ufeff${lines}` : lines);
}
