// The editor. All that it knows of Motif comes from the compiler's own front end.

import { autocompletion, type CompletionContext, type CompletionResult } from "@codemirror/autocomplete";
import { defaultKeymap, history, historyKeymap } from "@codemirror/commands";
import { lintGutter, lintKeymap, setDiagnostics } from "@codemirror/lint";
import { EditorState, StateEffect, StateField, type Text } from "@codemirror/state";
import {
  activateHover, Decoration, type DecorationSet, EditorView, hoverTooltip, keymap, lineNumbers, type Tooltip,
} from "@codemirror/view";
import { coalesced, type Compiler } from "./compiler";
import { byId, make } from "./dom";
import type { Description, Program, Range } from "./protocol";

const setColours = StateEffect.define<DecorationSet>();

/** Until the compiler has seen a change, the old colours move with the text. */
const colours = StateField.define<DecorationSet>({
  create: () => Decoration.none,
  update: (old, { changes, effects }) => effects.find((it) => it.is(setColours))?.value ?? old.map(changes),
  provide: (field) => EditorView.decorations.from(field),
});

function offsets(doc: Text, [startLine, startColumn, endLine, endColumn]: Range): { from: number; to: number } {
  const offset = (index: number, column: number): number => {
    const line = doc.line(Math.min(index + 1, doc.lines));
    return Math.min(line.from + column, line.to);
  };
  return { from: offset(startLine, startColumn), to: offset(endLine, endColumn) };
}

function described({ code, doc }: Description): HTMLElement {
  return make("div", "description", make("code", "", code), ...(doc ? [make("p", "", doc)] : []));
}

function counted(count: number, noun: string): string[] {
  return count === 0 ? [] : [`${count} ${noun}${count === 1 ? "" : "s"}`];
}

export class Editor {
  private readonly view: EditorView;
  readonly analyse = coalesced(() => this.refresh());

  constructor(private readonly compiler: Compiler, private readonly program: () => Program, onChange: () => void) {
    const showType = (view: EditorView): boolean => {
      activateHover(view, view.state.selection.main.head, 1);
      return true;
    };
    const extensions = [
      lineNumbers(),
      lintGutter(),
      history(),
      colours,
      hoverTooltip((_view, offset) => this.hover(offset), { hideOnChange: true }),
      autocompletion({ override: [(context) => this.complete(context)], icons: false }),
      // The page runs the program on Mod-Enter. Tab is left to move the focus.
      keymap.of([{ key: "Mod-Enter", run: () => true }, { key: "Mod-i", run: showType }]),
      keymap.of([...defaultKeymap, ...historyKeymap, ...lintKeymap]),
      EditorView.contentAttributes.of({ "aria-label": "Program" }),
      EditorView.updateListener.of((update) => update.docChanged && onChange()),
    ];
    this.view = new EditorView({ parent: byId("editor"), state: EditorState.create({ extensions }) });
  }

  get text(): string {
    return this.view.state.doc.toString();
  }

  set text(insert: string) {
    const changes = { from: 0, to: this.view.state.doc.length, insert };
    this.view.dispatch({ changes, selection: { anchor: 0 }, scrollIntoView: true });
  }

  private async refresh(): Promise<void> {
    const { doc } = this.view.state;
    const reply = await this.compiler.ask("analyse", { program: this.program() });
    if (doc !== this.view.state.doc) return;
    const { tokens, names, diagnostics } = "value" in reply ? reply.value : { tokens: [], names: [], diagnostics: [] };
    const marks = [...tokens, ...names.map((name) => ({ ...name, ...offsets(doc, name.range) }))]
      .filter(({ from, to }) => from < to)
      .map((it) => Decoration.mark({ class: it.class }).range(it.from, it.to));
    const placed = diagnostics.map((it) => ({ ...it, ...offsets(doc, it.range) }));
    this.view.dispatch(setDiagnostics(this.view.state, placed), { effects: setColours.of(Decoration.set(marks, true)) });
    const counts = ["error", "warning"].flatMap((it) => counted(placed.filter(({ severity }) => severity === it).length, it));
    byId("problems").textContent = "error" in reply ? reply.error : counts.join(", ") || "No problems";
  }

  private point(offset: number): { program: Program; line: number; column: number } {
    const line = this.view.state.doc.lineAt(offset);
    return { program: this.program(), line: line.number - 1, column: offset - line.from };
  }

  private async hover(offset: number): Promise<Tooltip | null> {
    const reply = await this.compiler.ask("hover", this.point(offset));
    const found = "value" in reply ? reply.value : null;
    if (!found) return null;
    const { from, to } = offsets(this.view.state.doc, found.range);
    return { pos: from, end: to, above: true, create: () => ({ dom: described(found) }) };
  }

  private async complete(context: CompletionContext): Promise<CompletionResult | null> {
    const word = context.matchBefore(/[A-Za-z_][\w']*/);
    // Enter accepts a completion, so none is offered unasked at the end of `in`, `then` and the like.
    if (!context.explicit && !context.matchBefore(/[A-Za-z_][\w']*\.[\w']*/)) return null;
    const reply = await this.compiler.ask("complete", this.point(context.pos));
    if ("error" in reply) return null;
    const options = reply.value.map((it) => ({ label: it.name, info: () => described(it) }));
    return { from: word?.from ?? context.pos, options, validFor: /^[\w']*$/ };
  }
}
