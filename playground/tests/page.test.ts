import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { test } from "node:test";
import { gzipSync } from "node:zlib";
import { gather } from "../tools/content";
import { inPage, outcome, shows, tab } from "./site";

test("the site is at most 2.5 MB compressed", () => {
  const size = readdirSync("dist").reduce((sum, name) => sum + gzipSync(readFileSync(`dist/${name}`)).length, 0);
  assert.ok(size <= 2_500_000, `${size} bytes`);
});

inPage("every example of the tour gives the manual's output", async (page) => {
  await tab(page, "Tour");
  let count = 0;
  for (const { title, blocks } of gather().chapters) {
    assert.equal(await page.textContent("#lesson h2"), title);
    for (const [index, { output }] of blocks.filter((block) => "source" in block).entries()) {
      await page.locator("#lesson figure button").nth(index).click();
      assert.equal(await outcome(page), output, title);
      count += 1;
    }
    await page.click("#next", { force: true });
  }
  const manual = ["tutorial", "cookbook"].map((name) => readFileSync(`../docs/${name}.md`, "utf8")).join("");
  assert.equal(count, manual.split("```ocaml\n").length - 1);
});

inPage("the theme follows the system, or a choice that is kept", async (page) => {
  const background = () => page.evaluate("getComputedStyle(document.body).backgroundColor");
  assert.equal(await background(), "rgb(20, 19, 27)");
  await page.selectOption("#theme", "light");
  await page.reload();
  assert.equal(await background(), "rgb(243, 242, 248)");
}, { colorScheme: "dark" });

inPage("the keyboard alone reaches the editor, leaves it, and reduces a term", async (page) => {
  const tabTo = async (selector: string, key = "Tab") => {
    for (let presses = 0; !(await page.locator(`${selector}:focus`).count()); presses += 1) {
      assert.ok(presses < 20, selector);
      await page.keyboard.press(key);
    }
  };
  await tabTo(".cm-content");
  await page.keyboard.press("Control+a");
  await page.keyboard.type("6 * succ 6");
  await page.keyboard.press("Control+Enter");
  assert.equal(await outcome(page), "42\n");
  for (const key of ["ArrowLeft", "ArrowLeft", "ArrowLeft", "Control+i"]) await page.keyboard.press(key);
  await shows(page, ".description", "int -> int");
  await tabTo("#output");
  await tabTo("#views button", "Shift+Tab");
  await page.keyboard.press("ArrowLeft");
  await shows(page, "#rule", "Next rule");
  await tabTo("#redexes button");
  await page.keyboard.press("Enter");
  await shows(page, "#past .rule", "B");
});

inPage("each view fits the width of a phone", async (page) => {
  for (const [name, ready] of [["Program", "#editor .keyword"], ["Tour", "#lesson figure"], ["Calculus", ".node"]] as const) {
    await tab(page, name);
    await page.waitForSelector(ready);
    assert.equal(await page.evaluate("document.documentElement.scrollWidth"), 360, name);
  }
}, { viewport: { width: 360, height: 740 } });
