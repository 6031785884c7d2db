import type { Position } from "../../../core/plan.js";
import type { MarkdownLine } from "../../markdown/lines.js";

/** A case-insensitive pattern for `phrasesIn`, which may be made of others. */
export function phrase(parts: TemplateStringsArray, ...values: (string | RegExp)[]): RegExp {
  const groups = values.map((value) => `(?:${typeof value === "string" ? value : value.source})`);
  return new RegExp(String.raw(parts, ...groups), "gi");
}

/** No phrase is this long, and the limit keeps every pattern fast. */
export const LONGEST_SENTENCE = 600;
const END = /(?<!\b(?:e\.g|i\.e|vs|max|approx|dr|mrs?|ms))[.!?;]["”')*]*(?=\s|$)/gi;
export const WORD = /[\p{L}\p{M}\p{N}]+/gu;
const MARKER = /^\s*(?:[-*+]|\d+[.)]|#+)\s+/;
const NO_APOSTROPHE = /\b(do|does|did|is|are|was|were|has|have|had|ca|wo|could|should|would|must|need)nt\b/gi;
const QUOTATION = /"[^"]*"|“[^“”]*”|(?<![\p{L}}])'[^']*'(?!\p{L})|(?<![\w}])`(?!\{|\w+_\w+`)[^`]*`/gu;

/** An order not to, or a negation just before the phrase: "note what is not working for each port" has neither. */
const DENIAL = phrase`((^|[,:] |\b(and|but|please) )(do not|don't|never|avoid|skip)(?! forget| fail| skip)|no need|instead of|rather than)\b((?! and )[^,:])*$|(?<!\bif .*)(\b(no|not|never|without)|n't) ((need|require)s? [^,]*|(to be|run|human|manual) )?$|^no \w+ $`;
const DENIAL_AFTER = phrase`^[\w -]{0,40}?((not|n't|longer) (be )?(needed|required|necessary)|is (unnecessary|optional))`;
const WRITING_VERB = phrase`(re)?write|draft|compose|create|generate|prepare|produce|explain|describe|summari[sz]e|list|outline|research|analy[sz]e|design|build|discuss|compare|estimate|calculate|translate|suggest|recommend|define|mention|identify|extract|count|rank|thank|record|report|highlight|update|cover|sort|format|convert|propose|introduce|apologi[sz]e|(finish|close)( the \w+)? with|announce|draw up|^fill (in|out)|lead (on|with)|think (of|up)|come up with|boil|condense|combine|merge|weave|sum up|(set|work|lay|pull)( it| the (?!three)\w+)? out|(mark|show)(?= (where|which|how|who))`;
const GENERAL_VERB = phrase`(make|give|put|tell|add|include|note|say|state|name|pick|choose|find|plan|end|use|remind|advise|warn|word|flag)(?! (it|this|sure|(me|us|(?<=give )(him|her))(?! (an?|wh\w+|how) )|you|up|.* in front of|(\S+ ){1,3}(on hold|to (the \w+|him|her)( and|$)))\b)`;
const NO_WORK = phrase`^(?!(be|play|send|show|get|have|ask|let|seek|obtain|requ\w+|take|a?wait|hold|\w+s|if|when|once|only|not|for|the|below|above|under|over|with(out)?|on|after) )`;
/** Asks for a text by its verb (unlike "Design lead approves"), its object ("Devise a quiz") or its name. */
export const WRITES = phrase`(^|[,:] |\band (?<!(^(we|I|the|this|our|my|s?he|they|pause|wait|stop|hold)|\b(has to|must|can))\b.*))(please |also |then |now )?(${WRITING_VERB}|${GENERAL_VERB})\b(?!-| ((?!wh)\w+ )?(is|has|(have|need) to|must|will|needs|requires|approves|signs|to be)\b)|(should|must|needs to) (say(?= that)|state|explain|tell|remind|warn)|^it (should|must) (ask|say)|${NO_WORK}(\w+(?= (up |out |down |with )?(an?|some|how|what) | .{1,45} into )|(\w+ ){0,2}(sheet|notice|sign|note|letter|card|list)(?=$|:| (for|with|on) ))`;
const NEXT_ACTION = phrase`\b(then|but)\b|(,|\band) (?=(don't|do not|get|have|ask|wait|send|submit|show|pause|stop|hold|let|go|redo|retry|obtain|seek|hand|if|unless|(?!wh)\w+ (it|this))\b)`;
const REPORTS = phrase`: |^ them to |\b(how|why|whether|what|which|who|where|and when|that|about|(ask|tell|say|explain)ing)\b`;
/** What follows, up to a comma or "then", is all a part of the text, "and wait" included. */
const QUOTES = phrase`: |\b((where|how) (\w+ ){0,2}(should|to)|(tell|ask|remind|warn)ing .*\bto|them to|the \w+ to confirm)\b(?!.*(, (?!and to)|then))`;
const SAYING = phrase`((?<!without |by |before |^)\b(saying|stating|noting) (?!yes|ok|so\b)|^(start|begin|open|keep|put)\b.*\b(about|including) )(?!.*(, |then |(?<! to \w+ )and (get|wait|have|ask|send|hold|stop|$)))`;
const ENDS_OBJECT = phrase`\b(once|after|until|unless|if|when|before|pending)\b|(?<!needed|required) for (\S+ ){0,4}$`;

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

/** Every match of the pattern outside quotations. It must have the flag `g`. */
export function phrasesIn(sentences: Sentence[], pattern: RegExp): Phrase[] {
  return sentences.flatMap((sentence) =>
    [...sentence.unquoted.matchAll(pattern)].map((match) => {
      const { unquoted, at } = sentence;
      const end = match.index + match[0].length;
      const [before, text, after] = [
        unquoted.slice(0, match.index),
        sentence.text.slice(match.index, end),
        sentence.text.slice(end),
      ];
      return { sentence, match, text: text.trim(), before, after, at, force: forceOf(unquoted, before) };
    }),
  );
}

export const findMeantPhrase = (sentences: Sentence[], pattern: RegExp): Phrase | undefined =>
  phrasesIn(sentences, pattern).find(({ force }) => force === "meant" || force === "object");

/** A test that a text has no words but these, which leaves no room for a second meaning. */
export function onlyWords(words: string): (text: string) => boolean {
  const known = new RegExp(`^(?:${words.trim().replace(/\s+/g, "|")})$`, "i");
  return (text) => (text.replace(/n['’]t\b/gi, " not").match(WORD) ?? []).every((word) => known.test(word));
}

function forceOf(sentence: string, before: string): Phrase["force"] {
  if (before.match(DENIAL) || sentence.slice(before.length).match(DENIAL_AFTER)) return "negated";
  if (before.match(SAYING)) return "reported";
  const last = (pattern: RegExp) =>
    [...sentence.matchAll(pattern)].findLast(({ index, 0: found }) => index + found.length <= before.length);
  const [verb, action] = [last(WRITES), last(NEXT_ACTION)];
  const object = before.slice(verb && verb.index + verb[0].length);
  if (!verb || (action && action.index > verb.index && !object.match(QUOTES))) return "meant";
  return object.match(REPORTS) || /say|state|warn|remind/i.test(verb[0])
    ? "reported"
    : object.match(ENDS_OBJECT)
      ? "meant"
      : "object";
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
    if (at && end > start)
      sentences.push({ text, unquoted, writes: unquoted.search(WRITES) >= 0, asks: stop[0] === "?", at });
    start = index + stop.length + 1;
  }
  return sentences;
}

const blank = (quotation: string): string => `"${"_".repeat(Math.max(0, quotation.length - 2))}"`;
