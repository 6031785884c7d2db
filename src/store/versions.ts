import { NewerFormat } from "../core/errors.js";
import { isObject, type JsonObject, tryParseJson } from "../core/json.js";
import { PLAN_VERSION } from "../core/plan.js";

// Temporal's sandbox imports this file, so it does no I/O.

/**
 * Each JSON format of Rein's own, with the version that this release writes. A database's is its number of migrations.
 * Raise one when an earlier release would misread the new shape, and go on reading the old.
 */
export const VERSIONS = {
  plan: PLAN_VERSION,
  callback: 1,
  child: 1,
  pulse: 1,
  openRequest: 1,
  daemon: 1,
  process: 1,
  provenance: 1,
  skillSources: 1,
  temporalFiles: 1,
  temporalTask: 2,
  workflowInput: 1,
} as const;

type StoredFormat = keyof typeof VERSIONS;

export type Versioned<T> = T & { version: number };

export const versioned = <T extends object>(format: StoredFormat, fields: T): Versioned<T> => ({
  version: VERSIONS[format],
  ...fields,
});

/** `where` names the file or record in the error message. */
export function refuseNewer(format: StoredFormat, where: string, { version }: { version?: unknown }): void {
  if (Number(version) > VERSIONS[format]) throw new NewerFormat(where, Number(version), VERSIONS[format]);
}

/** Undefined for a file that is missing, truncated or not an object. It throws for a newer format. */
export function parseVersioned(format: StoredFormat, file: string, text: string | undefined): JsonObject | undefined {
  const stored = tryParseJson(text ?? "");
  if (!isObject(stored)) return undefined;
  refuseNewer(format, file, stored);
  return stored;
}
