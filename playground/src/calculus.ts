// The view in which a term is reduced step by step.

import { coalesced, type Compiler } from "./compiler";
import { content } from "./content";
import { byId, make } from "./dom";
import { drawGraph } from "./graph";
import type { Calculus, Redex, Reduction, Trace } from "./protocol";
import { store, storedText } from "./storage";

/** More steps than the compiler will take. */
const ALL_STEPS = 1_000_000;

function marked(text: string, { from, to }: Redex): (Node | string)[] {
  return [text.slice(0, from), make("mark", "", text.slice(from, to)), text.slice(to)];
}

export class CalculusView {
  private readonly term = byId<HTMLTextAreaElement>("term");
  private readonly calculus = byId<HTMLSelectElement>("calculus");
  /** The steps that are shown, or are about to be. */
  private choices: number[] = [];
  private further = 0;
  /** Counts what the user has asked for, so that an answer which comes too late is dropped. */
  private version = 0;
  private isGraphOutdated = true;
  readonly update = coalesced(() => this.refresh());

  constructor(private readonly compiler: Compiler) {
    const examples = byId<HTMLSelectElement>("example");
    let ownTerm = storedText("term") ?? "";
    const restart = (): void => {
      this.isGraphOutdated = true;
      this.goTo([]);
    };
    examples.append(...content.terms.map(({ title, term }) => new Option(title, term)));
    examples.selectedIndex = ownTerm ? 0 : 1;
    this.term.value = examples.value || ownTerm;
    this.calculus.value = storedText("calculus") ?? "em";
    examples.onchange = () => {
      this.term.value = examples.value || ownTerm;
      restart();
    };
    this.term.oninput = () => {
      examples.selectedIndex = 0;
      store("term", (ownTerm = this.term.value));
      restart();
    };
    this.calculus.onchange = () => {
      store("calculus", this.calculus.value);
      restart();
    };
    byId("restart").onclick = () => this.goTo([]);
    byId("back").onclick = () => (this.further > 0 ? this.goTo(this.choices, this.further - 1) : this.goTo(this.choices.slice(0, -1)));
    byId("step").onclick = () => this.goTo(this.choices, Math.min(this.further + 1, ALL_STEPS));
    byId("finish").onclick = () => this.goTo(this.choices, ALL_STEPS);
  }

  private goTo(choices: number[], further = 0): void {
    [this.choices, this.further] = [choices, further];
    this.version += 1;
    this.update();
  }

  private async refresh(): Promise<void> {
    const { version, choices, further } = this;
    const reduction: Reduction = { term: this.term.value, calculus: this.calculus.value as Calculus, choices, further };
    const reply = await this.compiler.ask("reduce", reduction);
    if (version !== this.version) return;
    byId("term-error").textContent = "error" in reply ? reply.error : "";
    byId("reduction").hidden = byId("paths").hidden = "error" in reply;
    if ("error" in reply) return;
    [this.choices, this.further] = [reply.value.past.map(({ choice }) => choice), 0];
    this.showTrace(reply.value);
    if (this.isGraphOutdated) await this.showGraph(reduction);
    for (const node of byId("graph").querySelectorAll(".node")) {
      node.classList.toggle("current", node.querySelector("title")?.textContent === reply.value.text);
    }
  }

  private async showGraph(reduction: Reduction): Promise<void> {
    this.isGraphOutdated = false;
    const reply = await this.compiler.ask("graph", reduction);
    const pane = byId("graph");
    pane.replaceChildren("error" in reply ? reply.error : drawGraph(reply.value, (choices) => this.goTo(choices)));
    const first = pane.querySelector<SVGGElement>(".node")?.getBBox();
    if (first) pane.scrollTo(first.x + (first.width - pane.clientWidth) / 2, 0);
    byId("graph-cut").hidden = "error" in reply || !reply.value.some(({ isCut }) => isCut);
  }

  private showTrace({ past, text, redexes, next, limit }: Trace): void {
    const { choices } = this;
    const line = ({ text, redex }: Trace["past"][number]): HTMLElement =>
      make("li", "", make("code", "", ...marked(text, redex)), make("span", "rule", redex.rule));
    byId("past").replaceChildren(...past.map(line));
    // The text is cut wherever a redex starts or ends. Each piece stands for the smallest redex around it.
    const cuts = [...new Set([0, text.length, ...redexes.flatMap(({ from, to }) => [from, to])])].sort((a, b) => a - b);
    const pieces = cuts.slice(1).map((to, index) => {
      const from = cuts[index] ?? 0;
      const around = redexes.filter((it) => it.from <= from && to <= it.to).sort((a, b) => a.to - a.from - (b.to - b.from));
      return { around, element: make("span", around.length > 0 ? "redex" : "", text.slice(from, to)) };
    });
    const usual = next === null ? undefined : redexes[next];
    const mark = (redex?: Redex): void => {
      for (const { around, element } of pieces) element.classList.toggle("chosen", around.some((it) => it === redex));
      byId("rule").textContent = limit || (redex ? `Next rule: ${redex.rule}` : "No rule applies: this is a normal form.");
    };
    const offer = (element: HTMLElement, redex: Redex): HTMLElement => {
      element.onclick = () => this.goTo([...choices, redexes.indexOf(redex)]);
      element.onmouseenter = element.onfocus = () => mark(redex);
      element.onmouseleave = element.onblur = () => mark(usual);
      return element;
    };
    for (const { around: [smallest], element } of pieces) if (smallest) offer(element, smallest);
    const hadFocus = byId("redexes").contains(document.activeElement);
    byId("current").replaceChildren(...pieces.map(({ element }) => element));
    byId("redexes").replaceChildren(...redexes.map((redex) => offer(make("button", "", redex.rule), redex)));
    mark(usual);
    if (hadFocus) (byId("redexes").querySelector("button") ?? byId("back")).focus();
    byId("back").ariaDisabled = byId("restart").ariaDisabled = String(past.length === 0);
    byId("step").ariaDisabled = byId("finish").ariaDisabled = String(next === null);
  }
}
