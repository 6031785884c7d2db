import { isDeepStrictEqual } from "node:util";
import { isNumber, type Json } from "../../../core/json.js";
import { parseExactNumber } from "../../inputs.js";
import { likeliest, ofType, shared, stemsOf } from "../names.js";
import { sourceAt, type ValueSource } from "../placeholders.js";
import { leadingName, type PhraseContext } from "./context.js";
import { anyOf, LONGEST_SENTENCE, phrase } from "./sentences.js";

export type ComparisonOperator = "==" | "<" | "<=" | ">" | ">=" | "contains";

export type Predicate =
  | { is: "true" | "given"; of: ValueSource }
  | { is: ComparisonOperator; of: ValueSource; value: Json }
  | { is: "not"; test: Predicate }
  | { is: "and" | "or"; tests: Predicate[] };

const OR = /,? (?:or(?! equal)|\|\|) (?:if |when )?/gi;
const AND = /,? (?:and|but|&&) (?:if |when )?/gi;
const NEGATION_PREFIX = /^((is|are|was)( not|n['’]t)|(does|do)( not|n['’]t)|has no|not) |^!(?==)/i;
const STATES: [RegExp, "true" | "given", boolean][] = [
  [/^(set to |equals? |={1,2} ?)?(true|yes|on|enabled|checked|requested)$/i, "true", true],
  [/^(set to |equals? |={1,2} ?)?(false|no|off|disabled|unchecked)$/i, "true", false],
  [/^(|set|given|provided|present|specified|supplied|available|non-?empty|exists?)$/i, "given", true],
  [/^(empty|missing|absent|blank|unset)$/i, "given", false],
];
const COMPARISONS: [RegExp, ComparisonOperator][] = [
  [/^(>=|at least\b|(greater|more) than or equal to\b)/i, ">="],
  [/^(<=|at most\b|less than or equal to\b)/i, "<="],
  [/^(>|((greater|more|higher|larger) than|above|over|exceeds?)\b)/i, ">"],
  [/^(<|((less|fewer|lower|smaller) than|below|under)\b)/i, "<"],
  [/^(contains?|includes?|mentions?|says?)\b( the (word|text|phrase)\b)?/i, "contains"],
  [/^(={1,3}|(equals?( to)?|set to|exactly)\b|)/i, "=="],
];

const NEGATIVE = anyOf`(can)?not|no|non|never|nobody|without|out.of|false|(?<=is )off|un(tick|check)ed|disabled?|
  skip(ped)?|omit(ted)?|ignore|leave|miss|\w+n['’]t`;
/** These add nothing to an input's name but yes or no. */
const YES_OR_NO = anyOf`${NEGATIVE}|true|yes|ticked|checked|enabled|chosen|requested|asked|set|already|yet`;
const NOT_YET = /\b((need|yet|still|forgot|want|ha[sv])\w* to|to be|needs? \w+ing)\b/i;
/** These may turn an input's meaning round: "fell short of the target" for `hit_target`. */
const CONTRARY = stemsOf(
  "short miss fail below under over first new other own away outside off few free behind longer",
);

/** Two negative words cancel out: "do not skip". */
export const isNegative = (text: string): boolean => (text.match(NEGATIVE)?.length ?? 0) % 2 === 1;
export const negated = (test: Predicate, isDenied: boolean): Predicate =>
  !isDenied ? test : test.is === "not" ? test.test : { is: "not", test };

/** Parses an English condition: a name and a predicate, optionally joined to more by `and` or `or`. */
export function parseTest(text: string, reader: PhraseContext): Predicate | undefined {
  if (text.length > LONGEST_SENTENCE) return undefined;
  let subject: ValueSource | undefined;
  const alternatives: Predicate[] = [];
  for (const alternative of alternativesIn(text, reader)) {
    const tests: Predicate[] = [];
    for (const part of cut(alternative, AND)) {
      // "above 1 and below 5" names its subject once.
      const test: Predicate | undefined =
        parseSingle(part.trim(), reader) ?? (subject && predicateOn(subject, part.replace(/^is /i, ""), false));
      if (!test) return undefined;
      subject = sourcesOf(test).at(-1);
      tests.push(test);
    }
    alternatives.push(combined("and", tests));
  }
  return combined("or", alternatives);
}

export function sourcesOf(test: Predicate): ValueSource[] {
  if ("of" in test) return [test.of];
  return "test" in test ? sourcesOf(test.test) : test.tests.flatMap(sourcesOf);
}

function parseSingle(text: string, reader: PhraseContext): Predicate | undefined {
  const denied = /^(?:not |!)(.+)/i.exec(text)?.[1];
  const whole = denied ? parseSingle(denied, reader) : booleanIn(text, reader);
  const subject = subjectOf(text, reader);
  if (whole || !subject) return whole && negated(whole, denied !== undefined);
  const rest = subject.rest.trim();
  const isDenied = NEGATION_PREFIX.test(rest);
  const claim = rest.replace(NEGATION_PREFIX, "").replace(/^(?:is|are|was|has been) /i, "");
  const test = predicateOn(subject.of, claim, claim !== rest);
  return test && negated(test, isDenied);
}

