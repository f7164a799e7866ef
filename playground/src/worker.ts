// The worker, which hands requests to the WebAssembly module. `playground/wasm/src/worker.rs` is the other side.

import type { FromWorker, ToWorker } from "./protocol";

interface Exports { memory: WebAssembly.Memory; answer(length: number): void }

const REPLY = 0;
const ERRORS = 2;

let exports: Exports | undefined;
let request = new Uint8Array();
// A character may be written in several pieces.
const decoders = [new TextDecoder(), new TextDecoder("utf-8", { ignoreBOM: true }), new TextDecoder()];

function post(message: FromWorker): void {
  postMessage(message);
}

function bytesAt(address: number, length: number): Uint8Array {
  return exports ? new Uint8Array(exports.memory.buffer, address, length) : new Uint8Array();
}

const worker = {
  copy_request: (to: number, length: number): void => bytesAt(to, length).set(request),
  receive(channel: number, from: number, length: number): void {
    const text = decoders[channel]?.decode(bytesAt(from, length), { stream: true }) ?? "";
    post(channel === REPLY ? (JSON.parse(text) as FromWorker) : { text, isError: channel === ERRORS });
  },
  now: Date.now,
  local_offset: (seconds: number): number => -60 * new Date(1000 * seconds).getTimezoneOffset(),
  random: Math.random,
};

/** Browsers name a stack overflow differently. The module's own stack ends at address 0. */
function explain(error: unknown): string {
  return /call stack|recursion|out of bounds/i.test(String(error))
    ? "This is nested too deeply for the browser's stack. The `motif` command has a larger one."
    : `The playground ran out of memory, or met a fault of its own (${String(error)}).`;
}

onmessage = async ({ data }: MessageEvent<ToWorker>): Promise<void> => {
  try {
    exports ??= (await WebAssembly.instantiate(data.module, { worker })).exports as unknown as Exports;
    request = new TextEncoder().encode(data.request);
    exports.answer(request.length);
  } catch (error) {
    // The memory of an instance that has trapped cannot be trusted.
    exports = undefined;
    post({ error: explain(error) });
  }
};
