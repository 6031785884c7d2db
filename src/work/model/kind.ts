import type { ModelWork } from "../../core/kinds/model.js";
import type { Kind } from "../kind.js";
import { lazy } from "../lazy.js";
import { syntax } from "./syntax.js";

export const model: Kind<ModelWork> = {
  syntax,
  summary: ({ system, prompt }) => ({ prompts: system ? [system, prompt] : [prompt], callsOut: true }),
  performer: lazy(() => import("./index.js")),
  preflight: lazy(() => import("./preflight.js")),
};
