import { isDeepStrictEqual } from "node:util";
import { quoted } from "../../diagnostics.js";
import { likeliest, ofType, stemsOf } from "../names.js";
import type { ProseStep } from "../steps.js";
import { type PhraseContext, reportUnclear } from "./context.js";
import { combined, isNegative, negated, type Predicate, parseTest, sourcesOf } from "./predicate.js";
import { type MatchedText, onlyWords, phrase, phrasesIn, type Sentence, WRITES } from "./sentences.js";

/** "Find out if" asks a question, where "leave it out if" sets a condition. */
const ASKS = "check|see|ask|note|record|determine|decide|say|even|and(?= if not)|(find|work|figure|point) out";
const SKIPS = phrase`\b((skip|omit|ignore)(?= this| it| if| when| for| unless|$)|(leave|miss) (this|it)( \w+)? out|(?<=^|this (step )?is )(not (needed|required)|unnecessary)|no need(?! to)|(?<!there's )nothing to do|do nothing$|(\w+n't|not) (bother|apply|(do|run|need) this))`;
/** The group is set for the words that turn the test round. */
const CONJUNCTION = phrase`\b(?:(unless|except (if|when|for)|but not if)|if|when(ever)?|(?<=^|only |applies )(where|while|should)|(?<!\b(is|are|not) )provid(ed|ing)|(as|so) long as|assuming|supposing|^in (case|the event)( of| that)?|(?<=(only|just|solely|applies|^not|${SKIPS})( this| step)* )(for|to|on)|^for(?! each| every| the| all))\b(?<!\b(${ASKS}) (if|when)|^work out .*when)`;
/** A test without a conjunction: "Gas jobs only", "On bank holidays, ...", "First night away: ...". */
const LEAD_IN = /^(?!optional|note)((for|on|in|at|with|without|during|after) [^,]+,|[^,:]{1,50}(:| only($|,| [–—-])))/i;
const TEST_END =
  /([:)]|,(?! (and|or|but)\b)| [–—-]| then|(?<= true| false) (?!and|or|but)| (?=skip|run this|write))(?!\d)/;
const isAboutTheStep = onlyWords(`note optional conditional this step one part bit section it only just then but please
  should must can you we will is be runs? execute[sd]? do carry proceed perform appl(y|ies) matters relevant (un)?necessary
  solely want need(ed)? skip(ped)? omit ignore leave miss out no not never bother with entirely altogether`);
/** Signs that a test, written as #, is about one part of the work: "write the guide, with maps #". */
const PARTLY = phrase`\b(otherwise|else|instead)\b|(,|\b(and|with|including)) (?!but|only)\w.*(?<!, (but only )?)#|\b(with|including) .*#|(n't|not|never) .*#|#.{0,20} this( \w+)?$|#\W*(if )?(do not|don.t|never|leave|omit|not?)\b|#.*\b(skip|nothing|no need|move on|next step)`;
/** A later sentence with work that may be wanted either way. */
const MORE_WORK = phrase`\. (write|draft|prepare|create|(if not|otherwise)(?!.{0,30}(skip|leave|nothing|bother|move (on|along)|straight on|ignore|not (required|needed))))\b|\b(either way|regardless|in any case)\b`;
/** Wordings that test some input, though they may have none of its words. */
const TESTS = phrase`${SKIPS}|\boptional|but only (if|when)|^we only .* if|in (that|which) case|except (if|when)|(need|for|over) this step|whole step|the case$|nothing to do|do without|^unless (?!you)|\b(if|unless) (\w+ ){0,3}(asked|requested|want|ticked)`;
/** "Give the dates #if you know them" tests no input, where "give directions #if we are away" may. */
const STATES =
  /^#\w+ (?!you|any|in doubt)|(?<!^explain that.*)#(?!if|when)|(?<!^explain that.*|for )#if(?! there (is|are) (one|any)).*\b(we|is|are|s|re)\b|^(on|in) \w+ #/i;
const HINT = 'write it as in "Only run if add_maps is true", or "When: {steps.triage.output} contains URGENT"';

export interface Condition {
  test: Predicate;
  words: MatchedText;
}

