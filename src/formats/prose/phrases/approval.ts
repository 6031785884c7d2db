import { quoted } from "../../diagnostics.js";
import type { ProseStep } from "../steps.js";
import { leadingName, type PhraseContext, reportUnclear } from "./context.js";
import { type MatchedText, type Phrase, phrase, phrasesIn } from "./sentences.js";

const APPROVAL = phrase`approv\w+|sign\w*( \w+){0,2}?[ -]?offs?|(human|manual) (review|check|in.the.loop)`;
const CONSENT = phrase`\b(${APPROVAL}|authori[sz]\w+|(?<!(is|are|looks?|feels?) )ok(ay)?(s|ed)?|go-ahead|the (go ahead|nod|all.clear)|green.?light\w*|thumbs.up|say-so|blessing|consent|permission|clear(ance|ed)|countersign\w*|(says?|said|a) yes|(final|last) (say|word)|final call)\b`;
const LOOKS = phrase`review|check|look|reads?\b(?! out| aloud)|see[sn]?\b|vet|inspect|confirm|deci[ds]|cho[os]+e|pick`;
/** Stems that are about consent only beside a person who is asked or waited for. */
const DECIDES = phrase`\b(${LOOKS}|agree|accept|happy|satisfied|sign(s|ed|atures?)?\b|validat|verif|ack\b|endors|instruct|verdict|yes\b|vote|likes|repl[yi]|answer|respon[ds]|hear|say|said|tell|told)`;
const PERSON = phrase`(?<!-)\b(me|I|human|person|someone|somebody|user)\b`;
/** The start of an imperative clause. */
const OPENS = phrase`(?<=^|[,:(–—] ?|\b(and|then|but|so|please|now|first|just|always|must|should|to|we) )`;
const GOES_ON = phrase`(proceed|continu|resum|(go|carr|mov)\w* (on|ahead|forward|(\w+ )?further))`;
const NOT_UNTIL = phrase`(\b(not|never|nothing|no|none|nobody|cannot)|n't)\b(?! (need|wait|stop|pause|ask|have to)|.* (needed|required))[^,]*?\b(until|till|without|unless|before)\b`;
const STOPS = phrase`${OPENS}(a?wait|pause|halt|suspend|block on|hang (on|fire)|sit tight|hold(?= (on|off|here|.*(until|till|pending)|(\w+ ){0,2}for)\b)|stop(?! (after|when|once|if|at(?! this)|\w+ing|the (?!run|work|flow|process|job)\w+)\b))\b`;
const IS_STOPPED = phrase`\b(on hold|paused|suspended|blocked|withheld|(waits|stops|pauses|stays|sits|held) (here|put|for|until|at this)|(until|till) (s?he|I|[\w ]+ (has|responds|replies)))\b`;
const GOES_ON_LATER = phrase`\bbefore (anything|(?!you )(\w+ ){0,2}${GOES_ON})|(not|n't) (${GOES_ON}|start\b)|pick (\w+ )?up (again )?(when|once|after)|${GOES_ON}\w* (.*only|when|once|after)\b|\bonly (\w+ ){0,3}(once|after|${GOES_ON})`;
const HALTS = phrase`${STOPS}|${IS_STOPPED}|${NOT_UNTIL}|${GOES_ON_LATER}`;
const DEFERS = phrase`${OPENS}(?<!(people|them|him|her|everyone|staff) to )((check( in)?|confirm|clear \w+) with|run (the )?\w+ (past|by))\b|${PERSON}('\w+)? ((to|for|can|must|will|wants?|needs?|like|have|a) ){0,4}(${LOOKS}|tell you|let you)`;

