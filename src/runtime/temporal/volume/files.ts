import { hash } from "node:crypto";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { codeOf, ReinError } from "../../../core/errors.js";
import { parseJson } from "../../../core/json.js";
import { unlessAbsent } from "../../../core/shortage.js";
import { refuseNewer } from "../../../store/versions.js";
import { createFileOnce, replaceFile, syncDirectory } from "../../../system/atomic-file.js";

// Several hosts share these files, so each is written whole under a name of its own and then moved into place.

/** Inside a task's folder, and inside the workspace. */
export const HOME = "state/temporal";

/** A short name that is safe in a path and in a workflow's id. */
export const nameFor = (content: string | Uint8Array): string => hash("sha256", content).slice(0, 24);

/** Replaces a file in one step that a power cut does not undo. */
export function writeDurably(dir: string, name: string, content: string | Uint8Array): void {
  replaceFile(join(dir, name), content);
  syncDirectory(dir);
}

/** The same, but a file that is there already stays. */
export function writeOnce(dir: string, name: string, content: string): void {
  createFileOnce(join(dir, name), content);
  syncDirectory(dir);
}

export function readIfPresent(file: string): Buffer | undefined {
  try {
    return readFileSync(file);
  } catch (error) {
    if (codeOf(error) === "ENOENT" || codeOf(error) === "ENOTDIR") return undefined;
    throw error;
  }
}

/** Parses a file of our own writing. Undefined when there is none. */
export function parseStored<T>(file: string, content: Buffer | undefined): T | undefined {
  try {
    return content && parseJson<T>(content.toString());
  } catch (error) {
    throw error instanceof SyntaxError ? new ReinError(`${file} is corrupt (${error.message})`) : error;
  }
}

export const readStored = <T>(file: string): T | undefined => parseStored(file, readIfPresent(file));

/** The same for one that carries its version. A task's `task.json` does so for all of that task's files. */
export function readVersioned<T extends { version: number }>(
  file: string,
  format: "temporalFiles" | "temporalTask" = "temporalFiles",
): T | undefined {
  const stored = readStored<T>(file);
  if (stored === undefined) return undefined;
  if (typeof stored?.version !== "number") throw new ReinError(`${file} is corrupt (it has no version)`);
  refuseNewer(format, file, stored);
  return stored;
}

/** The paths in a folder whose names start with `prefix`, in order of name. Drafts are left out. */
export function filesIn(dir: string, prefix = ""): string[] {
  const names = unlessAbsent(() => readdirSync(dir).sort()) ?? [];
  return names.filter((name) => name.startsWith(prefix) && !name.startsWith(".")).map((name) => join(dir, name));
}

export const readAll = <T>(dir: string): T[] => filesIn(dir).flatMap((file) => readStored<T>(file) ?? []);
