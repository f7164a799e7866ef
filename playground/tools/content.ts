// Takes the tour from the manual, and the terms from the examples, so that each stands in one place.

import { readdirSync, readFileSync } from "node:fs";
import { Marked, type Token, type Tokens } from "marked";
import type { Chapter, Content } from "../src/content";

const ROOT = new URL("../../", import.meta.url);

// The other pages of the manual are no part of the site, so a link is reduced to its text.
const markdown = new Marked({
  renderer: {
    link({ tokens }: Tokens.Link): string {
      return this.parser.parseInline(tokens);
    },
  },
});

function read(path: string): string {
  return readFileSync(new URL(path, ROOT), "utf8");
}

function codeIn(language: string, token?: Token): string | undefined {
  return token?.type === "code" && token.lang === language ? `${token.text}\n` : undefined;
}

/** A chapter for each section. What comes before the first is about reading the page as a file, and is left out. */
function chapters(path: string): Chapter[] {
  const tokens = markdown.lexer(read(path)).filter(({ type }) => type !== "space");
  const found: Chapter[] = [];
  let page = "";
  tokens.forEach((token, index) => {
    const source = codeIn("ocaml", token);
    const output = codeIn("text", tokens.slice(index + 1).find(({ type }) => type === "code")) ?? "";
    if (token.type === "heading" && token.depth === 1) page = token.text;
    else if (token.type === "heading" && token.depth === 2) found.push({ page, title: token.text, blocks: [] });
    else found.at(-1)?.blocks.push(source ? { source, output } : { html: markdown.parser([token]) });
  });
  return found;
}

/** The comment that a file starts with is its title. */
function terms(): Content["terms"] {
  const all = readdirSync(new URL("examples/terms", ROOT)).map((name) => {
    const [, title = name, term = ""] = /^\(\* (.*?)\.? \*\)\s*(.*)$/s.exec(read(`examples/terms/${name}`)) ?? [];
    return { title, term: term.trim() };
  });
  return all.sort((one, other) => one.title.localeCompare(other.title, "en"));
}

export function gather(): Content {
  const first = markdown.lexer(read("README.md")).map((token) => codeIn("ocaml", token)).find(Boolean) ?? "";
  return { first, chapters: ["docs/tutorial.md", "docs/cookbook.md"].flatMap(chapters), terms: terms() };
}
