import { isNumber, type Json, tryParseJson } from "../../core/json.js";
import type { Input } from "../../core/plan.js";
import { type DiagnosticReport, quoted } from "../diagnostics.js";
import { asType, type InputType, TYPE_WORDS } from "../inputs.js";
import { type Bullet, bare, bulletsOf, type MarkdownLine } from "../markdown/lines.js";
import { withoutAbsent } from "../yaml/mapping.js";

const TYPES = new Map<string, InputType>([
  ...(["string", "number", "integer", "boolean", "array", "object"] as const).map((type) => [type, type] as const),
  ...["string[]", "number[]", "object[]", "list"].map((word) => [word, "array"] as const),
  ["text", "string"],
  ["bool", "boolean"],
]);
const TYPE_IN_WORDS: [RegExp, InputType][] = [
  [/^(an? |the )?(list|array) of\b/i, "array"],
  [/^(whether|true (if|when|to))\b/i, "boolean"],
  [/^(how many|(the )?((max(imum)?|min(imum)?) )?number of)\b/i, "number"],
];
const DECLARATION = /^[*`]{0,2}([\p{L}_][\p{L}\p{M}\p{N}_-]*)[*`]{0,2}\s*(?:(?::\*{0,2}|[–—-]\s)(.*)|(\(.*)|)$/u;
const DEFAULT = /(?:^|[,;]\s*)defaults?(?:\s*[:=]|\s+to\b|\s)\s*/i;
const FORM = "write: - name: what it is (string, required)";
const NEED = /^(required|optional)$/i;

/** Each bullet is `name: description (type, required, default: value)`, of which only the name is needed. */
export function readInputs(lines: MarkdownLine[], report: DiagnosticReport): Input[] {
  const bullets = bulletsOf(lines);
  const read = new Set(bullets.flatMap((bullet) => [bullet, ...bullet.below]).map(({ at }) => at.line));
  const stray = lines.find(({ text, at }) => !read.has(at.line) && (text.startsWith("|") || split(text).attributes));
  if (stray) report.warn(stray.at, "this line is not in a list item, so it declares nothing", { hint: FORM });

  const inputs = new Map<string, Input>();
  for (const bullet of bullets) {
    const input = readInput(bullet, report);
    if (input && inputs.has(input.name)) report.error(bullet.at, `the input ${quoted(input.name)} is declared twice`);
    else if (input) inputs.set(input.name, input);
  }
  return [...inputs.values()];
}

function readInput({ text, below, at }: Bullet, report: DiagnosticReport): Input | undefined {
  const [, name, described, undescribed] =
    DECLARATION.exec([text, ...below.map((line) => line.text.trim())].join(" ")) ?? [];
  if (!name) return report.error(at, `cannot read the input ${quoted(text)}`, { hint: FORM });
  const { description, attributes } = split((described ?? undescribed ?? "").trim());
  const [head = "", tail] = attributes.split(DEFAULT, 2);
  const written = tail?.replace(/,\s*(required|optional)$/i, "");
  const words = head.split(/[,;]/).flatMap((word) => bare(word).toLowerCase() || []);
  const unknown = words.find((word) => !TYPES.has(word) && !NEED.test(word));
  if (unknown !== undefined)
    report.unknown(at, "type", unknown, ["string", "number", "boolean", "string[]", "object", "required"]);

  const literal = written === undefined ? undefined : literalOf(written);
  const stated = words.map((word) => TYPES.get(word)).find(Boolean);
  const type = stated ?? typeOfValue(literal) ?? TYPE_IN_WORDS.find(([pattern]) => pattern.test(description))?.[1];
  const given = type === "string" && typeof literal !== "string" ? written : literal;
  const fallback = given === undefined || literal === null ? undefined : type ? asType(given, type) : given;
  if (type && written !== undefined && literal !== null && fallback === undefined) {
    report.error(at, `the default of ${quoted(name)} must be ${TYPE_WORDS[type]}, not ${quoted(written)}`);
  }
  const required = words.includes("required") && fallback === undefined;
  return withoutAbsent({ name, description: description || undefined, required, type, default: fallback });
}

/** Parentheses hold attributes only if they name one: `The topic (be specific)` has none. */
function split(text: string): { description: string; attributes: string } {
  const opening =
    /\((?=\s*(?:[`\w[\]]+\s*[,;]\s*(?:required|optional|default)|(?:required|optional)\s*[,;)]|defaults?\b|`?(?:string|text|number|integer|bool|boolean|object|array|list)(?:\[\])?`?\s*[,;)]))/i;
  const start = text.search(opening);
  const end = text.lastIndexOf(")");
  if (start < 0 || end < start) return { description: text, attributes: "" };
  const description = `${text.slice(0, start).trimEnd()}${text.slice(end + 1)}`.replace(/^[\s:–—-]+/, "");
  return { description, attributes: text.slice(start + 1, end).trim() };
}

function literalOf(written: string): Json {
  const text = written
    .trim()
    .replace(/^`(.*)`$/, "$1")
    .replace(/^“(.*)”$/, '"$1"');
  const json = tryParseJson(/^(true|false|null)$/i.test(text) ? text.toLowerCase() : text);
  if (json !== undefined) return json;
  return /^\[.*\]$/.test(text) ? text.slice(1, -1).split(",").map(bare) : bare(text);
}

function typeOfValue(value: Json | undefined): InputType | undefined {
  if (value === undefined || value === null || typeof value === "string") return undefined;
  if (typeof value === "object") return Array.isArray(value) ? "array" : "object";
  return isNumber(value) ? "number" : "boolean";
}
