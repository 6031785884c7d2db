import { describe, expect, test } from "vitest";
import { holds } from "../../src/expressions/evaluate.js";
import { EMPTY_SCOPE, withNames } from "../../src/expressions/scope.js";
import { compileText } from "../support/markdown-flows.js";

const OPENING = `# Harbours
## Inputs
- ports: Ports to look at (string[], required)
- companies: Who sails there (string[])
- topic: The subject (string)
- depth: How deep to go (string, default: "moderate")
- add_maps: Whether to draw maps (boolean, default: false)
- budget: What it may cost (number)
## Agents
### Researcher
Finds facts.
### Writer
Writes well.
### Data Analyst
Counts.
### Code Reviewer
Reads code.
### Translator
Translates.
## Steps
### Research
Find the facts.
### Write Guide
Use {steps.research.output}.
`;

const read = (body: string, heading = "Probe") => compileText(`${OPENING}### ${heading}\n${body}\n`);

/** All that the words made, and whether they drew a warning or an error. */
async function made(body: string, heading?: string) {
  const { plan, diagnostics } = await read(body, heading);
  const block = plan?.blocks.findLast(({ hidden }) => !hidden);
  const inner = block?.body?.graph.blocks[0] ?? block;
  const back = block?.gate?.routes.find(({ to }) => to.length > 0);
  const before = plan?.edges.filter(({ to }) => to === block?.name).map(({ from }) => from);
  return [
    block?.body && (block.body.concurrency === 1 ? "each in turn" : "each"),
    inner?.work.kind === "approval" && "approval",
    block?.when && "when",
    back && `back to ${back.to} x${back.budget}`,
    inner?.retry && `retry x${inner.retry.max}`,
    before && before.join() !== "write_guide" && "parallel",
    ...new Set(diagnostics.map(({ severity }) => severity)),
  ]
    .filter(Boolean)
    .join(", ");
}

