import { distPath } from "../system/installation.js";
import { Thread } from "../system/thread.js";
import type { DiskFunctions } from "./disk-worker.js";

const PROGRAM = distPath("store/disk-worker.js");

export const fileThread = new Thread<Omit<DiskFunctions, "checkpoint">>(PROGRAM);

/** A checkpoint blocks its thread until the disk has synced, so files must not queue behind it. */
export const checkpointThread = new Thread<Pick<DiskFunctions, "checkpoint">>(PROGRAM);
