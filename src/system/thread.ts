import { parentPort, Worker } from "node:worker_threads";

/** What crashed a thread, such as a lack of file handles, may have passed by then. */
const RESTART_AFTER_MS = 60_000;

// biome-ignore lint/suspicious/noExplicitAny: the bound of any function's parameters
type Functions = Record<string, (...parameters: any[]) => unknown>;

type Call = [id: number, name: string, parameters: unknown[]];
type Answer = [id: number, value: unknown];

/** A worker thread that runs the functions `F`. It keeps the process alive only while a call is pending. */
export class Thread<F extends Functions> {
  #worker?: Worker;
  readonly #pending = new Map<number, (value: unknown) => void>();
  readonly #send = batched<Call>((calls) => this.#worker?.postMessage(calls));
  #lastId = 0;
  #restartAt = 0;

  /** `program` calls `serve`. */
  constructor(private readonly program: string) {}

  /** Undefined when the function throws or the thread cannot run, so the caller needs a fallback. */
  call<Name extends keyof F & string>(
    name: Name,
    ...parameters: Parameters<F[Name]>
  ): Promise<Awaited<ReturnType<F[Name]>> | undefined> {
    if (performance.now() < this.#restartAt) return Promise.resolve(undefined);
    this.#worker ??= this.#start();
    if (this.#pending.size === 0) this.#worker.ref();
    const id = ++this.#lastId;
    this.#send([id, name, parameters]);
    // `serve` answers with what that function returns.
    return new Promise((resolve) => this.#pending.set(id, resolve as (value: unknown) => void));
  }

  #start(): Worker {
    const worker = new Worker(this.program, { execArgv: [], resourceLimits: { maxYoungGenerationSizeMb: 2 } });
    worker.on("message", (answers: Answer[]) => {
      for (const [id, value] of answers) {
        this.#pending.get(id)?.(value);
        this.#pending.delete(id);
      }
      if (this.#pending.size === 0) worker.unref();
    });
    worker.on("error", () => {});
    worker.on("exit", () => {
      this.#worker = undefined;
      this.#restartAt = performance.now() + RESTART_AFTER_MS;
      for (const resolve of this.#pending.values()) resolve(undefined);
      this.#pending.clear();
    });
    return worker;
  }
}

/** The other end of a `Thread`. */
export function serve(functions: Functions): void {
  const send = batched<Answer>((answers) => parentPort?.postMessage(answers));
  const answer = async ([id, name, parameters]: Call): Promise<void> => {
    try {
      send([id, await functions[name]?.(...parameters)]);
    } catch {
      send([id, undefined]);
    }
  };
  parentPort?.on("message", (calls: Call[]) => calls.forEach(answer));
}

/** Waking a thread costs more than most calls do, so those of one turn of the event loop travel together. */
function batched<T>(send: (items: T[]) => void): (item: T) => void {
  const items: T[] = [];
  return (item) => {
    if (items.push(item) === 1) setImmediate(() => send(items.splice(0)));
  };
}
