// Links that hold a program. Every version of the format must open for ever.
//
// Version 1 is `#v1.` and then the JSON of a `Program`, compressed as zlib and written in base64url.
// The checksum of zlib shows up damage.

import type { Program } from "./protocol";

/** A short link can stand for a vast text. */
const MAX_BYTES = 2_000_000;

export function isProgram(value: unknown): value is Program {
  const { source, stdin, strategy } = (value ?? {}) as Record<string, unknown>;
  return typeof source === "string" && typeof stdin === "string" && (strategy === "value" || strategy === "matching");
}

/** The part of a link from `#` on. It throws an error that is for the user to read. */
export async function encode(program: Program): Promise<string> {
  const json = new Blob([JSON.stringify(program)]);
  if (json.size > MAX_BYTES) throw new Error("This program and its input are too large for a link.");
  const bytes = await new Response(json.stream().pipeThrough(new CompressionStream("deflate"))).arrayBuffer();
  const base64 = btoa(Array.from(new Uint8Array(bytes), (byte) => String.fromCharCode(byte)).join(""));
  return `#v1.${base64.replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "")}`;
}

async function inflated(base64url: string): Promise<unknown> {
  const bytes = Uint8Array.from(atob(base64url.replaceAll("-", "+").replaceAll("_", "/")), (char) => char.charCodeAt(0));
  let length = 0;
  const limit = new TransformStream<Uint8Array, Uint8Array>({
    transform: (chunk, out) => ((length += chunk.length) > MAX_BYTES ? out.error() : out.enqueue(chunk)),
  });
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate")).pipeThrough(limit)).json();
}

/** It throws an error that is for the user to read. */
export async function decode(hash: string): Promise<Program> {
  const [, version, payload = ""] = /^#v(\d+)\.(.*)$/.exec(hash) ?? [];
  if (Number(version) > 1) throw new Error("This link was made by a later version of the playground.");
  const value = version === "1" ? await inflated(payload).catch(() => null) : null;
  if (!isProgram(value)) throw new Error("This link is damaged, or was cut short. Your own program is unchanged.");
  return { source: value.source, stdin: value.stdin, strategy: value.strategy };
}
