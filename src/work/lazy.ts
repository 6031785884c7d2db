/** Loads a module at its first use, and keeps it: even one that is loaded already costs a trip through the loader. */
export function lazy<T>(load: () => Promise<T>): () => Promise<T> {
  let loaded: Promise<T> | undefined;
  return () => {
    loaded ??= load();
    return loaded;
  };
}
