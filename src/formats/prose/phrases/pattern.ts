import { quoted } from "../../diagnostics.js";
import type { ProseAgent } from "../agents.js";
import { folded } from "../names.js";
import type { Directive, ProseStep } from "../steps.js";
import { agentOn, agentsNamedIn } from "./agent-choice.js";
import type { PhraseContext } from "./context.js";
import { type RepeatLimit, readLimit } from "./loop.js";
import { type MatchedText, meantPhrases, phrase } from "./sentences.js";

const PATTERNS = ["sequential", "parallel", "supervisor_worker", "debate"];
const BY_NAME = phrase`\b(?:us(?:e|es|ing)|follow|apply|run (?:this )?(?:as|with)) (?:the |an? )?
  (supervisor[ _/-]workers?|debate) pattern\b`;
const IN_OTHER_WORDS = phrase`\b(debates?|delegates?)\b`;
const ROUNDS = phrase`\b(\d{1,3}) rounds?\b`;
const SUPERVISES = /supervis|manag|\blead|coordinat|orchestrat|director|planner|chief/i;
const JUDGES = /judge|moderat|arbit|referee|evaluat/i;

export type Pattern = { words: MatchedText } & (
  | { is: "supervisor_worker"; supervisor: ProseAgent; worker: ProseAgent; limit: RepeatLimit }
  | { is: "debate"; debaters: ProseAgent[]; judge: ProseAgent; rounds: number }
);

export function readPattern(step: ProseStep, reader: PhraseContext): Pattern | undefined {
  const line = step.directives.get("pattern");
  const stated = meantPhrases(step.sentences, BY_NAME)[0];
  const words = line ?? stated;
  if (!words) return warnOfHints(step, reader);
  const name = folded(line?.value ?? stated?.match[1] ?? "").replace(/s$/, "");
  if (name === "supervisorworker") return supervised(step, words, reader);
  if (name === "debate") return debated(step, words, reader);
  return PATTERNS.includes(name) ? undefined : reader.report.unknown(words.at, "pattern", line?.value ?? "", PATTERNS);
}

function supervised(step: ProseStep, words: MatchedText, reader: PhraseContext): Pattern | undefined {
  const candidates = [...agentsNamedIn(step, reader).keys(), ...reader.agents.all];
  const stated = agentsOn(step, ["worker"], reader)[0];
  const others = candidates.filter((agent) => agent !== stated);
  const supervisor =
    agentsOn(step, ["supervisor", "agent"], reader)[0] ?? byName(others, SUPERVISES) ?? others[0] ?? stated;
  if (!supervisor) return reader.report.error(words.at, "this pattern needs an agent under ## Agents");
  const helpers = candidates.filter((agent) => agent !== supervisor);
  const worker = stated ?? byName(helpers, /worker/i) ?? helpers[0] ?? supervisor;
  return { is: "supervisor_worker", supervisor, worker, limit: readLimit(step, reader), words };
}

function debated(step: ProseStep, words: MatchedText, reader: PhraseContext): Pattern | undefined {
  const named = [...agentsNamedIn(step, reader).keys()];
  const listed = agentsOn(step, ["agents"], reader);
  const { all } = reader.agents;
  const stated = agentsOn(step, ["judge", "agent"], reader)[0] ?? byName([...listed, ...named, ...all], JUDGES);
  const debaters = [listed, named, all]
    .map((agents) => agents.filter((agent) => agent !== stated))
    .find(({ length }) => length > 1);
  const judge = stated ?? all.find((agent) => !debaters?.includes(agent)) ?? all[0];
  const hint = 'name them with "Agents: A, B" and "Judge: C"';
  if (!debaters || !judge)
    return reader.report.error(words.at, "a debate needs two agents besides its judge", { hint });
  const line = step.directives.get("rounds");
  const rounds = line?.value ?? meantPhrases(step.sentences, ROUNDS)[0]?.match[1] ?? "1";
  if (!/^[1-9]\d{0,2}$/.test(rounds))
    reader.report.error(line?.at ?? words.at, `Rounds must be a number from 1 to 999, not ${quoted(rounds)}`);
  return { is: "debate", debaters, judge, rounds: Number(rounds), words };
}

const byName = (agents: ProseAgent[], role: RegExp) => agents.find(({ name }) => role.test(name));

/** Those on the first of these lines that the step has. */
function agentsOn(step: ProseStep, directives: Directive[], reader: PhraseContext): ProseAgent[] {
  const line = directives.map((directive) => step.directives.get(directive)).find(Boolean);
  if (!line) return [];
  const names = reader.agents.get(line.value) ? [line.value] : line.value.split(/,(?: and )?| and | vs\.? /);
  return [...new Set(names.flatMap((name) => agentOn(line, name, reader) ?? []))];
}

function warnOfHints(step: ProseStep, reader: PhraseContext): undefined {
  const hint = meantPhrases(step.sentences, IN_OTHER_WORDS)[0];
  if (!hint || agentsNamedIn(step, reader).size < 2) return undefined;
  const pattern = /^debate/i.test(hint.text) ? "debate" : "supervisor_worker";
  return reader.report.warn(hint.at, `${quoted(hint.text)} makes no pattern, so one agent does this step`, {
    hint: `say which with a line "Pattern: ${pattern}" or "Pattern: sequential"`,
  });
}
