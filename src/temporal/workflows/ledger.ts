import { condition, continueAsNew, defineQuery, defineSignal, setHandler, workflowInfo } from "@temporalio/workflow";
import { addUsage, NO_USAGE, type Usage } from "../../core/usage.js";
import { versioned } from "../../store/versions.js";
import { type InLine, isSameHolder, joined } from "../line.js";
import { QUERIES, SIGNALS, type WorkflowInput } from "../protocol.js";
import { leaveIfNewer } from "./input.js";

const MAX_HISTORY = 2000;
/** Longer than any day, whatever the clocks do. */
const DAY_IS_OVER = "50 hours";

const isLong = () => workflowInfo().historyLength > MAX_HISTORY;

/** The line for one key: a group, a session, or a flow's `once` keys. It closes when nobody is in it. */
export async function reinTurns(input: WorkflowInput & { line?: InLine[] }): Promise<void> {
  leaveIfNewer(input);
  let { line = [] } = input;
  setHandler(defineSignal<[InLine]>(SIGNALS.join), (holder) => {
    line = joined(line, holder);
  });
  setHandler(defineSignal<[InLine]>(SIGNALS.leave), (holder) => {
    line = line.filter((each) => !isSameHolder(each, holder));
  });
  setHandler(defineQuery<InLine[]>(QUERIES.line), () => line);
  await condition(() => line.length === 0 || isLong());
  if (line.length > 0) await continueAsNew<typeof reinTurns>(versioned("workflowInput", { line }));
}

/** What a workspace has spent on one day. */
export async function reinSpend(input: WorkflowInput & { total?: Usage }): Promise<void> {
  leaveIfNewer(input);
  let { total = NO_USAGE } = input;
  setHandler(defineSignal<[Usage]>(SIGNALS.spent), (usage) => {
    total = addUsage(total, usage);
  });
  setHandler(defineQuery<Usage>(QUERIES.total), () => total);
  if (await condition(isLong, DAY_IS_OVER))
    await continueAsNew<typeof reinSpend>(versioned("workflowInput", { total }));
}
