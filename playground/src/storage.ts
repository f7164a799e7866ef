// What survives a reload. Each item is JSON in `localStorage`, under a key that has the format's version.

import { notify } from "./dom";
import { isProgram } from "./link";
import type { Program } from "./protocol";

const PREFIX = "motif.v1.";

type Key = "program" | "earlier" | "term" | "calculus" | "view" | "chapter" | "theme";

function read(key: Key): unknown {
  try {
    return JSON.parse(localStorage.getItem(PREFIX + key) ?? "null");
  } catch {
    return null;
  }
}

export function store(key: Key, value: unknown): void {
  try {
    localStorage.setItem(PREFIX + key, JSON.stringify(value));
  } catch {
    notify("The browser would not store your work, so a reload will lose it. Share gives a link that holds the program.");
  }
}

export function storedText(key: Key): string | undefined {
  const value = read(key);
  return typeof value === "string" ? value : undefined;
}

function isSame(one: Program, other?: Program): boolean {
  return one.source === other?.source && one.stdin === other.stdin;
}

/** The program in the editor, and the user's earlier ones, which an example, a link or another tab replaced. */
export class Programs {
  /** What this tab last knew to be stored. */
  private known: Program | undefined;

  constructor(private readonly isExample: (source: string) => boolean) {}

  current(): Program | undefined {
    const value = read("program");
    return (this.known = isProgram(value) ? value : undefined);
  }

  save(program: Program): void {
    const stored = read("program");
    if (isProgram(stored) && !isSame(stored, this.known)) this.setAside(stored);
    store("program", (this.known = program));
  }

  /** The latest comes first. */
  earlier(): Program[] {
    const value = read("earlier");
    return Array.isArray(value) ? value.filter(isProgram) : [];
  }

  setAside(program: Program): void {
    if (program.stdin === "" && (program.source.trim() === "" || this.isExample(program.source))) return;
    store("earlier", [program, ...this.earlier().filter((other) => !isSame(other, program))]);
  }

  forget(program: Program): void {
    store("earlier", this.earlier().filter((other) => !isSame(other, program)));
  }
}
