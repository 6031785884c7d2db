import { renameSync } from "node:fs";
import { unlessDamaged } from "../../core/errors.js";
import { namesIn } from "../../system/paths.js";
import type { Backend } from "../backend.js";
import { startOnCluster } from "./client/start.js";
import { temporalReader } from "./reader.js";
import { checkClientSetup } from "./sdk.js";
import { filesIn, HOME } from "./volume/files.js";
import { importSharedState } from "./volume/import-shared-state.js";
import { PACKS_DIR } from "./volume/packs.js";
import { PERMITS_DIR } from "./volume/permit-notes.js";
import { PUBLISHED_FILE } from "./volume/published.js";
import { FolderRecord, LOG_DIR } from "./volume/record.js";
import { SeenFiles } from "./volume/seen.js";
import { valueFile } from "./volume/shared-file.js";
import { WORKERS_DIR } from "./volume/worker-heartbeats.js";

/** Runs each task as a workflow on a Temporal cluster. Only starting a task loads the SDK. */
export const temporalBackend: Backend = {
  ...temporalReader,
  checkSetup: ({ temporal = "" }, env) => checkClientSetup(temporal, env),
  start: startOnCluster,

  recordPaths: [LOG_DIR, PACKS_DIR],
  isCopyWhole: (source, copy) => filesIn(source.path(PACKS_DIR)).length === filesIn(copy.path(PACKS_DIR)).length,
  transientPaths: { task: [PERMITS_DIR, PUBLISHED_FILE], workspace: [WORKERS_DIR] },
  detachCopy: (copy) => unlessDamaged(() => FolderRecord.find(copy))?.disown(),
  appendToCopy(copy, eventsFor) {
    const record = unlessDamaged(() => FolderRecord.find(copy));
    if (!record) return;
    const events = eventsFor(record);
    const number = record.entries().length + 1;
    // A listing of a folder that is being written to may miss one entry and have the next.
    for (const name of namesIn(copy.path(LOG_DIR)))
      if (!(Number.parseInt(name, 10) < number)) copy.remove(`${LOG_DIR}/${name}`);
    record.addEntry({ number, definition: record.definitionRef, events, receipts: [], end: "stopped" });
  },

  remove: (_folder, removeFolder) => removeFolder(),
  archive(folder, name) {
    if (folder.has(HOME)) renameSync(folder.path(HOME), folder.path(`${name}-temporal`));
  },

  async initializeValue(key, sharedStore, initial) {
    importSharedState(sharedStore);
    const file = valueFile(sharedStore.store.workspace, key);
    if (file.read() === undefined) file.writeOnce(await initial());
  },

  keysOfFlow: (flow, { store }) => new SeenFiles(store.workspace, flow).rows(),
  forgetKeys: (flow, keys, { store }) => new SeenFiles(store.workspace, flow).forget(keys),
};
