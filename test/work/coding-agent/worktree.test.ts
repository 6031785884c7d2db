import { rmSync } from "node:fs";
import { dirname } from "node:path";
import { expect, test } from "vitest";
import { type Behaviour, codingProject, installAgents } from "../../support/coding-agents.js";
import { until } from "../../support/workspace.js";

const EDIT = { access: "edit", worktree: { branch: "rein/work" } };

const addsLine: Behaviour = ({ fs, block }) => {
  fs.appendFileSync("work.txt", `${block}\n`);
  return { text: "Done." };
};

test("later blocks see the worktree, which is outside the repository and starts from base", async () => {
  const { ws, git, block, calls } = await codingProject(addsLine, { "web/index.js": "", ".gitignore": ".env\n" });
  git("branch", "old");
  ws.write("repo/newer.txt", "");
  git("add", ".");
  git("commit", "-qm", "Newer");
  ws.write("repo/.env", "A=1\n");
  ws.flow("f", [
    block({ access: "edit", worktree: { copy: [".env"] }, base: "old", workdir: ws.at("repo/web") }),
    {
      name: "see",
      depends_on: ["a"],
      when: "{{ a.worktree.changed }}",
      workdir: "{{ a.worktree.path }}",
      run: 'echo "{{ a.worktree.branch }}" "{{ a.worktree.files[0] }}" * $(cat .env)',
    },
  ]);
  const { task, stderr } = await ws.run("f");
  expect(task.result("see"), stderr).toBe(`rein/${task.id}-a web/work.txt README.md web A=1`);
  const { cwd = "", env } = calls()[0] ?? {};
  expect([cwd.startsWith(ws.at("repo")), env?.GIT_CEILING_DIRECTORIES]).toEqual([false, dirname(dirname(cwd))]);
  expect([git("status", "--porcelain"), git("branch", "--show-current")]).toEqual(["", "main"]);
});

test("blocks that name one branch take turns in one worktree, and each item has its own by default", async () => {
  const { ws, git, block } = await codingProject(addsLine);
  const worktree = { branch: "rein/story-{{ task.input.key }}", message: "{{ task.input.title }}" };
  ws.flow("f", [
    block({ ...EDIT, worktree }),
    block({ name: "b", ...EDIT, worktree }),
    block({ name: "c", ...EDIT, worktree: true, for_each: [1, 2] }),
  ]);
  const { code, stderr } = await ws.run("f", { key: "7-1", title: "Add `id` $(touch pwned)\nand more" });
  expect(code, stderr).toBe(0);
  expect(
    git("log", "--format=%B", "--shortstat", "main..rein/story-7-1").match(
      /^Add `id` \$\(touch pwned\) and more\n+ 1 file changed, 1 insertion/gm,
    ),
  ).toHaveLength(2);
  const own = git("branch", "--list", "rein/task-*", "--format=%(refname:short)").split("\n");
  expect(own.map((branch) => git("show", `${branch}:work.txt`))).toEqual(["c", "c"]);
});

test.each(["failure", "timeout", "cancel"])(
  "work is committed at a %s, past hooks, a stale lock and a missing name",
  async (how) => {
    const { ws, git, block } = await codingProject(({ fs, env, mark, children }) => {
      children.execSync("git checkout -qb elsewhere; touch $(git rev-parse --git-dir)/index.lock");
      fs.writeFileSync("new.txt", "half done");
      mark("written");
      return env.HOW === "failure" ? { error: "it went wrong" } : { stall: true };
    });
    rmSync(ws.at("home/.gitconfig"));
    git("config", "user.useConfigOnly", "true");
    ws.write("repo/.git/hooks/pre-commit", "#!/bin/sh\nexit 1\n", 0o755);
    ws.flow("f", [block({ ...EDIT, env: { HOW: how }, timeout: how === "timeout" ? "6s" : undefined })]);
    const { ended } = ws.start(["run", "f"]);
    await until(() => ws.marks()[0], "the edit");
    if (how === "cancel") await ws.rein("cancel", ws.taskIds()[0] ?? "");
    expect((await ended).code).toBe(1);
    expect([git("show", "rein/work:new.txt"), git("log", "-1", "--format=%s", "rein/work")]).toEqual([
      "half done",
      "wip: a of f",
    ]);
  },
);

