import { type AgentDeed, type AgentMeans, codingProject, installAgents } from "../support/coding-agents.js";

export const PLANNING = "_bmad-output/planning-artifacts";
export const STORY_FILES = "_bmad-output/implementation-artifacts";

interface Means extends AgentMeans {
  key: string;
  /** An answer that ends in these fields as YAML. */
  report(fields: object): AgentDeed;
  /** A review that lists issues of these severities, and yet says SHIP_IT. */
  review(...severities: string[]): AgentDeed;
  /** True only the first time that it is called with this name. */
  once(name: string): boolean;
}

/** What an agent does differently in one test. With no deed, it goes on as usual. It runs in the agent's process. */
export type Twist = (means: Means) => unknown;

// As untidy as real agents: they chat, quote other YAML first, and give absolute paths.
async function usually(given: AgentMeans, twist: Twist): Promise<AgentDeed> {
  const { fs, block, env, cwd, prompt } = given;
  const key = env.REIN_STORY;
  const report = (fields: object) => {
    const lines = Object.entries(fields).map(([name, value]) => `${name}: ${JSON.stringify(value)}`);
    return { text: `I saw\n\`\`\`yaml\nresult: failure\n\`\`\`\nDone:\n\`\`\`yaml\n${lines.join("\n")}\n\`\`\`\nBye!` };
  };
  const review = (...severities: string[]) =>
    report({
      verdict: "SHIP_IT",
      issues: severities.length,
      issue_list: severities.map((severity) => ({ severity, description: "It is wrong", file: `${cwd}/${key}.txt` })),
      ac_checklist: [{ ac_id: "AC1", status: "met" }],
    });
  const once = (name: string) => {
    const isFirst = !fs.existsSync(`${env.HOME}/${name}`);
    fs.writeFileSync(`${env.HOME}/${name}`, "");
    return isFirst;
  };
  const deed = await twist({ ...given, key, report, review, once });
  if (deed && typeof deed === "object") return deed;

  if (block === "code_review") return review();
  if (block === "create_story") {
    const story_file = `${cwd}/_bmad-output/implementation-artifacts/${key}-story.md`;
    fs.mkdirSync("_bmad-output/implementation-artifacts", { recursive: true });
    fs.writeFileSync(story_file, "# Story\n## Acceptance Criteria\nAC1: The file exists.\n");
    return report({ result: "success", story_file, story_key: key, story_title: "`touch pwned`" });
  }
  if (block === "dev_story" || block === "fix") {
    fs.appendFileSync(`${key}.txt`, `${block}\n`);
    return report({ result: "success", files_modified: [`${cwd}/${key}.txt`], tests: "pass" });
  }
  if (block !== "epics")
    return { text: `Here it is:\n\n\`\`\`markdown\n# The ${block}\nText of the ${block}.\n\`\`\`` };
  const epic = /(?:has the number|numbered) (\d+)/.exec(prompt)?.[1];
  return { text: `## Epic ${epic}: New\n\n### Story ${epic}.1: First\n\n**Acceptance Criteria:**\n- AC1: It exists.` };
}

export const story = (key: string, title = "Add a file", needs = "None") =>
  `### Story ${key}: ${title}\n\n**Dependencies:** ${needs}\n\n**Acceptance Criteria:**\n- AC1: The file exists.\n`;

export const planned = (...stories: string[]) => ({
  [`${PLANNING}/architecture.md`]: "# Architecture\nPlain text files.\n",
  [`${PLANNING}/epics.md`]: ["## Epic 7: Files\n", ...stories].join("\n"),
});

/** A repository with these files, whose agents do each story well but for the twist. */
export async function pipelineProject(files: Record<string, unknown>, twist: Twist = () => {}) {
  const behaviour = (chosen: Twist): any => `(means) => (${usually})(means, ${chosen})`;
  const project = await codingProject(behaviour(twist), files);
  const { ws, git, calls, inRepo } = project;
  const withEvents = async (...args: string[]) => {
    const ended = await inRepo(...args, "--events");
    const lines = ended.stdout.split("\n").slice(0, -1);
    const events = lines.map((line) => JSON.parse(line));
    const ofType = (type: string) => events.filter((event) => event.type === type);
    const reasons = Object.fromEntries(ofType("story:escalation").map(({ key, reason }) => [key, reason]));
    return { ...ended, events, ofType, reasons, end: events.at(-1) };
  };
  return {
    ...project,
    withEvents,
    build: (...args: string[]) => withEvents("build", ...args),
    retwist: (next: Twist) => installAgents(ws, behaviour(next)),
    /** The blocks for which an agent was started, in order; with a key, those of that story. */
    blocks: (key?: string) => calls().flatMap(({ block, env }) => (!key || env.REIN_STORY === key ? block : [])),
    /** The stories' files on main. */
    merged: () => git("ls-tree", "--name-only", "main").match(/^.*\.txt$/gm) ?? [],
  };
}