export function readCondition(step: ProseStep, isLoop: boolean, reader: PhraseContext): Condition | undefined {
  const line = step.directives.get("when");
  if (line) {
    if (/^always\.?$/i.test(line.value)) return undefined;
    const test = parseTest(line.value.replace(/\.$/, ""), reader);
    if (test) return { test, words: line };
    const hint = reader.report.typoHint(/\w+(?=}| |$)/.exec(line.value)?.[0] ?? "", reader.inputs.names()) ?? HINT;
    return reader.report.error(line.at, `cannot read the condition ${quoted(line.text)}`, { hint });
  }

  const conditions: Condition[] = [];
  for (const words of [...step.sentences, ...step.heading]) {
    const { clause, governs, isAllOfIt, isReversed, tested } = readSentence(words, step, reader);
    // The "if" of a loop is about the work that it checks, and "If we aren't, skip this" adds nothing.
    const isEmpty = stemsOf(clause.replace(/\w+n't/, "")).length === 0;
    if (governs ? conditions[0] && isEmpty : isLoop || conditions[0]) continue;
    const written = parseTest(clause, reader);
    const input = written ? sourcesOf(written)[0]?.input : tested;
    if (written && (governs || (isAllOfIt && isLiteral(written, clause)))) {
      const test = negated(written, isReversed);
      if (!conditions.some((other) => isDeepStrictEqual(other.test, test))) conditions.push({ test, words });
    } else if (input || governs) {
      const value = input?.type === "boolean" ? isReversed === isNegative(clause) : "VALUE";
      const yes = `When: ${input?.name ?? "{steps.NAME.output}"} is ${value}`;
      const guess = input && words.text.includes(input.name) ? undefined : `or ${!value}`;
      const advice = value === "VALUE" ? "a condition compares an input, or an earlier step's answer" : guess;
      return reportUnclear(words, ["decides if the whole step runs", yes, "When: always", advice], step, reader);
    }
  }
  const [tests, text] = [conditions.map(({ test }) => test), conditions.map(({ words }) => words.text).join(". ")];
  return conditions[0] && { test: combined("and", tests), words: { at: conditions[0].words.at, text } };
}

/** A sentence `governs` if it says that the step runs or is skipped, and `isAllOfIt` if it has all of the work. */
function readSentence(sentence: Sentence, { sentences, heading, prose }: ProseStep, reader: PhraseContext) {
  const [first, next] = sentences;
  const { text, unquoted, asks, writes } = sentence;
  const leads = sentence === first && (asks || LEAD_IN.test(text));
  const found = phrasesIn([sentence], CONJUNCTION).find(({ before }) => !leads || !/[,:]/.test(before));
  const rest = found?.after.trim() ?? (leads ? text : "");
  const clause =
    /, \S+,? or /.test(rest) && parseTest(rest, reader) ? rest : rest.slice(0, rest.match(TEST_END)?.index);
  const main = `${found?.before ?? ""}#${asks ? next?.text : rest.slice(clause.length)}`;
  const isBare = /\b(run|execute|skip|omit|this|need|only|not)/i.test(main) && isAboutTheStep(main);
  const governs = found && clause !== "not" && (isBare || /^only #/i.test(main));
  const opens = sentence === first && /^#|only #/.test(main) && (main === "#" || asks || !prose.match(MORE_WORK));
  const isAllOfIt = (opens || !next) && !main.match(PARTLY);
  const isReversed = (isBare && isNegative(main)) !== Boolean(found?.match[1]);

  const marked = found && found.force !== "reported" ? `${found.before}#${found.text} ${clause}` : "";
  const states = found ? STATES.test(marked) : / only$/.test(clause);
  const isTest = governs || (heading.includes(sentence) && found) || (isAllOfIt && states) || unquoted.match(TESTS);
  // "Overseas parcels need a customs form" has a test in its subject.
  const isAnywhere =
    isTest ||
    /\b(only|true|false)\b/i.test(unquoted) ||
    (!writes && /\b(needs?|gets?|should|must|will|so|this)\b/i.test(unquoted));
  const booleans = ofType(reader.inputs.all, "boolean");
  // Whatever its wording, a sentence that opens with most of an input's words may be a test of it.
  const opening = /^(\S+ ){3,7}/.exec(unquoted.slice(0, writes ? unquoted.search(WRITES) + 1 : undefined))?.[0] ?? "";
  const tested = likeliest(isAnywhere ? unquoted : clause, booleans, isTest ? 0 : 2) ?? likeliest(opening, booleans, 4);
  return { clause, governs, isAllOfIt, isReversed, tested };
}

/** "If the topic is technical" asks for judgement, unless the input's description offers that value. */
function isLiteral(test: Predicate, clause: string): boolean {
  if (!("of" in test)) return ("test" in test ? [test.test] : test.tests).every((each) => isLiteral(each, clause));
  if (!("value" in test) || typeof test.value !== "string" || /["“'`]/.test(clause)) return true;
  return !/\p{Ll}/u.test(test.value) || `${test.of.input?.description} ${test.of.input?.default}`.includes(test.value);
}
