import { quoted } from "../../diagnostics.js";
import type { ProseStep } from "../steps.js";
import { agentsNamedIn } from "./agent-choice.js";
import { type PhraseContext, reportUnclear, twoHints } from "./context.js";
import { anyOf, CLAUSE_START, type MatchedText, type Phrase, phrase, phrasesIn, REPORTS } from "./sentences.js";

const APPROVAL = anyOf`\w*approv\w+|sign\w*( \w+){0,2}?[ -]?offs?|(human|manual) (review|check)`;
const CONSENT = anyOf`${APPROVAL}|authori[sz]\w+|validation of|(?<!^|is |are |until )ok(ay)?(s|ed)?|go.ahead|
  the (nod|all.clear)|green.?light|thumbs.up|say-so|blessing|consent|permission|clear(ance|ed)|countersign\w*|signature|
  (says?|said|a|'s) yes|(final|last) (say|word|call)`;
const DECIDES = phrase`\b(review|check|look|reads?\b|see[sn]?\b|vet|confirm|deci[ds]|cho[os]+e|pick|agree|accept|happy|
  yes|sign(s|ed)?\b|validat|verif|vote|repl[yi]|answer|respon[ds]|hear|say|said|tell|told|releas)`;
const PERSON = anyOf`me|my|I|s?he|her|hi[ms]|human|person|someone|somebody|user`;
const AWAITED = phrase`${CONSENT}|${DECIDES}|${PERSON}|until (?!it)`;
const GOES_ON = phrase`(proceed|continu|resum|(go|carr|mov)\w* (on|ahead|(any )?further))\w*`;
const GOES_ON_LATER = phrase`(before|not|n't|only) (\w+ ){0,3}${GOES_ON}|before (\w+ ){0,3}anything|(I|we)'ll tell you|
  (${GOES_ON}|up again) (.*only|when|once)`;
const STOPS = anyOf`a?wait|pause|halt|block|freeze|hang on|sit tight|hold(?! back| (\w+ ){1,3}(up|against))|
  stop(?! after| when| at the)`;
const HALTS = anyOf`${CLAUSE_START}${STOPS}|${GOES_ON_LATER}|on hold|hold point|suspend\w*|stop until|
  (waits|stops|stays|sits|held) (here|put|on|at|for|until|till?)|only ((once|after) \w+|when (I|s?he))|
  (not|never|nothing|no|cannot|\w+n't) (?!need|wait)[^,]*(until|till?|without|unless|before(?!,))`;
const CONSULTS = phrase`${CLAUSE_START}(check( in)?|confirm) with|\brun (the )?\w+ (past|by)\b|
  \b(me|I|I'll|human|person) ((to|for|can|must|will|wants?|needs?|like|have|a) ){0,3}${DECIDES}`;
/** Signs that somebody else than the model is to act. */
const HANDS_OVER = anyOf`^(ask|escalate|submit|prompt|show me|over to|needs)|until|till?|waits?|up to|decision|
  s?he says|(for|get) feedback|(will|can|to) ${DECIDES}\w*|(?<!you |I )(must|ha(s|ve) to|needs? to)|
  ${DECIDES}\w*s (it|this|them?|one?|whether)`;
/** It is wide on purpose: what it finds is compiled, dismissed or reported. */
const CUE = phrase`${CONSENT}|${HALTS}|${CONSULTS}|${HANDS_OVER}`;
const STRONG_CUE = phrase`${CONSENT}|${GOES_ON_LATER}|${HALTS}(?=$|.*(${PERSON}|${DECIDES}|until))`;
const HINTS = anyOf`here|to review|until|till?|hold|held|before|nothing|yes|happy|waits?|${GOES_ON}|
  (paus|accept|agree|vot|sign)\w*`;
/** These may ask for a person even at the end of other work: "Compile the figures for the board to approve". */
const AFTER_WORK = anyOf`(?<!wait\w* )for (?!which)(\S+ ){0,2}(to )?(approv(e|al)|sign.?off)|for review|here so|
  before we ${GOES_ON}|(?<!${REPORTS}.*)(once|after) (I|s?he|the \w+) (ha\w+ )?(approv|sign|confirm|ok)\w*`;
