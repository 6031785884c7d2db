import type { Request } from "../../core/commands.js";
import { ReinError } from "../../core/errors.js";
import { Journal, journalError } from "../../store/journal/journal.js";
import { layBlankJournal } from "../../store/journal/new-journal.js";
import { isHeld } from "../../store/task-folder/lock.js";
import { markRunning } from "../../store/task-folder/task-files.js";
import type { TaskFolder } from "../../store/task-folder/task-folder.js";
import type { StartOptions } from "../backend.js";
import { checkRequest, loadTask } from "../load-task.js";
import { isBusyDaemon, type RunnerOptions, track } from "../runner-options.js";
import type { LiveTask, Running } from "../running.js";
import { Claim } from "./claim.js";
import { runWithPermit } from "./grouped-task.js";

export async function startLocally(
  folder: TaskFolder,
  host: RunnerOptions,
  options: StartOptions,
): Promise<Running | undefined> {
  if (options.definition) await layBlankJournal(folder, isBusyDaemon(host));
  const journal = options.definition ? Journal.create(folder) : Journal.find(folder);
  if (!journal) throw new ReinError(`${folder.id} has not started`, "conflict");
  let claim: Claim | undefined;
  try {
    claim = claimOrRequest(journal, options);
    if (claim && options.stillWanted?.() === false && claim.tryRelease()) return undefined;
    if (claim) return track(host, runWithPermit(claim, host, options.allowance));
  } catch (error) {
    if (claim) claim.abandon();
    else journal.close();
    throw journalError(folder, error);
  }
  journal.close();
  host.runners.get(folder.dir)?.poke();
  return undefined;
}

function claimOrRequest(journal: Journal, { definition, request }: StartOptions): Claim | undefined {
  for (;;) {
    const claim = Claim.take(journal, definition);
    if (!request) return claim;
    if (claim) return recordAsOwner(claim, request);
    // An owner releases a task only when no request is unread, so the current one will read this.
    const left = journal.transaction(() => {
      if (!isHeld(journal.folder, journal.owner())) return false;
      // A wake that comes too late does nothing, so it needs no replay of the task to check it.
      if (request.type === "wake") return journal.addRequest(request);
      return record(journal, loadTask(journal.folder, journal).task, request);
    });
    if (left) return undefined;
  }
}

function recordAsOwner(claim: Claim, request: Request): Claim {
  try {
    claim.commit(() => {
      record(claim.journal, claim.load().task, request);
      // If this process dies after the commit, the status makes a daemon recover the task.
      markRunning(claim.journal.folder);
    });
    return claim;
  } catch (error) {
    claim.abandon();
    throw error;
  }
}

function record(journal: Journal, task: LiveTask, request: Request): true {
  checkRequest(task, request);
  if (!journal.addRequest(request))
    throw new ReinError(`${journal.folder.id}: that question has been answered already`, "conflict");
  return true;
}
