import type { Position } from "../../../core/plan.js";
import type { MarkdownLine } from "../../markdown/lines.js";

/** A global, case-insensitive pattern, which may be made of others. Line breaks in it are ignored. */
export function phrase(parts: TemplateStringsArray, ...values: (string | RegExp)[]): RegExp {
  const groups = values.map((value) => `(?:${typeof value === "string" ? value : value.source})`);
  return new RegExp(String.raw(parts, ...groups).replace(/\n */g, ""), "gi");
}

/** A `phrase` of whole words. */
export const anyOf: typeof phrase = (...pattern) => phrase`\b${phrase(...pattern)}\b`;

/** A test that a text has no words but these, which leaves no room for a second meaning. */
export function onlyWords(words: string): (text: string) => boolean {
  const known = new RegExp(`^(?:${words.trim().replace(/\s+/g, "|")})$`, "i");
  return (text) => (text.replace(/n['’]t\b/gi, " not").match(WORD) ?? []).every((word) => known.test(word));
}

/** No phrase is this long, and the limit keeps every pattern fast. */
export const LONGEST_SENTENCE = 600;
export const WORD = /[\p{L}\p{M}\p{N}]+/gu;
const END = /(?<!\b(?:e\.g|i\.e|vs|max|approx|dr|mrs?|ms))[.!?;]["”')*]*(?=\s|$)/gi;
const MARKER = /^\s*(?:[-*+]|\d+[.)]|#+)\s+/;
const NO_APOSTROPHE = /\b(do|does|did|is|are|was|has|have|ca|wo)nt\b/gi;
const QUOTATION = /"[^"]*"|“[^“”]*”|(?<![\p{L}}])'[^']*'(?!\p{L})|(?<![\w}])`(?!\{|\w+_\w+`)[^`]*`/gu;

export const CLAUSE_START = phrase`(?<=^|[,:(–—] ?|\b(and|then|but|so|please|kindly|now|also|just) )`;
const DENIAL = phrase`(${CLAUSE_START}(do not|don't|never)(?! forget| skip| go)|no need)\b((?! and )[^,:])*$|
  (?<!\bif .*)(\b(no|not|never|without)|n't) ((need|require)s? [^,]*|(run|human) )?$`;
const DENIAL_AFTER = /^[\w -]{0,40}?(not|n't) (needed|required|necessary)/i;
const WRITING_VERB = anyOf`(re)?write|draft|create|produce|generate|format|list|explain|describe|summari[sz]e|sum|add|
  discuss|suggest|recommend|propose|mention|remind|fill|think|turn|record|plan|arrange|note|draw|sort|include|state|
  prepare|combine|choose|rank|thank|use|identify|find|compare|estimate|calculate|end|flag|cover|
  (set|work|lay|pull|pick|point)( it)? out|(?<!and )(say|give|put|make(?! sure| it))|tell(?! us| you)|
  analy[sz]e|research|translate|extract|build|advise|(start|finish|lead)( the \w+)? with`;
const CONTROL_VERB = anyOf`a?wait|pause|stop|hold|get|have|ask|let|send|show|submit|seek|obtain|request|redo|
  retry|try|return|reject|go|take|skip|don't|if|unless|
  (put|give)(?=( \S+){1,4} (to (the|him|her|me)|in front|final|last ))`;
/** A verb that asks for a text by its object: "Devise a quiz", "Weave it into a speech". */
const OTHER_VERB = phrase`(?<=^|, )(?!(be|\w+s|wh\w+|once|only|for|with|on|in|and|so) )\w+
  (?= (up |out )?(with )?(an?|how|what) | .{1,40} (into|down to) )`;
/** Only a clear request for a text counts, because it hides the cues that follow it. */
export const WRITES = phrase`(?!${CONTROL_VERB})(${CLAUSE_START}${WRITING_VERB}|${OTHER_VERB})
  (?! ((?!wh)\w+ )?(is|has|have to|must|needs|approves|signs) )|^it (should|must)`;
const NEXT_ACTION = phrase`\b(then|but)\b|(,|\band) (?=${CONTROL_VERB})`;
/** What follows is the subject of a text, even if it sounds like an order. */
export const REPORTS = phrase`: |\b(how|why|whether|what|which|who|where|and when|that|about|asking|
  advi[cs]e|(say|tell|mention|remind|explain)(ing)?)\b`;

/** What a text is to ask of its readers: "ask them to sign and send it back". */
const TO_READERS = phrase`\b(ask|tell|remind)(ing)? (them|people|everyone|\w+s) (not )?to (?!approv|ok|review|sign.?off)
  (?!.*\b(then|my|and (wait|hold|pause|stop|don't|do not))\b)`;

/** The words that a rule matched. */
export interface MatchedText {
  text: string;
  at: Position;
}

/** Its text is on one line, without emphasis or final punctuation. */
export interface Sentence extends MatchedText {
  /** `text` with quotations blanked out, because quoted words are not instructions. Offsets match `text`. */
  unquoted: string;
  /** It asks the model for a text. */
  writes: boolean;
  /** It or an earlier sentence of its paragraph does. */
  followsWriting: boolean;
  /** It ends in a question mark. */
  asks: boolean;
}

export interface Phrase extends MatchedText {
  sentence: Sentence;
  match: RegExpExecArray;
  /** The rest of the sentence. Only `after` has its quotations. */
  before: string;
  after: string;
  /** `negated`: "no sign-off is needed". `reported`: "say why it needs sign-off". `object`: "list the approvals". */
  force: "meant" | "negated" | "reported" | "object";
}

/** The sentences outside fences and block quotes. One may run over several lines. */
export function sentencesOf(lines: MarkdownLine[]): Sentence[] {
  const runs: MarkdownLine[][] = [];
  let last = "";
  for (const line of lines) {
    const isProse = !line.isCode && !/^\s*(>|$)/.test(line.text);
    // People who write one instruction per line often omit the full stops.
    const continues =
      last.trim().includes(" ") &&
      !MARKER.test(line.text) &&
      (/^\s*[^A-Z\s]/.test(line.text) || /\b(the|to|with|a|and|of)\s*$/.test(last));
    if (isProse && continues) runs.at(-1)?.push(line);
    else if (isProse) runs.push([line]);
    last = isProse ? line.text.slice(-80) : "";
  }
  return runs.flatMap(split);
}

/** Every match of the pattern outside quotations. */
export function phrasesIn(sentences: Sentence[], pattern: RegExp): Phrase[] {
  return sentences.flatMap((sentence) =>
    [...sentence.unquoted.matchAll(pattern)].map((match) => {
      const { text, unquoted, at } = sentence;
      const end = match.index + match[0].length;
      const around = { before: unquoted.slice(0, match.index), after: text.slice(end) };
      const force = forceOf(sentence, match.index);
      return { sentence, match, text: text.slice(match.index, end).trim(), ...around, at, force };
    }),
  );
}

/** Those that are neither denied nor the subject of a text. */
export const meantPhrases = (sentences: Sentence[], pattern: RegExp): Phrase[] =>
  phrasesIn(sentences, pattern).filter(({ force }) => force === "meant" || force === "object");

function forceOf({ unquoted, followsWriting }: Sentence, at: number): Phrase["force"] {
  if (unquoted.slice(0, at).match(DENIAL) || DENIAL_AFTER.test(unquoted.slice(at))) return "negated";
  const readers = unquoted.search(TO_READERS);
  if (followsWriting && readers >= 0 && readers < at) return "reported";
  const last = (pattern: RegExp): number =>
    [...unquoted.matchAll(pattern)].findLast(({ index, 0: found }) => index + found.length <= at)?.index ?? -1;
  const verb = last(WRITES);
  if (verb < 0 || last(NEXT_ACTION) > verb) return "meant";
  return last(REPORTS) >= verb ? "reported" : "object";
}

function split(run: MarkdownLine[]): Sentence[] {
  const bare = run.map(({ text }) => text.replace(MARKER, "").replace(/\*+/g, "").replace(/\s+/g, " ").trim());
  const texts = bare.map((text) => text.replace(NO_APOSTROPHE, "$1n't"));
  const whole = texts.join(" ");
  const masked = whole.length > 100 * LONGEST_SENTENCE ? whole : whole.replace(QUOTATION, blank);
  const sentences: Sentence[] = [];
  let [start, line, lineStart] = [0, 0, 0];
  for (const { index, 0: stop } of [...masked.matchAll(END), { index: whole.length, 0: "" }]) {
    while (line < run.length - 1 && lineStart + (texts[line]?.length ?? 0) <= start)
      lineStart += (texts[line++]?.length ?? 0) + 1;
    const end = Math.min(index, start + LONGEST_SENTENCE);
    const at = run[line]?.at;
    const [text, unquoted] = [whole.slice(start, end), masked.slice(start, end).replaceAll("’", "'")];
    const writes = unquoted.search(WRITES) >= 0;
    const followsWriting = writes || sentences.at(-1)?.followsWriting === true;
    if (at && end > start) sentences.push({ text, unquoted, writes, followsWriting, asks: stop[0] === "?", at });
    start = index + stop.length + 1;
  }
  return sentences;
}

const blank = (quotation: string): string => `"${"_".repeat(Math.max(0, quotation.length - 2))}"`;