test("installed packages and build output stay out of the commit, and source with such a name does not", async () => {
  const { ws, git, block } = await codingProject(
    ({ children }) => {
      const files = "node_modules/x/i.js web/node_modules/y.js dist/out.js src/build/plan.js build/kept.js";
      children.execSync(`for f in ${files}; do mkdir -p $(dirname $f); echo 1 > $f; done; git add dist; rm README.md`);
      return { text: "Done." };
    },
    { "package.json": {}, "build/script.js": "" },
  );
  ws.flow("f", [block(EDIT)]);
  expect((await ws.run("f")).code).toBe(0);
  expect(git("diff", "--name-only", "main", "rein/work").split("\n")).toEqual([
    "README.md",
    "build/kept.js",
    "src/build/plan.js",
  ]);
});

test("another task's worktree is reclaimed only when it holds nothing, and else says why not", async () => {
  const { ws, git, block, calls } = await codingProject(() => ({ text: "Nothing to do." }));
  ws.flow("f", [block(EDIT), { name: "changed", depends_on: ["a"], run: 'echo "{{ a.worktree.changed }}"' }]);
  expect((await ws.run("f")).task.result("changed")).toBe("false");
  const path = calls()[0]?.cwd ?? "";
  ws.write(`${path}/notes.txt`, "the only copy");
  expect((await ws.run("f")).stderr).toContain(`with unsaved work in ${path}`);

  rmSync(`${path}/notes.txt`);
  git("commit", "-qm", "Newer", "--allow-empty");
  installAgents(ws, addsLine);
  expect((await ws.run("f")).code).toBe(0);
  expect(git("rev-parse", "rein/work^")).toBe(git("rev-parse", "main"));
  expect((await ws.run("f")).stderr).toContain("with 1 commit(s) of its own");

  rmSync(path, { recursive: true });
  ws.flow("f", [block({ ...EDIT, worktree: { branch: "rein/work", continue: true } })]);
  expect([(await ws.run("f")).code, git("show", "rein/work:work.txt")]).toEqual([0, "a\na"]);
});

test("a folder, a base or a branch that git cannot use is refused before any agent starts", async () => {
  const { ws, block, calls } = await codingProject(addsLine);
  ws.flow("f", [
    block({ worktree: true, workdir: ws.at("home") }),
    block({ name: "b", worktree: true, base: "--orphan" }),
    block({ name: "c", worktree: { branch: "rein/{{ task.input.key }}" } }),
  ]);
  const { stderr } = await ws.run("f", { key: "../main" });
  for (const words of ["needs a git repository", 'no commit "--orphan"', "not the name of a git branch"])
    expect(stderr).toContain(words);
  expect(calls()).toEqual([]);
});

test("a failed block still gives its worktree to those after it, and its error names the branch", async () => {
  const { ws, block, calls } = await codingProject(({ fs }) => {
    fs.writeFileSync("new.txt", "half done");
    return { error: "it went wrong" };
  });
  ws.write("agents/specialists/careful.md", "Be careful.\n");
  ws.flow("f", [
    block({ ...EDIT, specialist: "careful", continue_if_failed: true }),
    { name: "see", depends_on: ["a"], run: 'cat "{{ a.worktree.path }}/new.txt"; echo ": {{ a.error }}"' },
  ]);
  expect((await ws.run("f")).task.result("see")).toMatch(/^half done: .*it went wrong\n.*on the branch rein\/work/);
  expect(calls()[0]?.prompt).toMatch(/^Be careful\..*Do the thing$/s);
});

test("a branch's record carries its version, and that of a newer Rein is refused", async () => {
  const { ws, git, block } = await codingProject(({ fs }) => {
    fs.writeFileSync("new.txt", "new");
    return { text: "Done." };
  });
  ws.flow("f", [block({ access: "edit", worktree: { branch: "rein/kept", continue: true } })]);
  expect((await ws.run("f")).code).toBe(0);
  const record = JSON.parse(git("config", "branch.rein/kept.rein"));
  expect(record.version).toBe(1);
  git("config", "branch.rein/kept.rein", JSON.stringify({ ...record, version: 2 }));
  expect(await ws.run("f")).toMatchObject({ code: 1, stderr: expect.stringContaining("branch.rein/kept.rein") });
});
