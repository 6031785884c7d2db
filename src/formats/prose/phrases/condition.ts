import type { Input } from "../../../core/plan.js";
import { quoted } from "../../diagnostics.js";
import { likeliest, ofType, stemsOf } from "../names.js";
import type { ProseStep } from "../steps.js";
import { type PhraseContext, reportUnclear } from "./context.js";
import { combined, isNegative, negated, type Predicate, parseTest, sourcesOf, subjectOf } from "./predicate.js";
import { anyOf, type MatchedText, onlyWords, phrase, phrasesIn, type Sentence, WRITES } from "./sentences.js";

const SKIPS = anyOf`skip(?! logic| will)|(omit|ignore|leave|miss) (this|it out)|not (needed|required)(?= \w)|
  no need(?! to)|nothing to do|(\w+n't|not) (bother|apply|(do|run|need) this)`;
/** The group is set for the words that turn the test round. "Find out if" asks a question. */
const CONJUNCTION = anyOf`(unless|except (if|when|for))|(?<!(see|ask|even|find out) )(if|when(ever)?)|assuming|
  (?<=^|only )(where|should)|(?<=^|, )provid(ed|ing)|(as|so) long as|in (case|the event)( of| that)?|
  (?<=(only|just|solely|applies|${SKIPS})( this| step| out| with)* )(for|to)|^for(?! each| every| the| all)`;
/** A test without a conjunction: "Gas jobs only", "On bank holidays, ...", "First night away: ...". */
const LEAD_IN = phrase`^(on|in|at|with|without|during|while) (?![^,]*each)[^,]+,|
  ^(?!optional|note)[^,:]{1,50}(:| only($|,| -))`;
const TEST_END = /([:)]|,(?! (and|or|but)\b)| [–—-]| then|(?<= true| false) (?!and|or|but)| (?=write |add the ))(?!\d)/;
const isAboutTheStep = onlyWords(`optional this step one part section it we only just solely then but please should is
  be can to with runs? execute do(es)? matters appl(y|ies) need(ed)? necessary skip(ped)? omit(ted)? ignore leave miss
  out no not bother`);
/** Signs that a test, written as #, is about one part of the work: "write the guide, with maps #". */
const PARTLY = phrase`otherwise|instead|(,|\b(and|with|including)) (?!but|only)\w.*(?<!, (but only )?)#|
  (n't|\bnot|\bwith) .*#|#\W*(do not|don't|not?|stop|skip)\b`;