const WORDINGS = {
  each: [
    "For each company, name the owner.",
    "For each port in {inputs.ports}, note its depth.",
    "For each port in {inputs.ports}, note its depth. Run in parallel.",
    "for every harbour in {inputs.ports} note the tide",
    "For each of the {inputs.ports}, note its depth.",
    "For each of {inputs.ports}: note its depth.",
    "For each one of the ports in {inputs.ports}, note its depth.",
    "For each container port listed in {inputs.ports}, note its depth.",
    "For each port in the list {inputs.ports}, note its depth.",
    "Note the depth for each port in {inputs.ports}.",
    "Describe the tides for each port in {inputs.ports}.",
    "Explain why ships call, for each port in {inputs.ports}.",
    "Write a note about the tides for each port in {inputs.ports}.",
    "Survey each port in {inputs.ports}.",
    "Note what is not working for each port in {inputs.ports}.",
    "Describe each port in {inputs.ports}.",
    "Survey each of {inputs.ports} simultaneously.",
    "Survey {inputs.ports} in parallel.",
    "Survey all of {inputs.ports} concurrently.",
    "Survey {inputs.ports}. Run in parallel.",
    "Fan out over {inputs.ports} and note the depth.",
    "Fan-out across the ports in {inputs.ports}.",
    "Look at {inputs.ports}. Fan out.",
    "**For each** port in `{inputs.ports}`, note its depth.",
    "For each port\nin {inputs.ports}, note its depth.",
    "For each port in ports, note its depth.",
    "For each company, name the owner: {inputs.companies}",
    "For each company, name the owner. Run in parallel.",
    "For each finding in {steps.research.output}, name a source.",
    "For each: {inputs.ports}\nNote its depth.",
    "**For each:** port in inputs.ports\nNote the depth of {port}.",
    "For each: ports\nFor each company in {inputs.companies}, give a line.",
    "Pattern: parallel\nSurvey {inputs.ports}.",
  ],
  "each in turn": [
    "For each port in {inputs.ports}, note its depth, one at a time.",
    "For each port in {inputs.ports}, note its depth. Do not run in parallel.",
    "Pattern: sequential\nFor each port in {inputs.ports}, note its depth. Run in parallel.",
  ],
  parallel: [
    "Draw a map. Run in parallel.",
    "Draw a map. Run in parallel with the Write Guide step.",
    "Draw a map. This step runs at the same time as Write Guide.",
    "Simultaneously, draw a map.",
    "Draw a map, concurrently with the previous step.",
    "Draw a map. This can run in parallel.",
    "Pattern: parallel\nDraw a map.",
  ],
  approval: [
    "Present the draft for human approval before proceeding.\nThis step requires manual sign-off.",
    "Requires sign-off.",
    "Requires human review.",
    "Send the guide to a human for review.",
    "Requires CEO approval.",
    "The guide needs human approval.",
    "The guide needs sign-off before it goes out.",
    "Needs approval from the harbour master.",
    "Wait for approval.",
    "Pause here for human review.",
    "Get sign-off from the legal team before publishing.",
    "Submit {steps.write_guide.output} to the editor for approval.",
    "Show the guide to a manager for sign off.",
    "Human review is required before publishing.",
    "Manager approval required.",
    "Human review of the guide.",
    "Ask the user to approve the guide.",
    "A human must approve the guide.",
    "Have a person review the guide.",
    "The editor signs off on the guide.",
    "The guide must be approved by a manager.",
    "Do not publish without approval.",
    "Don't continue until a human approves.",
    "Is this ready? {steps.write_guide.output}\nRequires approval.",
    "Check the guide and ask for approval.",
    "Request the editor's approval.",
    "Approval: yes\nNo sign-off is needed.",
    "Approval: required\nShip it?",
    "Approval: May this go out?",
  ],
  when: [
    "If add_maps is true, draw a map.",
    "Only run if add_maps is true. Draw a map.",
    "Only run if add_maps is true\nDraw a map.",
    "Draw a map. Run only when {inputs.add_maps} is enabled.",
    "Maps\nonly run if add_maps is true. Draw a map.",
    "Only if add_maps is true, draw a map.",
    "Skip this step unless add_maps. Draw a map.",
    "If add_maps is false, skip this step. Draw a map.",
    "Draw a map (only if add_maps is true).",
    "This step only runs if `add_maps` is true. Draw a map.",
    "When: add_maps\nOnly run if the moon is full. Draw a map.",
  ],
  "back to write_guide x2": [
    "Review the guide. If it doesn't meet quality standards, send it back\nto the Write Guide step for revision. Maximum 3 attempts.",
    "If it is not clear send it back to Write Guide. Max 3 attempts.",
    'If it is weak, send the guide back to the "Write Guide" step. At most three attempts.',
    "If it is weak, send back to write_guide (up to 3 tries).",
    "If it is weak, return it to the Write Guide step. Maximum 2 revisions.",
    "If it is weak, go back to step 2. Max attempts: 3",
    "If it is weak, send it back to the Writer. No more than 3 attempts.",
    "If it is weak, send it back to the previous step, at most twice.",
    "Check the guide. If it is weak, retry the Write Guide step up to 2 times.",
    "Review the guide. If it is weak, request a revision. Maximum of 3 attempts.",
    "Review {steps.write_guide.output} and send it back for revision if needed. 3 attempts max.",
    "Check the guide. If it is weak, retry. Maximum 3 attempts.",
    "Loop to: Write Guide\nCheck it. Maximum 3 attempts.",
  ],
  "back to research x3": [
    "Check whether the facts hold and if not send it back to the Research step.",
    "If facts are missing, loop back to the Research step.",
    "Check {steps.research.output}. If it is thin, send it back.",
  ],
  "approval, back to write_guide x1": [
    "Present the guide for approval. If rejected, send it back to the Write Guide step. Maximum 2 attempts.",
  ],
  "retry x2": [
    "Fetch the tide table. Retry up to 2 times.",
    "Fetch the tide table. On failure, retry. Maximum 3 attempts.",
  ],
  "": [
    "Summarise {inputs.ports} in one table.",
    "Have the Researcher check the guide.",
    "The Code Reviewer reviews the guide.",
    "Give a source for each claim that you make about {inputs.topic}.",
    "Check every claim in {steps.write_guide.output}.",
    "Do not write a section for each port in {inputs.ports}.",
    "For each: none\nFor each port in {inputs.ports}, give one row.",
    'Use the title "For each port in the north".',
    "Explain how the cranes work in parallel.",
    "Describe why the two locks cannot open simultaneously.",
    "Draw a map. Do not run in parallel.",
    "Write about parallel parking.",
    "Pattern: sequential\nDraw a map. Run in parallel.",
    "Explain the approval process.",
    "Explain the approval process for new berths.",
    "Draw a map. No sign-off is needed.",
    "Draw a map. Sign-off is not required.",
    "Draw a map. This step does not require approval.",
    "Draw a map. It doesn't need human review.",
    "Publish it without approval.",
    "Draw a map. This does not require approval.",
    "Draw a map. This step requires no approval.",
    "Draw a map. It never needs human review.",
    "Draw a map. There is no need to wait for approval.",
    "Draw a map. Approval isn't necessary here.",
    "Don't wait for approval.",
    "No human review is required.",
    "Summarise the mayor's approval ratings.",
    "List the drugs that require FDA approval.",
    "Describe which changes need sign-off from a manager.",
    "Explain why human review matters.",
    "Write a policy on human review of model output.",
    "End the letter with a friendly sign-off.",
    "Compare the approval rates of the two banks.",
    "Estimate the time to regulatory approval.",
    'Add the label "requires approval".',
    "Use this form:\n```\nApproval: yes\nRequires sign-off.\n```",
    "Approval: no\nRequires sign-off.",
    "Mention tides only if they matter.",
    "Explain that the pumps only run if the dock floods.",
    "When: always\nOnly run if add_maps is true.",
    "Explain the retry logic of the client.",
    "Describe the revision history.",
    "Write the final revision of the guide.",
    "Review the guide. Do not send it back to the Write Guide step.",
    "Tell customers how to send it back to the shop.",
    "Return the answer to the question.",
    "Use a maximum of 3 sentences.",
    "Repeat the research question at the top.",
    "Loop to: none\nRead it. If it is weak, send it back to the Write Guide step.",
    "Summarise the debate about dredging.",
  ],
  warning: [
    "For each word in {inputs.topic}, give a rhyme.",
    "Boil the eggs simultaneously.",
    "Use {steps.write_guide.output}. Run in parallel with the Write Guide step.",
    "Have the Writer and the Researcher debate it.",
  ],
  "approval, warning": ["Write a summary. Requires sign-off."],
  error: [
    "Write the guide. If add_maps is true, add a map.",
    "Write the guide, with a map if add_maps is true.",
    "If add_maps is true, draw a map, otherwise a table.",
    "If add_maps is true, do not draw a table.",
    "If the topic is technical, define its terms.",
    "When: add_maps is maybe\nGo.",
    "Check the guide. If the research is thin, send it back.",
    "If it is weak, send it back to Marketing for revision.",
    "Polish it. Maximum 3 attempts.",
    "Only run if the research is positive. Celebrate.",
    "Only run if the guide seems too long. Shorten it.",
    "Write a letter to the council for approval.",
    "This might need approval.",
    "Review and approve the guide.",
    "Write a guide that covers each port in {inputs.ports}.",
    "If the parcel is damaged, send it back to the sender.",
    "Summarise the rules. The drug requires FDA approval.",
    "For each finding, give a source.",
    "For each: {inputs.topic}\nGo.",
    "For each: {inputs.prots}\nGo.",
    "Only run if add_map is true. Go.",
    "When: the moon is full\nGo.",
    "If it is weak, send it back to the Write Giude step.",
    "Loop to: Nowhere\nGo.",
    "Pattern: swarm\nGo.",
    "Agent: Nobody\nGo.",
    "Run in parallel with the Drawing step.",
  ],
};