/** A boolean input, in the words of its name or description: "the guest needs parking". */
function booleanIn(text: string, { inputs }: PhraseContext): Predicate | undefined {
  const input = likeliest(text, ofType(inputs.all, "boolean"));
  if (!input || /[_"“=<>]/.test(text.replace(input.name, ""))) return undefined;
  const [name, described] = [stemsOf(input.name), stemsOf(input.description)];
  const said = stemsOf(text.replace(YES_OR_NO, ""));
  const isOwn = (stem = ""): boolean => shared([stem], [...name, ...described]).length > 0;
  const others = said.filter((stem) => !isOwn(stem));
  // The last word carries the claim: "pays by cash" is not "pays by card", nor "the local depot is shut" `local`.
  const isNamed = shared(name, said).length === name.length || shared(described.slice(-1), said).length > 0;
  const isSame =
    others.length === 0 ||
    (isNamed && others.length <= said.length / 2 && (isOwn(said.at(-1)) || !/\b(is|are|we|they)\b|'s/.test(text)));
  const differs = CONTRARY.some(
    (stem) => others.includes(stem) || (shared(name, described).includes(stem) && !said.includes(stem)),
  );
  const isContrary = differs || others.some((stem) => isOwn(stem.replace(/^(un|dis|in)/, "")));
  // A negation may be a part of a negative name, and "needs to be paid" is not `paid`.
  const declared = `${input.name.replaceAll("_", " ")} ${input.description}`;
  const isAmbiguous = declared.match(NEGATIVE)
    ? !text.includes(input.name)
    : NOT_YET.test(text) && !NOT_YET.test(declared);
  if (!isSame || isContrary || isAmbiguous || (text.match(NEGATIVE)?.length ?? 0) > 1) return undefined;
  return negated({ is: "true", of: { input, keys: [] } }, isNegative(text));
}

function predicateOn(of: ValueSource, claim: string, hasVerb: boolean): Predicate | undefined {
  const isText = of.input?.type === "string";
  for (const [pattern, is, holds] of STATES) {
    const word = of.input?.type === "boolean" ? claim.replace(/["'`“”]/g, "") : claim;
    if (!pattern.test(word) || (isText && is === "true" && !/true|false|yes|no\b/i.test(claim))) continue;
    return negated({ is, of }, !holds);
  }
  if (of.input?.type === "boolean") return undefined;
  for (const [pattern, is] of COMPARISONS) {
    const operator = pattern.exec(claim)?.[0];
    if (operator === undefined) continue;
    const written = claim.slice(operator.length).trim();
    const values = cut(written, /,? or |, /gi).map(valueIn);
    // "the review is positive" asks for judgement, where `is "positive"` and `is POSITIVE` name the answer.
    const isJudgement =
      of.step && of.keys.length === 0 && /^\p{Ll}/u.test(written) && !/^(=|equal|contain)/i.test(operator);
    const fits = (value: Json | undefined): value is Json =>
      value !== undefined && (!/[<>]/.test(is) || isNumber(value));
    if (isJudgement || (operator === "" && !hasVerb) || !values.every(fits)) return undefined;
    const tests = values.map((value) => ({ is, of, value }));
    return combined("or", tests);
  }
  return undefined;
}

export function subjectOf(text: string, reader: PhraseContext): { of: ValueSource; rest: string } | undefined {
  const plain = text.replace(/^the (?:value of )?/i, "");
  const [placeholder, path = ""] = /^`?\{{0,2} ?((?:inputs|steps)\.[\p{L}\p{N}_.[\]-]+) ?\}{0,2}`?/u.exec(plain) ?? [];
  const of = sourceAt(path, reader);
  if (placeholder) return of && { of, rest: plain.slice(placeholder.length) };
  const input = leadingName(plain.replace(/^input (?!is\b)/i, ""), reader.inputs);
  if (input && !/^\w/.test(input.rest))
    return { of: { input: input.found, keys: [] }, rest: input.rest.replace(/^ (input|flag|option|list)\b/i, "") };
  const step = leadingName(plain.replace(/^(?:output|result) of (?:the )?/i, ""), reader.steps);
  const rest = step?.rest.replace(/^( step)?(['’]s)?( output| result)?/i, "");
  return step && rest ? { of: { step: step.found, keys: [] }, rest } : undefined;
}

/** A quotation, a number, or one word. */
function valueIn(text: string): Json | undefined {
  const written = text.trim();
  const quotation = /^(?:"([^"]*)"|“([^”]*)”|'([^']*)'|`([^`]*)`)$/.exec(written);
  if (quotation) return quotation.slice(1).join("");
  return (
    parseExactNumber(written.replace(/,(?=\d{3})/g, "")) ?? (/^[\p{L}\p{N}_-]+$/u.test(written) ? written : undefined)
  );
}

/** A lone value belongs to the preceding comparison, as in `depth is "deep" or "moderate"`. */
function alternativesIn(text: string, { inputs }: PhraseContext): string[] {
  const parts: string[] = [];
  for (const part of cut(text, OR)) {
    const [head = ""] = cut(part, AND);
    const isValue = valueIn(head) !== undefined && (/^["'“]/.test(head) || !inputs.get(head));
    parts.push(isValue && parts.length > 0 ? `${parts.pop()} or ${part}` : part);
  }
  return parts;
}

/** Splits outside quotations. */
function cut(text: string, separator: RegExp): string[] {
  const either = phrase`("[^"]*"|“[^”]*”|(?<!\w)'[^']*')|${separator}`;
  return text.replace(either, (_, quotation) => quotation ?? "\n").split("\n");
}

/** A test that is stated twice counts once. */
export function combined(is: "and" | "or", tests: Predicate[]): Predicate {
  const [first] = tests;
  return first && tests.every((test) => isDeepStrictEqual(test, first)) ? first : { is, tests };
}
