// Run and Stop, and the output of a run.

import { Compiler } from "./compiler";
import { byId, make } from "./dom";
import type { Output, Program } from "./protocol";

export class Runner {
  private compiler: Compiler | undefined;
  private waiting: Output[] = [];

  /** A run that is under way is stopped first. */
  async run(program: Program): Promise<void> {
    this.clear();
    const compiler = (this.compiler = new Compiler());
    this.setStatus("Running…");
    const reply = await compiler.ask("run", { program }, (output) => this.add(output));
    compiler.stop("");
    if (this.compiler !== compiler) return;
    this.compiler = undefined;
    this.show();
    const report = "error" in reply ? reply.error : reply.value.report;
    if (report) byId("output").append(make("div", "report", report));
    byId("output").scrollTop = byId("output").scrollHeight;
    const status = "error" in reply ? undefined : reply.value.status;
    this.setStatus(status === 0 ? "Finished" : status ? `Ended with status ${status}` : "Did not finish");
  }

  stop(): void {
    this.compiler?.stop("Stopped.");
  }

  clear(): void {
    this.stop();
    this.compiler = undefined;
    this.waiting = [];
    byId("output").replaceChildren();
    this.setStatus("");
  }

  private setStatus(text: string): void {
    byId("status").textContent = text;
    byId<HTMLButtonElement>("stop").disabled = !this.compiler;
  }

  /** Laying the page out for each piece would be too slow, so they are gathered for a moment. */
  private add(output: Output): void {
    const last = this.waiting.at(-1);
    if (!last) setTimeout(() => this.show(), 50);
    if (last?.isError === output.isError) last.text += output.text;
    else this.waiting.push(output);
  }

  private show(): void {
    const pane = byId("output");
    for (const { text, isError } of this.waiting.splice(0)) pane.append(make("span", isError ? "stderr" : "", text));
    pane.scrollTop = pane.scrollHeight;
  }
}
