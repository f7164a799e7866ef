// What `tools/content.ts` takes from the manual and the examples, when the site is built.

/** `html` is the manual's own prose, and never a user's text. */
export type Block = { html: string } | { source: string; output: string };

export interface Chapter { page: string; title: string; blocks: Block[] }

export interface Content {
  /** The program that a first visit shows. */
  first: string;
  chapters: Chapter[];
  terms: { title: string; term: string }[];
}

declare const CONTENT: Content;
export const content: Content = CONTENT;
