const { workspace } = require("vscode");
const { LanguageClient } = require("vscode-languageclient/node");

/** @type {LanguageClient | undefined} */
let client;

/** @returns {Promise<void>} */
async function activate() {
  const command = workspace.getConfiguration("motif").get("path", "motif");
  client = new LanguageClient(
    "motif",
    "Motif",
    { command, args: ["lsp"] },
    {
      documentSelector: [
        { scheme: "file", language: "motif" },
        { scheme: "untitled", language: "motif" },
      ],
      synchronize: { fileEvents: workspace.createFileSystemWatcher("**/*.motif") },
    },
  );
  await client.start();
}

/** @returns {Promise<void>} */
async function deactivate() {
  await client?.stop();
}

module.exports = { activate, deactivate };
