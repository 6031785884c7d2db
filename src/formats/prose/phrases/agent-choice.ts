import { bare } from "../../markdown/lines.js";
import type { ProseAgent } from "../agents.js";
import { shared, stemsOf } from "../names.js";
import type { Line, ProseStep } from "../steps.js";
import { leadingName, type PhraseContext } from "./context.js";
import { WORD } from "./sentences.js";

/** Contexts in which a named agent does not do this step: "the Writer's draft", "send it back to the Writer". */
const MENTION_ONLY = /\b(?:back to|return(?: it)? to|from|by) (?:the )?$/i;

export interface AgentChoice {
  agent?: ProseAgent;
  /** Why that one, for `--explain`. */
  reason: string;
}

/** The `Agent:` line, else an agent named in the text, else the best match for the heading, else the first. */
export function chooseAgent(step: ProseStep, reader: PhraseContext): AgentChoice {
  const line = step.directives.get("agent");
  if (line) return { agent: agentOn(line, line.value, reader), reason: `from "${line.text}"` };
  const [named] = agentsNamedIn(step, reader);
  if (named) return { agent: named[0], reason: `named in "${named[1]}"` };

  const heading = stemsOf(step.title);
  const scored = reader.agents.all.map((agent) => {
    const stems = stemsOf(agent.name);
    const { length } = shared(stems, heading);
    // The heading's verb counts for more than its object: Review Code is for the Reviewer, not the Coder.
    const hasVerb = shared(stems, heading.slice(0, 1)).length > 0;
    return { agent, score: length && length + (hasVerb ? 0.5 : 0) - stems.length / 100 };
  });
  const [best] = scored.toSorted((a, b) => b.score - a.score);
  if (best && best.score > 0) return { agent: best.agent, reason: `the best match for the heading "${step.title}"` };
  const [agent] = reader.agents.all;
  return { agent, reason: agent ? "the first agent" : "the file has no agents" };
}

export function agentOn(line: Line, name: string, { agents, report }: PhraseContext): ProseAgent | undefined {
  const written = bare(name.trim().replace(/\.$/, ""));
  const agent = agents.get(written) ?? agents.get(written.replace(/^the /i, ""));
  return agent ?? report.unknown(line.at, "agent", written, agents.names());
}

/** Each with its name as typed, in the text's order. One in lower case counts only after "the", "a" or "as". */
export function agentsNamedIn(step: ProseStep, { agents, steps }: PhraseContext): Map<ProseAgent, string> {
  const mentions = new Map<ProseAgent, string>();
  for (const sentence of step.sentences) {
    const unquoted = sentence.unquoted.replace(/\{[^{}]*\}/g, (placeholder) => "#".repeat(placeholder.length));
    let end = 0;
    for (const { 0: word, index } of unquoted.matchAll(WORD)) {
      const named = index >= end && leadingName(unquoted.slice(index), agents);
      if (!named) continue;
      end = unquoted.length - named.rest.length;
      const before = unquoted.slice(0, index);
      const isNoun = named.found.name.startsWith(word) || /\b(the|an?|as) $/i.test(before);
      const isStep = /^ step\b/i.test(leadingName(unquoted.slice(index), steps)?.rest ?? "");
      const isOwner = /^.?['’]s\b/.test(unquoted.slice(end - 1));
      const isOther = MENTION_ONLY.test(before) && !/\b(done|handled|performed|run) by (the )?$/i.test(before);
      if (!isNoun || isStep || isOwner || isOther || mentions.has(named.found)) continue;
      mentions.set(named.found, unquoted.slice(index, end));
    }
  }
  return mentions;
}
