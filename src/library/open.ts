import { Workspace } from "../workspace/workspace.js";
import { checkOptions } from "./arguments.js";
import type { Options } from "./types.js";

export async function inWorkspace<T>(options: Options, use: (workspace: Workspace) => Promise<T> | T): Promise<T> {
  checkOptions(options);
  const workspace = new Workspace({ dir: options.workspace, cwd: options.cwd, env: options.env });
  try {
    return await use(workspace);
  } finally {
    workspace.close();
  }
}
