const assert = require("node:assert/strict");
const fs = require("node:fs");
const path = require("node:path");
const test = require("node:test");
const oniguruma = require("vscode-oniguruma");
const textmate = require("vscode-textmate");

const wasm = fs.readFileSync(require.resolve("vscode-oniguruma/release/onig.wasm"));
const loaded = new textmate.Registry({
  onigLib: oniguruma.loadWASM(wasm).then(() => oniguruma),
  loadGrammar: async () => require("./motif.tmLanguage.json"),
}).loadGrammar("source.motif");

/** Each token with its innermost scope, and how many scopes are open at the end. */
async function tokenise(source) {
  const grammar = await loaded;
  const tokens = [];
  let state = textmate.INITIAL;
  for (const line of source.split("\n")) {
    const result = grammar.tokenizeLine(line, state);
    tokens.push(...result.tokens.map((it) => [line.slice(it.startIndex, it.endIndex).trim(), it.scopes.at(-1)]));
    state = result.ruleStack;
  }
  return { tokens, depth: state.depth };
}

const cases = [
  ["let rec size t = 1", "size", "entity.name.function"],
  ["match%all l with", "match%all", "keyword.control"],
  ['let%test "a" = true', "let%test", "keyword.other"],
  ["f ~by:1 x", "~by:", "variable.parameter.label"],
  ["| ?f x -> 1", "f", "variable.parameter.binder"],
  ["| Some $key -> 1", "key", "entity.name.function.reference"],
  ["?((p as ?x), #x)", "?", "keyword.operator.pattern"],
  ["List.map Some", "List", "entity.name.namespace"],
  ["List.map Some", "Some", "variable.other.enummember"],
  ["x' + 0x1F_FFL", "0x1F_FFL", "constant.numeric"],
  ["f '\"' 2", "2", "constant.numeric"],
  ["type 'a t", "'a", "storage.type.variable"],
  ['(* a (* b *) "*)" \n let *) 3', "let", "comment.block"],
  ['(* a (* b *) "*)" \n let *) 3', "3", "constant.numeric"],
  ["{x|a |} if |x} 4", "a |} if", "string.quoted.other"],
  ['"a\\n%d"', "%d", "constant.other.placeholder"],
  ["( * ) 5 6", "5", "constant.numeric"],
];

for (const [source, text, scope] of cases) {
  test(`${text} in ${JSON.stringify(source)}`, async () => {
    const { tokens } = await tokenise(source);
    assert.equal(tokens.find(([own]) => own === text)?.[1], `${scope}.motif`);
  });
}

test("no comment or string is left open in the library or the examples", async () => {
  for (const folder of ["stdlib/motif", "examples"].map((it) => path.join(__dirname, "../..", it))) {
    for (const name of fs.readdirSync(folder).filter((it) => it.endsWith(".motif"))) {
      assert.equal((await tokenise(fs.readFileSync(path.join(folder, name), "utf8"))).depth, 1, name);
    }
  }
});
