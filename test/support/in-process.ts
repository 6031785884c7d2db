import { createRequire } from "node:module";
import { join } from "node:path";
import { Readable, Writable } from "node:stream";
import { vi } from "vitest";
import { type Ended, PROJECT, type Scratch, scratch } from "./workspace.js";

// Required, so that Node loads the built command line itself and the test runner leaves it as it is.
const { main } = createRequire(import.meta.url)(join(PROJECT, "dist/cli/main.js"));

let turn: Promise<unknown> = Promise.resolve();

/**
 * A scratch workspace whose `rein` runs in the test's process, one command at a time, and so spares each its start.
 * `start` still makes a process: use it for signals, stdin, limits on memory, and commands that run side by side.
 */
export async function inProcess(...how: Parameters<typeof scratch>): Promise<Scratch> {
  const ws = await scratch(...how);
  ws.rein = (...args) => {
    const ended = turn.then(() => runCommand(ws, args));
    turn = ended;
    return ended;
  };
  return ws;
}

async function runCommand(ws: Scratch, args: string[]): Promise<Ended> {
  const [cwd, env] = [process.cwd(), { ...process.env }];
  const out = { stdout: "", stderr: "" };
  const streams = (["stdout", "stderr"] as const).map((name) => {
    const sink = new Writable({
      write(chunk, _, done) {
        out[name] += chunk;
        done();
      },
    });
    return vi.spyOn(process, name, "get").mockReturnValue(sink as any);
  });
  const stdin = vi.spyOn(process, "stdin", "get").mockReturnValue(Readable.from([]) as any);
  process.chdir(ws.root);
  setEnvironment(ws.env);
  try {
    await main(args);
    return { code: process.exitCode ?? 0, ...out };
  } finally {
    process.exitCode = undefined;
    setEnvironment(env);
    process.chdir(cwd);
    for (const spy of [...streams, stdin]) spy.mockRestore();
  }
}

function setEnvironment(env: NodeJS.ProcessEnv): void {
  for (const name of Object.keys(process.env)) delete process.env[name];
  Object.assign(process.env, env);
}