/** A decision or a duty that is not the model's own. */
const ANOTHER_DECIDES = phrase`(?<=\b(to|will|can|should(?! look| read)|be|has|for( an?)?|s?he|(let|have|get|once|when|until|till)(?! a | you)( \S+){1,3}|^(the|our|my|this) .*) )${DECIDES}|(?<!their |the )${DECIDES}(\w*s (it|this|the|at|on|to|whether)|\w* by)\b|(?<!you |there |it )\b(must|ha(s|ve) to|needs? to)\b`;
const HANDS_OVER = phrase`^(ask|escalate|refer|submit|checkpoint|over to|leave it)\b|\b(up to (me|the)|(my|this|\w+'s) call|^I'll|before we|(?<!^no \w+ |going )until|this step|decides|decision|no-go|next step|signature|vote|(?<=(it|this|me|him|her) )first$|yet$)`;
/** All that may ask for a person. It is wide on purpose: what it finds is compiled, dismissed or reported. */
const CUES = [CONSENT, HALTS, DEFERS, ANOTHER_DECIDES, HANDS_OVER];
/** "The approval process", "an approved supplier", "sign off with your name". */
const OTHER_SENSE = phrase`${CONSENT} (process|rat(e|ing)|form|slip|sheet|polic|histor|letter)|(?<=(\b(the|an?|our|your|of|on|from|was|were)|^\w+) |-)(approv|authori[sz])(ed|ing) (?!by\b)|\bsign (\w+ )?off (the \w+ )?((with|as)\b|from \{)|\bwait \w+ (second|minute)s?\b(?! for)|(?<='s )decision to|(?<=who )approved|decision is final|(?<=redone |rewritten )before`;
/** The sentence forms that leave no doubt, given that a cue in them is meant. */
const REQUEST = phrase`(${OPENS}(get|obtain|seek|request|ask|have|let|present|submit|show|send|hand|pass|forward|give|put)|\b(requires?|needs?|must|ha(s|ve) to|to be|subject to|only with|wants to))\b.*${CONSENT}|(${CONSENT}|signature).*\b(required|needed|necessary)|\w (approves|authori[sz]es|okays|signs|validates)\b|\b(must|has to|needs to|will) (accept|confirm|decide|sign)\b|^(\S+ )?(?!approve)(${APPROVAL})($| (of|by|from) )|${DEFERS}`;
/** Beside other work, only these may be about the step: "Write a reply. Ask them to confirm." is not. */
const STRONG = phrase`^(${CONSENT}|${PERSON})|before.*${GOES_ON}|^pick.* up|\bhere\b|on hold|(wait|pause)$|(^(a?wait|pause|hold|stop)|until|till)\b.*(${DECIDES}|${PERSON})`;
/** What a halt may be for. */
const AWAITED = phrase`${CONSENT}|${DECIDES}|${PERSON}|\b(my|s?he|her|him|his|either|here)\b`;
/** The author's own consent is never a part of the text that a step asks for. */
const MINE = phrase`\band (wait for|get) my ${CONSENT}$`;
const HEADING = phrase`${CONSENT}( (gate|step|(by|from|of) .*))?$|^(approve|wait|pause)\b`;

export interface Approval {
  /** The text of an explicit `Approval:` line, if it is more than "yes". */
  question?: string;
  words: MatchedText;
}

/** `isControl` if the step is already a loop or has a condition. */
type Around = { followsApproval: boolean; isControl: boolean };

export function readApproval(step: ProseStep, around: Around, reader: PhraseContext): Approval | undefined {
  const { title, at, sentences, prose } = step;
  const line = step.directives.get("approval");
  const question = /^(yes|true|on|required|needed)\.?$/i.test(line?.value ?? "") ? undefined : line?.value;
  if (line) return line.isOff ? undefined : { words: line, question };

  const writing = sentences.find(({ writes }) => writes);
  const hasOtherWork = writing || around.isControl || /^(if|when|unless)\b|\b(each|every)\b/i.test(prose);
  const found = CUES.flatMap((cue) => phrasesIn(sentences, cue));
  const cues = found.filter((cue) => {
    if (isMention(cue, reader) || (around.followsApproval && /\b(once|after|if|when)\b/i.test(cue.before)))
      return false;
    return !hasOtherWork || (cue.text + (around.isControl ? "" : cue.after)).match(STRONG);
  });
  const isAwaited = prose.search(AWAITED) >= 0;
  const request = cues.find((cue) => isRequest(cue, isAwaited))?.sentence;
  if (request && !writing) return { words: request };
  if (request?.text.match(APPROVAL) && writing && !/^the (?!step|draft|output|result)/i.test(request.text)) {
    const message = `${quoted(request.text)} makes this an approval, so no model will ${quoted(writing.text)}`;
    reader.report.warn(request.at, message, { hint: 'give that work a step of its own, or add "Approval: no"' });
    return { words: request };
  }
  const isTitled = title.match(HEADING) && found.every(({ force }) => force !== "negated");
  if (isTitled && !writing && /(approval|off|review)\b/i.test(title)) return { words: { text: title, at } };
  const doubt =
    cues[0]?.sentence ?? (isTitled && (!writing || /approval$|review/i.test(title)) ? { text: title, at } : undefined);
  const advice = writing && "an approval calls no model, so move the writing to a step before it";
  return doubt && reportUnclear(doubt, ["stops for a person", "Approval: yes", "Approval: no", advice], step, reader);
}

/** A halt is a request if the step also says what it is for. */
function isRequest({ before, sentence: { unquoted, writes } }: Phrase, isAwaited: boolean): boolean {
  if (writes || /\b(who|that|which) |:/.test(before) || /^if |\b(might|maybe)\b/i.test(unquoted)) return false;
  if (unquoted.match(HALTS)) return isAwaited;
  return !/\b(if|may(?! proceed))\b/i.test(unquoted) && unquoted.search(REQUEST) >= 0;
}

function isMention({ force, before, text, sentence }: Phrase, { agents }: PhraseContext): boolean {
  if (force !== "meant" || /^\w+ (\w+ )+(?<=s )(that|which) /.test(before))
    return !/^before \w+ \w|final|last/i.test(text) && (force === "negated" || !(before + text).match(MINE));
  if (phrasesIn([sentence], OTHER_SENSE).some((other) => other.before === before)) return true;
  // "Have the Botanist check it" chooses an agent.
  const namesAgent = sentence.text.split(/\b(?:the|have|ask|to|by) /i).some((rest) => leadingName(rest, agents));
  return namesAgent && !text.match(CONSENT) && !text.match(PERSON);
}