for (const [expected, wordings] of Object.entries(WORDINGS)) {
  describe(`makes ${expected || "nothing"}`, () => {
    test.each(wordings)("%s", async (body) => expect(await made(body)).toBe(expected));
  });
}

test.each([
  ["Human Review", "Is the guide ready?", "approval"],
  ["Final Sign-off", "{steps.write_guide.output}", "approval"],
  ["Approval", "Write the letter.", "error"],
  ["Approval", "Look it over. No sign-off is needed.", ""],
  ["Approval Process", "Outline it.", ""],
])("the heading %s over %s makes '%s'", async (heading, body, expected) => {
  expect(await made(body, heading)).toBe(expected);
});

test.each([
  ["Write Summary", "Agent: translator\nHave the Researcher do it.", "Translator"],
  ["Write Summary", "Have the Data Analyst sum it up.", "Data Analyst"],
  ["Write Summary", "As the translator, sum it up.", "Translator"],
  ["Write Summary", "Sum up the Researcher's notes.", "Writer"],
  ["Review Guide", "If it is weak, send it back to the Writer.", "Code Reviewer"],
  ["Writing", "Go.", "Writer"],
  ["Analyze", "Go.", "Data Analyst"],
  ["Final Analysis", "Go.", "Data Analyst"],
  ["French Translation", "Go.", "Translator"],
  ["Review Data", "Go.", "Code Reviewer"],
  ["Wrap Up", "Go.", "Researcher"],
])("the step %s, with %j, goes to the %s", async (heading, body, agent) => {
  const { plan } = await read(body, heading);
  expect(plan?.blocks.at(-1)?.labels?.specialist).toBe(agent);
});

