import { isObject, parseJson, stringifyJson, tryParseJson } from "../core/json.js";
import type { Result } from "../core/result.js";
import type { Step } from "../core/stores.js";

// Most results are a model's answer, which is already stored as a step. Such a result names the step instead.

/** A value up to this long is stored as it is, which spares a read. */
const SHORT_CHARS = 100;

export interface StoredAnswer<Id> {
  step: Id;
  text: string;
}

export interface ResultOrRef<Id> extends Result {
  /** The step whose answer is the value: as text, or parsed. */
  answer?: { text: Id } | { json: Id };
}

export function answerIn(step: Step | undefined): string | undefined {
  const text = step?.kind === "answer" && isObject(step.value) ? step.value.text : undefined;
  return typeof text === "string" ? text : undefined;
}

/** The result with a reference in place of its value, if that is the answer. */
export function referToAnswer<Id>(result: Result, answer: StoredAnswer<Id> | undefined): ResultOrRef<Id> | undefined {
  const { value, file } = result;
  if (!answer || file !== undefined || answer.text.length <= SHORT_CHARS) return undefined;
  const named = { ...result, value: null };
  if (typeof value === "string") return value === answer.text ? { ...named, answer: { text: answer.step } } : undefined;
  const isParsed = stringifyJson(value) === stringifyJson(tryParseJson(answer.text));
  return isParsed ? { ...named, answer: { json: answer.step } } : undefined;
}

export function resolveAnswer<Id>({ answer, ...result }: ResultOrRef<Id>, read: (step: Id) => string): Result {
  return answer ? { ...result, value: "text" in answer ? read(answer.text) : parseJson(read(answer.json)) } : result;
}
