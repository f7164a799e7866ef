// The built site in Chromium. Every test also checks that the page threw nothing and asked no other host.

import assert from "node:assert/strict";
import { after, test } from "node:test";
import { context } from "esbuild";
import { type BrowserContextOptions, chromium, type Page } from "playwright-core";

const server = await context({});
export const origin = `http://127.0.0.1:${(await server.serve({ servedir: "dist", host: "127.0.0.1", port: 0 })).port}/`;
const browser = await chromium.launch({ executablePath: process.env.CHROMIUM ?? "/usr/bin/chromium" });
after(async () => {
  await browser.close();
  await server.dispose();
});

export function inPage(name: string, body: (page: Page) => Promise<void>, options: BrowserContextOptions = {}) {
  test(name, async () => {
    const session = await browser.newContext({ viewport: { width: 1280, height: 760 }, ...options });
    session.setDefaultTimeout(60_000);
    const faults: string[] = [];
    session.on("weberror", (error) => faults.push(String(error.error())));
    session.on("request", (request) => request.url().startsWith(origin) || faults.push(request.url()));
    try {
      const page = await session.newPage();
      await page.goto(origin);
      await body(page);
      assert.deepEqual(faults, []);
    } finally {
      await session.close();
    }
  });
}

export async function write(page: Page, source: string) {
  await page.locator(".cm-content").focus();
  await page.keyboard.press("Control+a");
  await page.keyboard.insertText(source);
}

/** The editor only has elements for the lines in view, so this reads what it has stored. */
export async function source(page: Page): Promise<string> {
  return JSON.parse(await page.evaluate("localStorage['motif.v1.program']")).source;
}

export async function shows(page: Page, selector: string, hasText: string | RegExp) {
  await page.locator(selector, { hasText }).first().waitFor();
}

export async function outcome(page: Page) {
  await shows(page, "#status", /finish|Ended/i);
  return (await page.textContent("#output")) ?? "";
}

export async function run(page: Page, text?: string) {
  if (text) await write(page, text);
  await page.click("#run");
  return outcome(page);
}

export async function tab(page: Page, name: string) {
  await page.getByRole("tab", { name, exact: true }).click();
}
