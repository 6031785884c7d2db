import { phrase } from "./sentences.js";

const NUMBERS = `zero one two three four five six seven eight nine ten eleven twelve thirteen fourteen fifteen sixteen
  seventeen eighteen nineteen twenty thirty forty fifty sixty seventy eighty ninety`.split(/\s+/);
const ORDINALS = ["second", "third", "fourth", "fifth", "sixth"];
const IN_WORDS = new RegExp(`\\b(?:(${NUMBERS.slice(20).join("|")})[ -])?(${NUMBERS.join("|")})\\b`, "g");
const ONCE = phrase`(?<!\bat |(check|look|read)\w* (it )?)\bonce(?=$|[^\w ]| (at|to|only|more|and|then|if|max|but|though|for|with|[–—-]))`;
const ONE = phrase`(?<!half |of )\b(an?|(?<=within )the) (single |(?=(hundred|million|thousand|minute|hour|day|week|dollar)\b))`;
/** The units that do not count the first attempt. */
const RETURN = "re(?:vision|tr[yi]|writ|-?do|draft|work|-?run|turn|peat|submi|ject)|send-?back|correction|loop";
const UNIT = phrase`(?:attempt|tr(?:y|ie)|goe?|chance|round|iteration|pass|draft|version|cycle|run|shot|time|occasion)e?s?\b|${RETURN}\w*`;
const COUNT = phrase`\b(?<!out of |/)(\d{1,6})(?:th)? (?:(?!or |and |it )\w+ )??${UNIT}(?<!goes(?= back))(?: (?:of|to be) \w+)?|(?:\b(?:max\w*|limit|cap)(?: number of| of)?(?: ${UNIT})?(?::| is| at| =)?|${UNIT}:) (\d{1,6})\b(?! \w)`;
const REPEATS = phrase`\b(${RETURN}|more|extra|further|1 2th|(of|be) (chang|correct|fix|edit))`;
/** A verb for the work itself, and not for repeating it, that is the last one before "3 times". */
const DOES = phrase`(\b(try|tried|runs?|written|drafted|done)|(^|only |can )(?!re|do)\w+ it)\b(?!.*\b(back|again|round|re\w+))`;

function valueOfWord(word = "zero"): number {
  const index = NUMBERS.indexOf(word);
  return index < 20 ? index : (index - 18) * 10;
}

/** The text in lower case, with its numbers as plain digits: "half an hour" is "0.5 hour", and "twice" is "2 times". */
export function inDigits(text: string): string {
  return text
    .toLowerCase()
    .replace(/(?<=\d)[,_ ](?=\d{3}\b)/g, "")
    .replace(ONCE, "1 times")
    .replace(/\btwice\b|\b(\d)x\b/g, (_, times = 2) => `${times} times`)
    .replace(/\ba couple of\b/g, "2")
    .replace(/(?<!\d |ty |-)\b(second|third|fourth|fifth|sixth)\b(?! of)/g, (word) => `${ORDINALS.indexOf(word) + 2}th`)
    .replace(/ \(\d+\)/g, "")
    .replace(IN_WORDS, (_, tens, unit) => `${valueOfWord(tens) + valueOfWord(unit)}`)
    .replace(ONE, "1 ")
    .replace(/\b(\d+)( \w+)? and a half\b/g, "$1.5$2")
    .replace(/\b(?:a )?half(?: an?\b|(?=[ -]hour))/g, "0.5")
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
    if (found.match(REPEATS) || (/round/.test(found) && /revision/.test(before))) return [n];
    if (!/time|occasion/.test(found) || before.match(DOES)) return [n - 1];
    return /^\dth|in all|total|altogether|(counting|including) the/.test(after) ? [n - 1, n] : [n];
  });
}