const ASKS = anyOf`get|obtain|seek|request|ask|have|present|submit|show|send|requires?|needs?|must|has to`;
const REQUEST = phrase`${ASKS}( (?!and )\S+){0,9}? ${CONSENT}|${CONSENT}.* (required|needed)|^${APPROVAL} (of|by|from) |
  (must|needs? to) (agree|accept|confirm|vote)|\w (approves|authori[sz]es|okays|signs)\b|${CONSULTS}`;
const HEADING = phrase`${CONSENT}$|^(approve|wait)`;
/** A cue, after a #, that asks for nothing: "the approval process", "an approved supplier", "sign off as Sam". */
const OTHER_SENSE = phrase`#approval (process|rat|number|date|status)|#sign (\w+ )?off (with|as|from)\b|
  \b(the|an?|this|was|were) #(approv|authori[sz])ed`;

export interface Approval {
  /** The text of an explicit `Approval:` line, if it is more than "yes". */
  question?: string;
  words: MatchedText;
}

type Around = { followsApproval: boolean; isLoop: boolean; isConditional: boolean };

export function readApproval(step: ProseStep, around: Around, reader: PhraseContext): Approval | undefined {
  const { title, at, sentences, writing, prose } = step;
  const line = step.directives.get("approval");
  const question = /^(yes|true|on|required|needed)\.?$/i.test(line?.value ?? "") ? undefined : line?.value;
  if (line) return line.isOff ? undefined : { words: line, question };

  // Beside other work, a weak cue is about that work. "Have the Botanist check it" chooses an agent.
  const hasOtherWork = writing || around.isLoop || agentsNamedIn(step, reader).size > 0;
  const found = phrasesIn(sentences, hasOtherWork ? STRONG_CUE : CUE);
  const cues = found.filter((cue) => !isMention(cue, around));
  const isAwaited = prose.search(AWAITED) >= 0;
  const request = cues.find((cue) => isRequest(cue, isAwaited))?.sentence;
  const isTitled = title.match(writing ? /approval$/i : HEADING) && found.every(({ force }) => force !== "negated");
  const heading = isTitled ? { text: title, at } : undefined;
  const clear = request ?? (title.match(APPROVAL) && heading);
  if (clear && !writing) return { words: clear };
  if (request && writing && /^(this step )?requires /i.test(request.text)) {
    const message = `${quoted(request.text)} makes this an approval, so no model will ${quoted(writing.text)}`;
    reader.report.warn(request.at, message, { hint: 'give that work a step of its own, or add "Approval: no"' });
    return { words: request };
  }
  const cue = cues[0] ?? phrasesIn(sentences, AFTER_WORK).find(({ force }) => force !== "negated");
  const doubt = cue?.sentence ?? heading ?? (around.isLoop ? undefined : twoHints(step, HINTS));
  const advice = writing && "an approval calls no model, so move the writing to a step before it";
  return doubt && reportUnclear(doubt, ["stops for a person", "Approval: yes", "Approval: no", advice], step, reader);
}

function isMention({ force, before, text, after }: Phrase, { followsApproval, isConditional }: Around): boolean {
  if (force !== "meant" && (force !== "object" || text.match(CONSENT))) return true;
  if (isConditional && text.endsWith("unless")) return true;
  // "Once approved, publish it" refers to the step before.
  if (followsApproval && /\b(once|after|if|when)\b/i.test(before) && text.match(CONSENT)) return true;
  return `${before}#${text}${after}`.search(OTHER_SENSE) >= 0;
}

/** A halt is a request if the step also says what it is for. */
function isRequest({ before, sentence: { unquoted } }: Phrase, isAwaited: boolean): boolean {
  if (before.match(REPORTS) || /^if |\b(might|maybe) (need|be)\b/i.test(unquoted)) return false;
  return unquoted.match(HALTS) ? isAwaited : unquoted.search(REQUEST) >= 0;
}
