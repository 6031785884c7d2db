import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { expect, onTestFinished, test } from "vitest";
import { inProcess } from "../support/in-process.js";

const job = (run: string) => ({
  steps: [{ id: "s", uses: "shell", run }],
  outputs: { out: "${{ steps.s.outputs.stdout }}" },
});
const reed = (run: string, more: object = {}) => ({
  jobs: { j: job(run) },
  outputs: { out: "${{ jobs.j.outputs.out }}" },
  ...more,
});
const outputOf = async (run: { task: { view(): Promise<any> } }) => (await run.task.view()).output;

const markflow = (steps: string, chart = "a") =>
  `# M\n\n# Inputs\n\n- \`WHO\` (default: "nobody"): Who\n\n# Flow\n\n\`\`\`mermaid\nflowchart TD\n  ${chart}\n\`\`\`\n\n# Steps\n\n${steps}`;
const script = (id: string, text: string) => `## ${id}\n\n\`\`\`bash\n${text}\n\`\`\`\n\n`;

test("a Reed command runs its own jobs, and an unknown one is refused with the near miss", async () => {
  const ws = await inProcess();
  const commands = {
    deploy: { run_jobs: ["d"], inputs: { to: { required: true } }, outputs: { to: "${{ jobs.d.outputs.out }}" } },
  };
  ws.write("r.yml", { on: { cli: { commands } }, jobs: { j: job("exit 1"), d: job("printf ${{ inputs.to }}") } });
  expect(await outputOf(await ws.runs("run", "r.yml", "deploy", "-i", "to=eu"))).toEqual({ to: "eu" });
  expect(await ws.rein("run", "r.yml", "deplo")).toMatchObject({ code: 1, stderr: expect.stringContaining("deploy") });
});

test("patches, variables and the home reach the task, and still hold at a resume from elsewhere", async () => {
  const ws = await inProcess();
  const key = "sk-given-on-the-command-line-0123";
  ws.write("r.yml", reed('test -e "$MARKS" && printf "$A $B $C $D ${{ secrets.S != nil }}"'));
  ws.write("patch.yml", { env: { A: "file", B: "file" } });
  ws.write("h/reed.json", { secrets: [{ type: "file", path: ws.write("h/secrets", "S=a-secret-value\n") }] });
  const flags = ["--set-file", "patch.yml", "--set", "env.B=set", "--env", "C=a=b", "--set-string", "env.D=007"];
  const run = await ws.runs("run", "r.yml", ...flags, "--home", "h", "--env", `ANTHROPIC_API_KEY=${key}`);
  expect(run.code).toBe(1);
  ws.write("marks", "");
  expect((await ws.start(["resume", run.task.id], { cwd: ws.at("home") }).ended).code).toBe(0);
  expect(await outputOf(run)).toEqual({ out: "file set a=b 007 true" });
  expect(readFileSync(`${run.task.dir}/state/rein.db`).includes(key)).toBe(false);
});

test("markflow takes inputs from --env FILE, its agent from --agent, and one step at a time from --no-parallel", async () => {
  const ws = await inProcess();
  const mark = (id: string) => script(id, `echo ${id} >> "$MARKS"; sleep 0.1; echo ${id} >> "$MARKS"`);
  ws.write("m.md", markflow(`## a\n\nGreet {{ WHO }}\n\n${mark("b")}${mark("c")}`, "a --> b\n  a --> c"));
  ws.write("bin/stand-in", '#!/bin/sh\ngrep Greet >> "$MARKS"\n', 0o755);
  ws.write("vars", 'WHO="from the file"\r\n');
  ws.env.WHO = "from the environment";
  expect((await ws.rein("run", "m.md", "--env", "vars", "--agent", "stand-in", "--no-parallel")).code).toBe(0);
  expect(ws.marks()).toEqual(["Greet from the file", "b", "b", "c", "c"]);
});

test("a flag that the format would ignore is refused, but --env sets a variable for any", async () => {
  const ws = await inProcess();
  ws.flow("f", [{ name: "a", run: 'printf %s "$X"' }]);
  const refused = await ws.rein("run", "f", "more", "--set-string", "a=b", "--no-parallel");
  for (const cause of ['unknown command "more"', "--set-string does not apply", "--no-parallel does not apply"])
    expect(refused.stderr).toContain(cause);
  expect((await ws.rein("run", "f", "--env", "missing")).stderr).toContain('there is no file "missing"');
  expect([refused.code, ws.taskIds()]).toEqual([1, []]);
  expect(await outputOf(await ws.runs("run", "f", "--env", "X=1"))).toBe("1");
});

test("a flow from a URL is saved, so that it resumes when the server has gone", async () => {
  const ws = await inProcess();
  const server = createServer(({ url }, response) => {
    if (url === "/huge") response.end(Buffer.alloc(11 * 1024 * 1024, "#"));
    else if (url === "/r.yml") response.end(JSON.stringify(reed('cat "$MARKS"')));
    else response.writeHead(404).end();
  }).listen(0, "127.0.0.1");
  onTestFinished(() => void server.close());
  await once(server, "listening");
  const at = `127.0.0.1:${(server.address() as any).port}`;
  expect((await ws.rein("run", `http://${at}/none?token=t`)).stderr).toContain("/none: the server answered 404");
  expect((await ws.rein("run", `http://${at}/huge`)).stderr).toContain("the limit is 10 MB");
  expect((await ws.rein("run", `http://a:b@${at}/r.yml`)).stderr).toContain("may not hold a user or a password");
  expect(await ws.rein("validate", `http://${at}/r.yml`)).toMatchObject({
    code: 0,
    stdout: expect.stringContaining("r.yml: valid"),
  });
  const absent = await ws.rein("validate", `http://${at}/none?token=t`);
  expect(absent.stderr).toContain("the server answered 404");
  expect(absent.stdout + absent.stderr).not.toContain("token");
  const run = await ws.runs("run", `http://${at}/r.yml`);
  server.close();
  ws.write("marks", "there");
  expect([run.code, await ws.rein("resume", run.task.id)]).toMatchObject([1, { code: 0 }]);
  expect(await run.task.view()).toMatchObject({ flow: "r", output: { out: "there" } });
});

test("a flow from stdin runs detached, after the command has returned", async () => {
  const ws = await inProcess();
  const { child, ended } = ws.start(["run", "-", "--detach", "-i", "WHO=me"], { stdin: "pipe" });
  child.stdin!.end(markflow(script("a", 'until [ -e "$MARKS.go" ]; do sleep 0.05; done; echo $WHO >> "$MARKS"')));
  const { code, stdout } = await ended;
  const task = ws.task(stdout.trim());
  const status = task.status();
  ws.write("marks.go", "");
  await task.reaches("completed");
  expect([code, status, ws.marks()]).toEqual([0, "running", ["me"]]);
});
