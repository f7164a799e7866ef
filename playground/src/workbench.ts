// The editor with its toolbar, and the panes beside it.

import { coalesced, type Compiler } from "./compiler";
import { content } from "./content";
import { byId, notify, tabs } from "./dom";
import { Editor } from "./editor";
import { encode } from "./link";
import type { Program, Stage, Strategy } from "./protocol";
import { Runner } from "./runner";
import { Programs } from "./storage";
import { isExample } from "./tour";

export class Workbench {
  private readonly stdin = byId<HTMLTextAreaElement>("stdin");
  private readonly strategy = byId<HTMLSelectElement>("strategy");
  private readonly earlier = byId<HTMLSelectElement>("earlier");
  private readonly programs = new Programs(isExample);
  private readonly runner = new Runner();
  private readonly editor: Editor;
  private readonly selectPane: (name: string) => void;
  private readonly list = coalesced(() => this.showListing());
  private stage: Stage | undefined;

  constructor(private readonly compiler: Compiler) {
    this.editor = new Editor(compiler, () => this.program(), () => this.changed());
    this.selectPane = tabs(byId("panes"), (name) => {
      this.stage = name === "output" || name === "stdin" ? undefined : (name as Stage);
      for (const id of ["output", "stdin", "listing"]) byId(id).hidden = id !== (this.stage ? "listing" : name);
      byId("listing").textContent = "";
      this.list();
    });
    this.stdin.oninput = this.strategy.onchange = () => this.changed();
    byId("run").onclick = () => this.run();
    byId("stop").onclick = () => this.runner.stop();
    byId("share").onclick = () => void this.share();
    this.selectPane("output");
    this.show(this.programs.current() ?? { source: content.first, stdin: "", strategy: "value" });
  }

  run(): void {
    this.selectPane("output");
    void this.runner.run(this.program());
  }

  /** What was in the editor is kept among the earlier programs. */
  open(program: Program): void {
    this.programs.setAside(this.program());
    this.runner.clear();
    this.show(program);
    this.programs.forget(program);
    this.listEarlier();
  }

  private program(): Program {
    return { source: this.editor.text, stdin: this.stdin.value, strategy: this.strategy.value as Strategy };
  }

  private show({ source, stdin, strategy }: Program): void {
    [this.stdin.value, this.strategy.value] = [stdin, strategy];
    this.editor.text = source;
    this.changed();
  }

  private changed(): void {
    this.programs.save(this.program());
    this.listEarlier();
    this.editor.analyse();
    this.list();
  }

  private listEarlier(): void {
    const programs = this.programs.earlier();
    const options = programs.map(({ source }) => new Option(source.trim().slice(0, 50)));
    this.earlier.replaceChildren(new Option("Earlier programs"), ...options);
    this.earlier.hidden = programs.length === 0;
    this.earlier.onchange = () => {
      const program = programs[this.earlier.selectedIndex - 1];
      if (program) this.open(program);
    };
  }

  private async showListing(): Promise<void> {
    const { stage } = this;
    if (!stage) return;
    const reply = await this.compiler.ask("list", { program: this.program(), stage });
    if (stage === this.stage) byId("listing").textContent = "error" in reply ? reply.error : reply.value;
  }

  private async share(): Promise<void> {
    try {
      const link = new URL(await encode(this.program()), location.href).href;
      const field = byId<HTMLInputElement>("link");
      field.value = link;
      byId<HTMLDialogElement>("sharing").showModal();
      field.select();
    } catch (error) {
      notify((error as Error).message);
    }
  }
}
