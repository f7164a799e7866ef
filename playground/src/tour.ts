// The tutorial and the cookbook, a chapter at a time.

import { type Block, content } from "./content";
import { button, byId, make } from "./dom";
import { store, storedText } from "./storage";

export function isExample(source: string): boolean {
  const isIn = (block: Block): boolean => "source" in block && block.source === source;
  return source === content.first || content.chapters.some(({ blocks }) => blocks.some(isIn));
}

export function startTour(run: (source: string) => void): void {
  const list = byId<HTMLSelectElement>("chapter");
  const element = (block: Block): HTMLElement => {
    if ("source" in block) {
      return make("figure", "", make("pre", "", block.source), button("Edit and run", () => run(block.source)));
    }
    const prose = make("div", "");
    prose.innerHTML = block.html;
    return prose;
  };
  const show = (index: number): void => {
    const chapter = content.chapters[index];
    if (!chapter) return;
    list.selectedIndex = index;
    byId("lesson").replaceChildren(make("h2", "", chapter.title), ...chapter.blocks.map(element));
    byId("lesson").scrollTop = 0;
    byId("previous").ariaDisabled = String(index === 0);
    byId("next").ariaDisabled = String(index === content.chapters.length - 1);
  };
  const turnTo = (index: number): void => {
    show(index);
    store("chapter", list.value);
  };
  list.append(...content.chapters.map(({ page, title }) => new Option(page === title ? page : `${page}: ${title}`, title)));
  list.onchange = () => turnTo(list.selectedIndex);
  byId("previous").onclick = () => turnTo(list.selectedIndex - 1);
  byId("next").onclick = () => turnTo(list.selectedIndex + 1);
  show(Math.max(0, content.chapters.findIndex(({ title }) => title === storedText("chapter"))));
}
