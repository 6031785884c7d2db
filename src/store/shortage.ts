import { codeOf } from "../core/errors.js";

const SHORTAGES = ["EMFILE", "ENFILE", "ENOMEM", "EAGAIN"];

/**
 * Undefined when `look` fails, as it does for what is not there. A lack of descriptors, memory or processes is
 * thrown: it says nothing of what was looked for, and must not pass for its end.
 */
export function unlessAbsent<T>(look: () => T): T | undefined {
  try {
    return look();
  } catch (error) {
    if (SHORTAGES.includes(codeOf(error) ?? "")) throw error;
    return undefined;
  }
}
