import { expect, test } from "vitest";
import { PLANNING, pipelineProject, planned, story } from "./project.js";

test("a concept becomes committed documents and merged code, which can be amended and exported", async () => {
  const { ws, git, build, withEvents, inRepo, blocks, calls, merged, retwist } = await pipelineProject({});
  git("config", "status.showUntrackedFiles", "no");
  ws.write("repo/staged.md", "Mine.\n");
  git("add", "staged.md");
  const first = await build("A tool for {{ tides }}");
  expect([first.code, first.events[0].stories, first.end.succeeded]).toEqual([0, [], ["1-1"]]);
  expect(blocks()).toEqual(["brief", "prd", "architecture", "epics", "create_story", "dev_story", "code_review"]);
  expect(calls()[0].prompt).toContain("A tool for {{ tides }}");
  expect(calls()[3].prompt).toMatch(/Text of the prd.*Text of the architecture/s);
  expect(first.ofType("pipeline:phase").flatMap(({ phase, file }) => (file ? `${phase} ${file}` : []))).toEqual([
    `analysis ${PLANNING}/product-brief.md`,
    `planning ${PLANNING}/prd.md`,
    `solutioning ${PLANNING}/architecture.md`,
    `solutioning ${PLANNING}/epics.md`,
  ]);
  expect(git("show", `main:${PLANNING}/prd.md`)).toBe("# The prd\nText of the prd.");
  expect(git("status", "--porcelain", "-unormal")).toBe("A  staged.md");

  // After a failed login, the same command goes on from the amendment that it has.
  retwist(({ block, once }) => block === "epics" && once("login") && { auth: true });
  expect((await withEvents("amend", "Also the moon")).stderr).toMatch(/authenticate.*rein build --resume/s);
  const amended = await withEvents("amend", "Also the moon");
  expect(blocks().slice(7, 10)).toEqual(["amendment", "epics", "epics"]);
  expect([amended.code, amended.end.succeeded, merged()]).toEqual([0, ["2-1"], ["1-1.txt", "2-1.txt"]]);
  expect(calls()[7].prompt).toMatch(/1-1.*done.*Also the moon/s);
  expect(calls().at(-1)?.prompt).toMatch(/Text of the architecture.*Text of the amendment/s);

  const exported = async (...args: string[]) => JSON.parse((await inRepo("export", "--json", ...args)).stdout);
  const now = await exported();
  expect(now.documents.map(({ name }: any) => name)).toEqual(["brief", "prd", "architecture", "epics", "amendment"]);
  expect(now.stories).toMatchObject([{ key: "1-1", title: "First" }, { key: "2-1" }]);
  expect((await exported("--run-id", first.events[0].run_id)).stories).toMatchObject([{ key: "1-1" }]);
  expect((await inRepo("export")).stdout).toMatch(/^# The brief\n.*# The amendment\n/s);
  ws.write("out/prd.md", "Mine.\n");
  expect((await inRepo("export", "--output-dir", ws.at("out"))).stderr).toMatch(/prd\.md exists.*--force/);
  await inRepo("export", "--output-dir", ws.at("out"), "--force");
  expect(ws.read("out/prd.md")).toBe("# The prd\nText of the prd.\n");
  for (const folder of [PLANNING, "docs/planning"]) ws.write(`repo/${folder}/epic-9.md`, `# In ${folder}\n`);
  expect((await inRepo("export", "--output-dir", ws.at("out"))).stderr).toMatch(/two documents.*epic-9\.md/);
});

test("a build stops after a phase, and the next takes up the documents as a person left them", async () => {
  const { ws, build, blocks, calls } = await pipelineProject({});
  expect((await build("A tool", "--stop-after", "analysis")).code).toBe(0);
  ws.write(`repo/${PLANNING}/product-brief.md`, Buffer.from("\ufeff# Brief\r\nEdited by Zoë.\r\n", "utf16le"));
  expect((await build("Another")).end.error).toMatch(/product-brief\.md has changes that are not committed/);
  expect((await build("--stop-after", "solutioning")).code).toBe(0);
  expect(blocks()).toEqual(["brief", "prd", "architecture", "epics"]);
  expect(calls()[1].prompt).toContain("<brief>\n# Brief\nEdited by Zoë.\n");
});

test("epics that cannot be built are sent back with their problems, and never saved", async () => {
  const { ws, build, blocks, calls } = await pipelineProject(
    { [`${PLANNING}/prd.md`]: "# Requirements\n" },
    ({ block }) => block === "epics" && { text: "## Epic 1: A\n### Story 1.1: B\n**Dependencies:** 1-9" },
  );
  const { code, end, stderr } = await build("--from", "solutioning");
  expect([code, blocks(), ws.read(`repo/${PLANNING}/epics.md`)]).toEqual([
    1,
    ["architecture", "epics", "epics", "epics"],
    undefined,
  ]);
  expect(calls()[2].prompt).toMatch(/1-1 has no acceptance criteria\n.*depends on 1-9/);
  expect(end.error).toMatch(/max_runs/);
  expect(stderr).not.toContain("--resume");
});

test("there must be something to build, amend or export, and a repository", async () => {
  const { ws, inRepo, calls } = await pipelineProject({});
  const errors = await Promise.all([
    inRepo("build"),
    inRepo("export"),
    ws.rein("build", "A tool"),
    inRepo("build", "--agent", "x"),
  ]);
  for (const [file, text] of Object.entries(planned(story("7.1")))) ws.write(`repo/${file}`, text);
  expect([...errors, await inRepo("amend", "More")].map(({ code, stderr }) => `${code} ${stderr}`)).toEqual(
    [
      /say what to build/,
      /has no planning documents/,
      /not in a git repository/,
      /Allowed choices are claude-code/,
      /no finished build to amend/,
    ].map((error) => expect.stringMatching(new RegExp(`^1 .*${error.source}`, "s"))),
  );
  expect(calls()).toEqual([]);
});

test("a brainstorm goes another round for each reply, and gives a concept", async () => {
  const { ws, inRepo, calls } = await pipelineProject({});
  expect((await inRepo("brainstorm", "Tides")).stdout).toBe("# The concept\nText of the concept.\n");
  expect(new Set(calls().map(({ prompt }) => prompt)).size).toBe(5);

  const talk = ws.start(["brainstorm", "--interactive", "-o", "new/concept.md"], { stdin: "pipe" });
  talk.child.stdin?.end("Tides\nOnly for sailors\n\n");
  expect([(await talk.ended).code, ws.read("new/concept.md")]).toEqual([0, "# The concept\nText of the concept.\n"]);
  const heard = calls()
    .slice(5)
    .map(({ prompt }) => /Text of the concept.*Only for sailors/s.test(prompt));
  expect(heard).toEqual([...Array(5).fill(false), ...Array(5).fill(true)]);
});
