// The page's side of a worker.

import type { FromWorker, Output, Reply, Requests, ToWorker } from "./protocol";

const loading: Promise<WebAssembly.Module> = fetch("motif.wasm")
  .then((response) => response.arrayBuffer())
  .then((bytes) => WebAssembly.compile(bytes));

/** JSON can hold half of a surrogate pair, and UTF-8 cannot. */
function wellFormed(_key: string, value: unknown): unknown {
  return typeof value === "string" ? value.toWellFormed() : value;
}

/** Answers requests in order, in a worker that it starts when it needs one. */
export class Compiler {
  private worker: Worker | undefined;
  private latest: Promise<unknown> = Promise.resolve();
  private settle: ((reply: Reply<unknown>) => void) | undefined;

  /** A request that takes over `timeLimit` milliseconds is given up. */
  constructor(private readonly timeLimit?: number) {}

  ask<Kind extends keyof Requests>(
    kind: Kind,
    fields: Requests[Kind][0],
    onOutput?: (output: Output) => void,
  ): Promise<Reply<Requests[Kind][1]>> {
    const request = JSON.stringify({ kind, ...fields }, wellFormed);
    this.latest = this.latest.then(() => this.send(request, onOutput));
    return this.latest as Promise<Reply<Requests[Kind][1]>>;
  }

  /** Ends the worker and frees its memory. A request that is under way gets `error`. */
  stop(error: string): void {
    if (this.worker) this.worker.onmessage = null;
    this.worker?.terminate();
    this.worker = undefined;
    this.settle?.({ error });
  }

  private send(request: string, onOutput?: (output: Output) => void): Promise<Reply<unknown>> {
    return new Promise((resolve) => {
      let timer: number | undefined;
      const settle = (reply: Reply<unknown>): void => {
        clearTimeout(timer);
        this.settle = undefined;
        resolve(reply);
      };
      const start = (module: WebAssembly.Module): void => {
        if (this.settle !== settle) return;
        if (this.timeLimit) timer = window.setTimeout(() => this.stop("This took too long."), this.timeLimit);
        this.worker ??= new Worker("worker.js");
        this.worker.onmessage = ({ data }: MessageEvent<FromWorker>) => ("text" in data ? onOutput?.(data) : settle(data));
        this.worker.onerror = () => this.stop("The compiler could not be started. Reload the page to try again.");
        this.worker.postMessage({ module, request } satisfies ToWorker);
      };
      this.settle = settle;
      loading.then(start, () => settle({ error: "The compiler could not be loaded. Reload the page to try again." }));
    });
  }
}

/** Wraps `work` so that calls which come while it is under way make it run once more, afterwards. */
export function coalesced(work: () => Promise<void>): () => void {
  let isBusy = false;
  let isWanted = false;
  const call = (): void => {
    isWanted = isBusy;
    if (isBusy) return;
    isBusy = true;
    void work().finally(() => {
      isBusy = false;
      if (isWanted) call();
    });
  };
  return call;
}
