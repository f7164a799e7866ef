// Writes `dist/`. The argument is the path of the WebAssembly module.

import { copyFileSync, rmSync } from "node:fs";
import { buildSync } from "esbuild";
import { gather } from "./content";

rmSync("dist", { recursive: true, force: true });
buildSync({
  entryPoints: ["src/main.ts", "src/worker.ts", "src/style.css"],
  outdir: "dist",
  bundle: true,
  minify: true,
  define: { CONTENT: JSON.stringify(gather()) },
});
copyFileSync("src/index.html", "dist/index.html");
copyFileSync(process.argv[2] ?? "", "dist/motif.wasm");
