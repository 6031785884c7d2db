import { quoted } from "../../diagnostics.js";
import { bare } from "../../markdown/lines.js";
import { likeliest, ofType } from "../names.js";
import { type ForEachItem, pathOf, sourceAt } from "../placeholders.js";
import type { Line, ProseStep } from "../steps.js";
import { type PhraseContext, reportUnclear } from "./context.js";
import { IN_PARALLEL, isSequential, ONE_AT_A_TIME, patternLine } from "./parallel.js";
import { type MatchedText, type Phrase, phrase, phrasesIn } from "./sentences.js";

const EACH = phrase`\b(each|every(one|body)?|per(?<!\bas per)|(go|work)( your way)? (through|down|along))\b(?! (\d+|two|other|cent|time|gets|else)\b)`;
const SEPARATELY = phrase`${IN_PARALLEL}(?! (with|alongside|to|as)\b)|${ONE_AT_A_TIME}|\b(separate(ly(?<!list separately)| (?!lines|columns|rows)\w+s)?|individual(ly)?|singly|apiece|(?<!manage |in )(its|their) own|at once|fan[ -]out|(loop|iterate) (over|through|across)|(?!step|side|line|point|word|day|week|month|year|hour|minute)(?<noun>\w+)[ -]by[ -]\k<noun>|(one|an?) \w+ at a time|(for|to|with|then) the next(?=$|,| one| until| \w+(,| until))|(do the same|repeat)( \w+)? (for|with)(?= (each|every|all|the))|and so on (down|to|through|until)|one to an?|^one (\w+, one|\w+$)|(as|however) many|(?<!were |is |are )personali[sz]ed)\b`;
const NAMING_THE_LIST = phrase`\b(?:for (?:each|every)(?:(?: [\w-]+){0,3}? (?:in|of|from|on|across)(?: [\w-]+){0,3}?|(?: [\w-]+)?):? \(?|(?:fan\w*[ -]out|iterate|loop)\b[^{}]{0,40}?)\x60?\{\{? ?((?:inputs|steps)\.[^\s{}]+) ?\}`;
/** The words after "each" that may name the list: "each new port", "every one of the ports". */
const ITEM = /^ ((\S+ ){0,3}?(of|in|on) (the |our |my )?)?\S+( (I|we)\S* \w+| [\w-]+)?/;
const PERIOD = /^ (head|hour|week|month|year|\w*day|morning|\w*night|evening|afternoon|term|season|few)\b/i;
/** Words that suggest one answer about all of the items, and those that leave no doubt of it. */
const MAY_BE_ONE = phrase`\b(that|which|what|(cover|show|list)ing|with|compare|sort|bar|pie|rank|combine|table|rows?|sections?|total|mention|include|sure) `;
const IS_ONE = phrase`\b(single|one) (\w+ ){1,2}(that|with|to all|\w+ing)\b|with an? (row|column|line|total) for $|^say that $|^the same |\bone (\w+ )?(list|table)\b|\bthat will |\bwhat $|so that $|\bin(to)? (one|a single)\b|^(mention|(put|name|list|thank)(?= $)) $`;
/** A cue, written as #, that is about some list. */
const LOOSELY = phrase`^(for )?#(?! (\w+ )?(should|is) | the (?!list)\w+[^s] )|\b(do|done|this|repeat\w*)( \w+)? for #|(?<!\bwith .*)\bfor # (\S+ ){1,3}(I|we|my|our)\b|\bthem\b.*#|# of them\b|\b(one|an?) (\w+ ){1,3}(?<!that \w+ )#( \w+){1,2}($|[,:]| on the list)`;
/** These say "separately" only beside the name of a list. */
const WEAK = /own|separate$|individual$|once|many|loop/i;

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
  const { prose, sentences, heading, index } = step;
  const lists = ofType(reader.inputs.all, "array");
  const aparts = cuesIn(step, SEPARATELY);
  const told = aparts[0]?.sentence ?? patternLine(step, "parallel");
  const each = cuesIn(step, EACH).flatMap((cue) => {
    const [isPeriod, isEarly] = [PERIOD.test(cue.after), told || sentences.indexOf(cue.sentence) < 1];
    const input = likeliest(ITEM.exec(cue.after)?.[0] ?? "", lists, isEarly && !isPeriod ? 1 : 2);
    const isOne = !told && (cue.text.includes(" ") ? cue.sentence.unquoted : cue.before).match(IS_ONE);
    return (isPeriod && !input) || isOne ? [] : [{ ...cue, input, isEarly }];
  });
  // "Check every date, and send it back if one is wrong" gives one verdict.
  if (judges && !each.some(({ before }) => aparts[0] || /^for $/i.test(before))) return undefined;
  for (const { input, isEarly, sentence: words, before, text, after } of each) {
    const isClear = told || /^(for |(repeat|do) .*)?$/i.test(before) || (isEarly && !before.match(MAY_BE_ONE));
    // "Go through the ports" may ask for one answer, unless the step also says "each".
    if (input && isClear && (!text.includes(" ") || each.some((other) => /each/i.test(other.text))))
      return { list: { input, keys: [] }, noun: /^ (?!the )(\w+)/.exec(after)?.[1], words };
  }
  // Beside another step that says "in parallel", a bare "Run in parallel" is about the two steps.
  const isPaired = [index - 1, index + 1].some((other) => reader.steps.all[other]?.prose.match(IN_PARALLEL));
  const named = lists.filter((list) => likeliest(prose, [list], 2));
  const isShown = prose.includes(`inputs.${named[0]?.name}`) && !isPaired;
  const words = told && (each[0] || isShown || likeliest(told.text, lists, 2)) ? told : undefined;
  // With "each" and "separately" both, the only list is meant, whatever its items are called.
  const [input, second] = named[0] || !each[0] ? named : lists;
  if (input && words && !second && !/table|single|together/.test(words.text))
    return { list: { input, keys: [] }, words };

  const unclear = each.find(({ input, before, text, after, sentence, force }) => {
    const isLoose = force !== "reported" && `${before}#${after}`.match(LOOSELY);
    return input || isLoose || heading.includes(sentence) || (named[0] && /each/i.test(text));
  });
  const isOrdered = aparts.some(({ text }) => !text.match(IN_PARALLEL) && (input || !WEAK.test(text)));
  const doubt = words ?? unclear?.sentence ?? (isOrdered ? told : undefined);
  const list = likeliest(prose, lists, 0);
  const yes = `For each: {inputs.${list?.name}}`;
  return list && doubt && reportUnclear(doubt, ["runs the step once per item", yes, "For each: none"], step, reader);
}
