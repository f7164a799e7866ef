// The page: its three views, its theme, and the link that it was opened with.

import { CalculusView } from "./calculus";
import { Compiler } from "./compiler";
import { byId, notify, tabs } from "./dom";
import { decode } from "./link";
import { store, storedText } from "./storage";
import { startTour } from "./tour";
import { Workbench } from "./workbench";

/** In milliseconds. Only a run may take longer, and it has a worker of its own. */
const TIME_LIMIT = 20_000;

const compiler = new Compiler(TIME_LIMIT);
const workbench = new Workbench(compiler);
const calculus = new CalculusView(compiler);

const selectView = tabs(byId("views"), (name) => {
  document.body.dataset.view = name;
  store("view", name);
  if (name === "calculus") calculus.update();
});
selectView(["tour", "calculus"].find((name) => name === storedText("view")) ?? "program");

startTour((source) => {
  workbench.open({ source, stdin: "", strategy: "value" });
  workbench.run();
  byId("workbench").scrollIntoView({ block: "nearest" });
});

const theme = byId<HTMLSelectElement>("theme");
document.documentElement.dataset.theme = theme.value = storedText("theme") ?? "system";
theme.onchange = () => store("theme", (document.documentElement.dataset.theme = theme.value));

byId("dismiss").onclick = () => notify("");
addEventListener("keydown", (event) => {
  const isRun = event.key === "Enter" && (event.ctrlKey || event.metaKey);
  if (isRun && document.body.dataset.view !== "calculus") workbench.run();
});

async function openLink(): Promise<void> {
  if (location.hash.length <= 1) return;
  try {
    workbench.open(await decode(location.hash));
    selectView("program");
    notify("This program came from a link. It has not been run.");
  } catch (error) {
    notify((error as Error).message);
  }
  // Otherwise a reload would bring the link's program back over the user's changes.
  history.replaceState(null, "", location.pathname + location.search);
}
addEventListener("hashchange", () => void openLink());
void openLink();
