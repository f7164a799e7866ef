// The requests and answers of `playground/wasm`, and the messages that carry them.

export type Strategy = "value" | "matching";
export type Calculus = "ppc" | "em" | "partial";
export type Stage = "ppc" | "em" | "opt";

export interface Program { source: string; stdin: string; strategy: Strategy }

/** The line and the column of a start, and then of an end, from 0. */
export type Range = [number, number, number, number];

export interface Analysis {
  tokens: { from: number; to: number; class: string }[];
  names: { range: Range; class: string }[];
  diagnostics: { range: Range; severity: "error" | "warning" | "hint"; message: string }[];
}

export interface Description { code: string; doc: string }

export interface Reduction { term: string; calculus: Calculus; choices: number[]; further: number }
export interface Redex { rule: string; from: number; to: number }

export interface Trace {
  past: { text: string; redex: Redex; choice: number }[];
  text: string;
  redexes: Redex[];
  /** The index of the redex that normal order takes. */
  next: number | null;
  /** Why fewer steps were taken than were asked for, if a limit is the reason. */
  limit: string;
}

export interface GraphNode {
  text: string;
  /** The index of a node, and the rule that leads to it. */
  edges: [number, string][];
  isCut: boolean;
  /** The index of the node from which it was first reached, and the choice that was made there. */
  parent: [number, number] | null;
}

interface Point { program: Program; line: number; column: number }

/** For each kind of request, what it holds and what it gives. */
export interface Requests {
  analyse: [{ program: Program }, Analysis];
  hover: [Point, (Description & { range: Range }) | null];
  complete: [Point, (Description & { name: string })[]];
  list: [{ program: Program; stage: Stage }, string];
  run: [{ program: Program }, { status: number; report: string }];
  reduce: [Reduction, Trace];
  graph: [Reduction, GraphNode[]];
}

export type Reply<Value> = { value: Value } | { error: string };
export interface Output { text: string; isError: boolean }

export interface ToWorker { module: WebAssembly.Module; request: string }
export type FromWorker = Output | Reply<unknown>;
