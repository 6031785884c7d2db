import type { ValueWork } from "../../core/kinds/value.js";
import type { Kind } from "../kind.js";
import { lazy } from "../lazy.js";
import { syntax } from "./syntax.js";

export const value: Kind<ValueWork> = {
  syntax,
  summary: () => ({}),
  performer: lazy(() => import("./index.js")),
};
