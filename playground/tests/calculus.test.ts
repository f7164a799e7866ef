import assert from "node:assert/strict";
import { gather } from "../tools/content";
import { inPage, shows, tab } from "./site";

inPage("a term is stepped forward and back, in each calculus", async (page) => {
  await tab(page, "Calculus");
  await page.fill("#term", "([x] C ?x -> x) (C A)");
  await shows(page, "#current", "(C A)");
  assert.equal((await page.locator("#current .chosen").allTextContents()).join(""), "([x] C ?x -> x) (C A)");
  await page.click("#step");
  await shows(page, "#past", /B$/);
  await page.click("#back");
  await shows(page, "#rule", /rule: B$/);
  for (const [calculus, rule] of [["em", "r-substitute"], ["ppc", "βm"], ["partial", "r-partial"]] as const) {
    await page.selectOption("#calculus", calculus);
    await page.click("#finish");
    await shows(page, "#past .rule", rule);
    assert.deepEqual([await page.textContent("#current"), await page.textContent("#rule")], ["A", "No rule applies: this is a normal form."]);
  }
});

inPage("a redex is chosen by a click, and the graph has every path", async (page) => {
  await tab(page, "Calculus");
  await page.selectOption("#calculus", "ppc");
  await page.fill("#term", "P ((\\x -> x) A) ((\\y -> y) B)");
  await page.locator("#current .redex", { hasText: "y" }).click();
  await shows(page, "#current", /^P \(\(\\x -> x\) A\) B$/);
  await shows(page, ".node.current", "A) B");
  assert.deepEqual([await page.locator(".node").count(), await page.locator(".edge").count()], [4, 4]);
  await page.click(".node.normal");
  await shows(page, "#current", /^P A B$/);
});

inPage("one pair of a matching can be chosen", async (page) => {
  await tab(page, "Calculus");
  await page.fill("#term", "x<x y | {} | (A, ?x) (B, ?y)>");
  await page.locator("#current .redex", { hasText: /^\(B, \?y\)$/ }).click();
  await shows(page, "#current", "y := B | (A, ?x)>");
});

inPage("each of the paper's examples reaches a normal form", async (page) => {
  await tab(page, "Calculus");
  for (const { title, term } of gather().terms) {
    await page.selectOption("#example", { label: title });
    assert.equal(await page.inputValue("#term"), term);
    await shows(page, "#rule", "Next rule");
    await page.click("#finish");
    await shows(page, "#rule", "normal form");
  }
});

inPage("a term that is wrong, endless or deep gives a message", async (page) => {
  await tab(page, "Calculus");
  await page.fill("#term", "(\\x -> ");
  await shows(page, "#term-error", "term:1:");
  await page.fill("#term", "(".repeat(50_000));
  await shows(page, "#term-error", /deep/);
  await page.fill("#term", "(\\x -> x x x) (\\x -> x x x)");
  await page.click("#finish");
  await shows(page, "#rule", /Stopped after|too large/);
  await shows(page, "#graph-cut", "left out");
});
