import type { Text } from "../large-text.js";
import { FolderGone, type TaskFolder } from "./task-folder.js";

export type FileChange = (
  | { does: "remove" | "removeIfEmpty"; path: string; text?: undefined }
  | { does: "write"; path: string; text: Text }
  | { does: "append"; path: string; text: string }
) & {
  /** Such as a log: when it cannot be made, no task fails. */
  isOptional?: boolean;
};

/** Makes the changes in order, up to the first that fails. */
export function applyChanges(folder: TaskFolder, changes: readonly FileChange[]): { made: number; error?: unknown } {
  if (!folder.isIntact) {
    const isNeeded = changes.some(({ isOptional }) => !isOptional);
    return isNeeded ? { made: 0, error: new FolderGone(folder.dir) } : { made: changes.length };
  }
  for (const [index, change] of changes.entries()) {
    try {
      if (change.does === "write") folder.write(change.path, change.text);
      else if (change.does === "append") folder.append(change.path, change.text);
      else folder[change.does](change.path);
    } catch (error) {
      if (!change.isOptional) return { made: index, error };
    }
  }
  return { made: changes.length };
}
