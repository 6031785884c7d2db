import type { Input } from "../../../core/plan.js";
import { quoted } from "../../diagnostics.js";
import { bare } from "../../markdown/lines.js";
import { likeliest, ofType } from "../names.js";
import { type ForEachItem, pathOf, sourceAt } from "../placeholders.js";
import type { Line, ProseStep } from "../steps.js";
import { type PhraseContext, reportUnclear } from "./context.js";
import { IN_PARALLEL, isSequential, ONE_AT_A_TIME, patternLine } from "./parallel.js";
import { anyOf, type MatchedText, type Phrase, phrase, phrasesIn } from "./sentences.js";

const EACH = anyOf`((for)?each|every(one|body)?|per)(?! (\d+|two|other|cent|time|head|hour|week|month|year|morning|
  night(?! we)))`;
const SEPARATELY = anyOf`${IN_PARALLEL}(?! (with|to|as)\b)|${ONE_AT_A_TIME}|(one|an?) \w+ at a time|individually|singly|
  (?<!(list|show) (\w+ )?)separately|independently|(?<!s )apiece|fan[ -]out|(loop|iterate) (over|through)|
  then (for )?(the )?next|so on (down|until|to)|(repeat|same)( \w+)? (for|with) (all|every\w*|each|the next)|
  (?!step|side|line|hour|day|week|month)(?<noun>\w+).(by|after).\k<noun>`;
/** These say "separately" only beside "each". */
const HINTS = anyOf`separate(?! the| what)|individual|personal|apiece|(its|'s|his|her|their|very) own|at once|
  (for|do) all|(go|work)(ing)? (through|down)|the next(?= one|,| until)|one (to an?|for)`;
const NAMING_THE_LIST = phrase`\b(?:for (?:each|every)(?:(?: [\w-]+){0,3}? (?:in|of|from|on)(?: [\w-]+){0,3}?|
  \s[\w-]+)?:? \(?|(?:fan\w*[ -]out|iterate|loop)\b[^{}]{0,40}?)\x60?\{\{? ?((?:inputs|steps)\.[^\s{}]+) ?\}`;
/** The words after "each" that may name the list: "each new port", "every one of the ports". */
const ITEM = /^ ((\S+ ){0,3}?(of|in|on) (the |our |my )?)?\S+( [\w-]+)?/;
/** Words that leave no doubt of one answer about all of the items, and those that suggest it. */
const ONE_ANSWER = anyOf`(one|single) (\w+ )?(list|table|\w+ (that|with))|(in|into|on) (one|a single)|so that|
  ^(the same|say|mention)`;
const MAY_BE_ONE = anyOf`that|which|what|with|(?<!^)\w+ing|^put|compare|sort|rank|table|rows?|total|mention|
  include|sure`;

export interface ForEachPhrase extends ForEachItem {
  oneAtATime: boolean;
  words: MatchedText;
}

export function readForEach(step: ProseStep, judges: boolean, reader: PhraseContext): ForEachPhrase | undefined {
  const line = step.directives.get("for each");
  const found = line ? explicit(line, reader) : (namingTheList(step, reader) ?? detected(step, judges, reader));
  if (!found) return undefined;
  const { input, keys } = found.list;
  if (!input?.type || input.type === "array" || keys.length > 0) return { ...found, oneAtATime: isSequential(step) };

  const message = `${quoted(found.words.text)} names the input ${quoted(input.name)}, which is not a list`;
  const hint = 'declare it as (string[]), or write "For each: none"';
  if (line) return reader.report.error(line.at, message, { hint });
  return reader.report.warn(found.words.at, `${message}, so the step runs once`, { hint });
}

type Found = Omit<ForEachPhrase, "oneAtATime">;

function explicit(line: Line, reader: PhraseContext): Found | undefined {
  if (line.isOff) return undefined;
  const [, noun, written = ""] = /^(?:(\w+) (?:in|of) )?(.*?)\.?$/.exec(line.value) ?? [];
  const name = bare(written).replace(/^\{+ ?| ?\}+$/g, "");
  const isStep = !reader.inputs.get(name) && reader.steps.get(name);
  const path = name.includes(".") ? name : isStep ? `steps.${name}.output` : `inputs.${name}`;
  const list = sourceAt(path, reader, line.at);
  return list && { list, noun, words: line };
}