describe("a condition", () => {
  const scope = (input: object, result?: unknown) =>
    withNames({ ...EMPTY_SCOPE, block: () => ({ result }) }, { task: { input } });
  const when = async (words: string) => (await read(`${words}. Go.`)).block("probe").when;

  test.each([
    ["Only run if add_maps is true", { add_maps: true }, { add_maps: false }],
    ["Only run if add maps is false", { add_maps: false }, { add_maps: true }],
    ["Only run if add_maps is not true", {}, { add_maps: true }],
    ["Only run if add_maps is ticked", { add_maps: true }, { add_maps: false }],
    ["Leave this out unless they want maps", { add_maps: true }, { add_maps: false }],
    ["Skip if add_maps is true", { add_maps: false }, { add_maps: true }],
    ["Do not run unless add_maps is on", { add_maps: true }, {}],
    ['Only run if depth is "deep"', { depth: "deep" }, { depth: "shallow" }],
    ["Only run if the depth is deep or moderate", { depth: "moderate" }, { depth: "shallow" }],
    ['Only run if depth is not "deep" or "moderate"', { depth: "shallow" }, { depth: "moderate" }],
    ["Only run if {inputs.depth} != 'deep'", { depth: "shallow" }, { depth: "deep" }],
    ['Only run if depth equals "wide and deep"', { depth: "wide and deep" }, { depth: "deep" }],
    ["Only run if topic is provided", { topic: "tides" }, {}],
    ["Only run if ports is not empty", { ports: ["Oslo"] }, { ports: [] }],
    ['Only run if ports contains "Oslo"', { ports: ["Oslo"] }, { ports: ["Lima"] }],
    ["Only run if budget is greater than 1,000", { budget: 1001 }, { budget: 1000 }],
    ["Only run if budget is at most 2.5", { budget: 2.5 }, { budget: 3 }],
    ["Only run if budget is above 1 and below 5", { budget: 3 }, { budget: 7 }],
    ["Only run if budget >= 5 and add_maps is true", { budget: 5, add_maps: true }, { budget: 5 }],
    ["Only run if add_maps is true. Skip if topic is empty", { add_maps: true, topic: "x" }, { add_maps: true }],
  ])("%s", async (words, runs, skips) => {
    const template = await when(words);
    expect([await holds(template, scope(runs)), await holds(template, scope(skips))]).toEqual([true, false]);
  });

  test.each([
    ['Only run if {steps.research.output} contains "storm"', "A storm is due.", "Calm."],
    ["Only run if the output of the Research step mentions URGENT", "URGENT!", "Calm."],
    ['Only run if {steps.research.output} is "go"', "go\n", "no go"],
    ["Only run if steps.research.output is true", "Yes.", "no"],
    ["Only run if {steps.research.output.score} is below 5", '{"score": 4}', '{"score": 5}'],
  ])("%s", async (words, runs, skips) => {
    const template = await when(words);
    expect([await holds(template, scope({}, runs)), await holds(template, scope({}, skips))]).toEqual([true, false]);
  });

  test("an answer that is neither yes nor no is an error, and not a no", async () => {
    const template = await when("Only run if {steps.research.output} is true");
    await expect(holds(template, scope({}, "Perhaps"))).rejects.toThrow(/neither true nor false: Perhaps/);
  });
});
