import assert from "node:assert/strict";
import { deflateSync } from "node:zlib";
import { inPage, origin, run, shows, source, tab, write } from "./site";

// A link that has been given out must open in every later version.
const VERSION_1 = "#v1.eJyrVirOLy1KTlWyUlAqSk1Mic_JzEtV0NBU0lFQKi5JycwDScSUGhikWkKEihJLUtMrQaK5iSXJGZl56Uq1AO0SFYs";

inPage("work survives a reload", async (page) => {
  await write(page, "read_line ()");
  await tab(page, "Input");
  await page.fill("#stdin", "kept");
  await tab(page, "Calculus");
  await page.fill("#term", "C A");
  await page.reload();
  await shows(page, "#current", "C A");
  await tab(page, "Program");
  assert.equal(await run(page), '"kept"\n');
});

inPage("a shared link holds the program, does not run it, and loses nothing", async (page) => {
  const shared = 'print_string "<i>é😀</i>"';
  await write(page, shared);
  await page.click("#share");
  await page.waitForSelector("#sharing[open]");
  const link = await page.inputValue("#link");
  await page.keyboard.press("Escape");
  await write(page, "(* mine *)");
  await page.goto("about:blank");
  await page.goto(link);
  await shows(page, "#notice", "has not been run");
  await shows(page, "#problems", "No problems");
  assert.deepEqual([await source(page), await page.textContent("#output"), await page.textContent("#status")], [shared, "", ""]);
  await page.selectOption("#earlier", "(* mine *)");
  assert.equal(await source(page), "(* mine *)");
});

inPage("a link of version 1 opens", async (page) => {
  await page.goto(origin + VERSION_1);
  await shows(page, "#notice", "came from a link");
  assert.equal(await page.inputValue("#strategy"), "matching");
  assert.equal(await run(page), '"é"\n');
});

inPage("a damaged link leaves the text as it was", async (page) => {
  const packed = (text: string) => `#v1.${deflateSync(text).toString("base64url")}`;
  const vast = packed(JSON.stringify({ source: " ".repeat(5e7), stdin: "", strategy: "value" }));
  await write(page, "(* mine *)");
  for (const hash of [VERSION_1.slice(0, -3), "#v1.<b>", "#other", packed('{"source": 1}'), vast, "#v2.abc"]) {
    await page.goto(origin + hash);
    await shows(page, "#notice", hash === "#v2.abc" ? "later version" : "damaged");
    await page.click("#dismiss");
    assert.equal(await source(page), "(* mine *)");
  }
});

inPage("two tabs do not lose each other's work", async (page) => {
  const other = await page.context().newPage();
  await other.goto(origin);
  await write(other, "(* there *)");
  await page.waitForFunction("localStorage['motif.v1.program'].includes('there')");
  await write(page, "(* here *)");
  await page.selectOption("#earlier", "(* there *)");
  assert.equal(await source(page), "(* there *)");
});
