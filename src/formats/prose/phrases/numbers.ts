import { anyOf, phrase } from "./sentences.js";

const NUMBERS = `zero one two three four five six seven eight nine ten eleven twelve thirteen fourteen fifteen sixteen
  seventeen eighteen nineteen twenty thirty forty fifty sixty seventy eighty ninety`.split(/\s+/);
const ORDINALS = ["second", "third", "fourth", "fifth"];
const IN_WORDS = anyOf`(?:(${NUMBERS.slice(20).join("|")})[ -])?(${NUMBERS.join("|")})`;
const ONCE = anyOf`(?<!at |look |read |check )once(?=$|[^\w ]| (at|to|only|more|and|then|if|for|with|though)\b)`;
const ONE = anyOf`(?<!half |quarters? of )(an?|(?<=within )the)
  ( single|(?= (hundred|million|thousand|minute|hour|dollar)\b))`;
/** The units that do not count the first attempt. */
const RETURN = /re(?:vision|tr[yi]|writ|do|draft|work|turn|peat)\w*|(?:send-?back|do-?over)s?|more|extra|further|1 2th/;
const UNIT = phrase`${RETURN}|
  (?:attempt|tr(?:y|ie)|go|chance|round|iteration|pass|draft|version|run|shot|time|occasion)e?s?`;
const COUNT = anyOf`(\d{1,6})(?:th)? (?:(?!or |and |it )\w+ )??${UNIT}(?<!goes(?= back))(?: (?:of|to be) \w+)?|
  (?<=max(?:imum)?(?: attempts:)? |(?:after|at) the )(\d{1,6})(?:th|(?! \w))`;
const REPEATS = phrase`#.*(${RETURN}|(of|be) (chang|correct|fix))|revision.{0,8}#.*round`;
/** A verb for the work itself, and not for repeating it, that is the last one before "3 times". */
const DOES = /(\b(try|run|written|drafted|be done)|^(?!re|do)\w+ it)\b(?!.*\b(back|again|re))/;

const valueOfWord = (word = "zero", index = NUMBERS.indexOf(word)): number => (index < 20 ? index : (index - 18) * 10);

/** The text in lower case, with its numbers as plain digits: "half an hour" is "0.5 hour", and "twice" is "2 times". */
export function inDigits(text: string): string {
  return text
    .toLowerCase()
    .replace(/(?<=\d)[,_ ](?=\d{3}\b)| \(\d+\)/g, "")
    .replace(ONCE, "1 times")
    .replace(/\btwice\b/g, "2 times")
    .replace(/\ba couple of\b/g, "2")
    .replace(anyOf`(?<!\d |ty |-)${ORDINALS.join("|")}`, (word) => `${ORDINALS.indexOf(word) + 2}th`)
    .replace(IN_WORDS, (_, tens, unit) => `${valueOfWord(tens) + valueOfWord(unit)}`)
    .replace(ONE, "1")
    .replace(/\b(\d+)( \w+)? and a half\b/g, "$1.5$2")
    .replace(/\bhalf( an?\b|(?=.hour))/g, "0.5")
    .replace(/\b(?:a |(\d) )?quarters? of an?\b/g, (_, quarters = 1) => `${quarters / 4}`)
    .replace(/\b(\d+) hundred(?:(?: and)? (\d\d?))?\b/g, (_, hundreds, rest = 0) => `${hundreds * 100 + Number(rest)}`)
    .replace(/\b(\d[\d.]*) ?(?:k|thousand|(million))\b/g, (_, n, big) => `${Number(n + (big ? "e6" : "e3"))}`);
}

/**
 * How often the work may be repeated, by each count in the text. "3 attempts" and "try 3 times" count the first one;
 * "3 revisions" and "send it back 3 times" do not. A count that could be either gives both.
 */
export function returnsIn(text: string): number[] {
  const digits = inDigits(text);
  return [...digits.matchAll(COUNT)].flatMap(({ 0: found, 1: count, 2: value, index }) => {
    const [before, after, n] = [digits.slice(0, index), digits.slice(index), Number(count ?? value)];
    // In "send it back if a word is used twice", the count may be a part of the test.
    if (
      /(fewer|less) than $|\b(if|unless) [^,.(]*(?<!up to |at most |max\w* )$/.test(before) &&
      /time|attempt/.test(found)
    )
      return [n - 1, n];
    if (`${before}#${found}`.match(REPEATS)) return [n];
    if (!/time|occasion/.test(found) || DOES.test(before)) return [n - 1];
    return /^\dth|in all|total|altogether|the first/.test(after) ? [n - 1, n] : [n];
  });
}
