// Making and finding elements. Text only ever enters the page as text nodes.

export function byId<Element extends HTMLElement>(id: string): Element {
  return document.getElementById(id) as Element;
}

export function make<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  className: string,
  ...children: (Node | string)[]
): HTMLElementTagNameMap[Tag] {
  const element = document.createElement(tag);
  if (className) element.className = className;
  element.append(...children);
  return element;
}

export function button(text: string, onClick: () => void): HTMLButtonElement {
  const element = make("button", "", text);
  element.onclick = onClick;
  return element;
}

export function notify(text: string): void {
  byId("notice-text").textContent = text;
  byId("notice").hidden = text === "";
}

/** Makes the buttons of a tab list work, by the arrow keys too. It gives a function that selects one. */
export function tabs(list: HTMLElement, onSelect: (name: string) => void): (name: string) => void {
  const all = [...list.querySelectorAll("button")];
  const select = (name: string): void => {
    for (const tab of all) {
      tab.setAttribute("aria-selected", String(tab.name === name));
      tab.tabIndex = tab.name === name ? 0 : -1;
    }
    onSelect(name);
  };
  all.forEach((tab, index) => {
    tab.onclick = () => select(tab.name);
    tab.onkeydown = ({ key }) => {
      if (key !== "ArrowLeft" && key !== "ArrowRight") return;
      const next = all.at((index + (key === "ArrowLeft" ? -1 : 1)) % all.length);
      next?.focus();
      next?.click();
    };
  });
  return select;
}