/** "For each port in {inputs.ports}", which may also name a step's output or an input of no stated type. */
function namingTheList(step: ProseStep, reader: PhraseContext): Found | undefined {
  const [first, ...others] = cuesIn(step, NAMING_THE_LIST).flatMap((words) => {
    const list = sourceAt(words.match[1] ?? "", reader);
    const noun = /([\w-]+)(?: listed| named| found)?(?::? [({]| (?:in|of|from|on) )/.exec(words.text)?.[1];
    return list ? [{ list, noun, words }] : [];
  });
  const second = first && others.find(({ list }) => pathOf(list) !== pathOf(first.list))?.words;
  if (second) reader.report.warn(second.at, `a step goes through one list, so ${quoted(second.text)} has no effect`);
  return first;
}

const cuesIn = ({ sentences, heading }: ProseStep, cue: RegExp): Phrase[] =>
  phrasesIn([...sentences, ...heading], cue).filter(({ force }) => force !== "negated");

/** A list input, by its name or description, in the same step as a word such as "each", "per" or "one by one". */
function detected(step: ProseStep, judges: boolean, reader: PhraseContext): Found | undefined {
  const { prose, sentences, index } = step;
  const lists = ofType(reader.inputs.all, "array");
  const apart = cuesIn(step, SEPARATELY)[0]?.sentence ?? patternLine(step, "parallel");
  const hint = cuesIn(step, HINTS)[0]?.sentence;
  const each = cuesIn(step, EACH).flatMap((cue) => {
    const input = likeliest(ITEM.exec(cue.after)?.[0] ?? "", lists);
    const opens = /^((then |so )?for |(repeat|do) .*)?$/i.test(cue.before);
    // After "Fill the rota", "two people on every shift" is a detail of that one answer.
    const isDetail =
      !(opens && input) &&
      sentences[0]?.writes &&
      sentences.indexOf(cue.sentence) > 0 &&
      !/for $|(one|an?) \w+ (to )?$/i.test(cue.before);
    return !apart && !hint && (isDetail || cue.before.match(ONE_ANSWER)) ? [] : [{ ...cue, input, opens }];
  });
  // "Check every date, and send it back if one is wrong" gives one verdict.
  if (judges && !each.some(({ before }) => apart || /^for $/i.test(before))) return undefined;
  for (const { input, opens, sentence, before, after } of each) {
    const isLeading = sentences.indexOf(sentence) < 1 ? opens || !before.match(MAY_BE_ONE) : opens && before;
    if (input && (apart || hint || isLeading))
      return { list: { input, keys: [] }, noun: /^ (?!the )(\w+)/.exec(after)?.[1], words: sentence };
  }
  // Beside another step that says "in parallel", a bare "Run in parallel" is about the two steps.
  const isPaired = [-1, 1].some((by) => reader.steps.all[index + by]?.prose.match(IN_PARALLEL));
  const isNamed = (list: Input) => likeliest(apart?.text ?? "", [list]) || (!isPaired && likeliest(prose, [list], 2));
  const named = lists.filter(isNamed);
  const words = apart ?? (each[0] && hint);
  // With "each" and "separately" both, the only list is meant, whatever its items are called.
  const [input, second] = named[0] || !each[0] || /through|down/.test(words?.text ?? "through") ? named : lists;
  if (words && input && !second) return { list: { input, keys: [] }, words };

  // "A flyer for each" and "every piece I sell" are about some list, though they do not name it.
  const isLoose = ({ after }: Phrase) => (named[0] && /^( one| from|$)/.test(after)) || /^ \w+ I\b/.test(after);
  const unclear = each.find((cue) => cue.input || cue.opens || isLoose(cue))?.sentence;
  const doubt =
    unclear ?? (input ? (apart ?? hint) : words?.text.match(/parallel|same time|simul|concurr/i) ? undefined : words);
  const list = likeliest(prose, lists, 0);
  const yes = `For each: {inputs.${list?.name}}`;
  return list && doubt && reportUnclear(doubt, ["runs the step once per item", yes, "For each: none"], step, reader);
}