/** A later sentence with work that may be wanted either way. */
const MORE_WORK = phrase`\. (write|draft|(if not|otherwise)(?!.{0,30}(${SKIPS}|move|leave)))\b|either way|regardless`;
/** These test some input, though they may have none of its words. */
const TESTS = phrase`${SKIPS}|^only |only then|(?<=but) only|(?<!^(return|output|answer|use) .*) only($|[,:)])|
  (^|\()optional|\b(unless|except|(that|s the) case)\b|\b(if|only when) (wanted|(we|they)('re| are))|
  this (step$|\w+ (is (not|only|for)|applies))`;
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

  const all = [...step.sentences, ...step.heading].map((words) => readSentence(words, step, reader));
  // The "if" of a loop is about the work that it checks.
  const found = all.filter(({ governs }) => governs || !isLoop);
  const clear = found.flatMap(({ test, words }) => (test ? [{ test, words }] : []));
  // After a clear test, "If we aren't, skip this" adds nothing.
  const doubt = found.find(
    ({ test, governs, clause, input }) =>
      !test && (clear[0] ? governs && stemsOf(clause.replace(/\w+n't|not/, ""))[0] : governs || input),
  );
  if (doubt) {
    const { input, isReversed, clause, words } = doubt;
    const value = input?.type === "boolean" ? isReversed === isNegative(clause) : "VALUE";
    const yes = `When: ${input?.name ?? "{steps.NAME.output}"} is ${value}`;
    const guess = input && words.text.includes(input.name) ? undefined : `or ${!value}`;
    const advice = value === "VALUE" ? "a condition compares an input, or an earlier step's answer" : guess;
    return reportUnclear(words, ["decides if the whole step runs", yes, "When: always", advice], step, reader);
  }
  const [tests, text] = [clear.map(({ test }) => test), clear.map(({ words }) => words.text).join(". ")];
  return clear[0] && { test: combined("and", tests), words: { at: clear[0].words.at, text } };
}

/** A sentence `governs` if it says that the step runs or is skipped, and `isAllOfIt` if it has all of the work. */
function readSentence(sentence: Sentence, step: ProseStep, reader: PhraseContext) {
  const [first, next] = step.sentences;
  const { text, asks } = sentence;
  const leads = sentence === first && (asks || text.search(LEAD_IN) === 0);
  const found = phrasesIn([sentence], CONJUNCTION).find(({ before }) => !leads || !/[,:]/.test(before));
  const rest = found?.after.trim() ?? (leads ? text : "");
  const clause = rest.slice(0, rest.match(TEST_END)?.index);
  const main = `${found?.before ?? ""}#${asks ? next?.text : rest.slice(clause.length)}`;
  const isBare = /run|execute|skip|this|need|only/i.test(main) && isAboutTheStep(main);
  const governs = found !== undefined && (isBare || /^only #/i.test(main));
  const opens = sentence === first && /^#|only #/.test(main);
  const isAllOfIt = ((opens && (main === "#" || !step.prose.match(MORE_WORK))) || !next) && !main.match(PARTLY);
  const isReversed = (isBare && isNegative(main)) !== Boolean(found?.match[1]);
  const written = parseTest(clause, reader);
  const test =
    written && (governs || (isAllOfIt && isLiteral(written, clause))) ? negated(written, isReversed) : undefined;
  const isTest =
    governs ||
    (opens && ((found?.before === "" && !/^(you|possible|approved)/.test(clause)) || /^#(then|if)\b/i.test(main)));
  const booleans = ofType(reader.inputs.all, "boolean");
  const tested = isTest ? (likeliest(clause, booleans) ?? subjectOf(clause, reader)?.of.input) : undefined;
  const guessed = tested ?? (isTest ? likeliest(text, booleans, 0) : hinted(sentence, clause, step, booleans));
  const input = written ? sourcesOf(written)[0]?.input : guessed;
  return { words: sentence, clause, governs, isReversed, test, input };
}

/** The input that a sentence may test, though it does not have the form of a test. */
function hinted(sentence: Sentence, clause: string, step: ProseStep, booleans: Input[]): Input | undefined {
  const { unquoted, writes } = sentence;
  if (phrasesIn([sentence], TESTS).some(({ force }) => force !== "reported")) return likeliest(unquoted, booleans, 0);
  // Outside the work, an input's words may be a test of it: "Overseas parcels need a customs form".
  const isWork = step.writing || /^for |\b(need|get)s? an? /i.test(unquoted);
  const beside = isWork ? unquoted.slice(0, writes ? unquoted.search(WRITES) : undefined) : "";
  const least = sentence === step.sentences[0] && (clause || /^(?!for each|from|using|based).*,/i.test(beside)) ? 1 : 2;
  return likeliest(`${beside} ${clause || (/\bonly .*/i.exec(unquoted) ?? "")}`, booleans, least);
}

/** "If the topic is technical" asks for judgement, unless the input's description offers that value. */
function isLiteral(test: Predicate, clause: string): boolean {
  if (!("of" in test)) return ("test" in test ? [test.test] : test.tests).every((each) => isLiteral(each, clause));
  if (!("value" in test) || typeof test.value !== "string" || /["“'`]/.test(clause)) return true;
  return !/\p{Ll}/u.test(test.value) || `${test.of.input?.description} ${test.of.input?.default}`.includes(test.value);
}
