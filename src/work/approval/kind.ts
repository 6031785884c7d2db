import type { ApprovalWork } from "../../core/kinds/approval.js";
import type { Kind } from "../kind.js";
import { lazy } from "../lazy.js";
import { syntax } from "./syntax.js";

export const approval: Kind<ApprovalWork> = {
  syntax,
  summary: ({ prompt }) => ({ prompts: [prompt], callsOut: true }),
  performer: lazy(() => import("./index.js")),
};
