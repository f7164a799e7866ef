import assert from "node:assert/strict";
import { inPage, outcome, run, shows, source, tab, write } from "./site";

inPage("the first program runs, and the page names its engine", async (page) => {
  assert.equal(await run(page), 'Add (Var "a") (Var "a")\nSome ("edit", 7)\n[Var "a"]\n');
  await shows(page, "footer", "reference interpreter");
});

inPage("binders and references are told apart", async (page) => {
  await write(page, '(* 😀 *) let get p t = match t with p inner -> inner ^ "é"');
  await shows(page, "#editor .binder", "inner");
  assert.deepEqual(await page.locator("#editor .reference").allTextContents(), ["p"]);
  assert.deepEqual(await page.locator("#editor .keyword").allTextContents(), ["let", "match", "with"]);
  assert.equal(await page.textContent("#editor .text"), '"é"');
});

inPage("errors and warnings are shown in place", async (page) => {
  await write(page, "let () = prnt 1");
  await shows(page, ".cm-lintRange-error", /^prnt$/);
  await page.hover(".cm-lintRange-error");
  await shows(page, ".cm-diagnostic", "did you mean `print`?");
  assert.match(await run(page), /main.motif:1:10/);
  await write(page, 'let () = print (1 + "a")');
  await shows(page, ".cm-lintRange-warning", '"a"');
  await shows(page, "#problems", /^1 warning$/);
});

inPage("a hover gives a type, and completion a name", async (page) => {
  await write(page, "let twice number = 2 * number ;; ");
  await page.hover("#editor .binder");
  await shows(page, ".description", /number : int/);
  await page.keyboard.type("List.fold_ri");
  await page.getByRole("option", { name: "fold_right", exact: true }).click();
  assert.equal(await source(page), "let twice number = 2 * number ;; List.fold_right");
});

inPage("a program gets its input and its strategy", async (page) => {
  await tab(page, "Input");
  await page.fill("#stdin", "20\n");
  await write(page, 'let first a _ = a ;; first (read_int () + 1) (failwith "forced")');
  assert.match(await run(page), /uncaught exception Failure "forced"/);
  await page.selectOption("#strategy", "matching");
  assert.equal(await run(page), "21\n");
});

inPage("integers have 63 bits, and there are no files", async (page) => {
  const program = `let attempt f = try f () with e -> print e ;;
    print max_int; print (Z.to_string (Z.pow (Z.of_int 2) 70)); print (Hashtbl.hash "a");
    attempt (fun () -> print [|7|].(1 lsl 32)); attempt (fun () -> ignore (Bytes.create (1 lsl 32)));
    attempt (fun () -> ignore (open_in "a"))`;
  const expected = ["4611686018427387903", '"1180591620717411303424"', "721651713", 'Invalid_argument "index out of bounds"'];
  assert.deepEqual((await run(page, program)).split("\n"), [...expected, "Out_of_memory", 'Sys_error "the playground has no files or commands"', ""]);
});

inPage("output comes as it is written, and Stop ends an endless loop", async (page) => {
  await write(page, 'print_endline "begun"; while true do () done');
  await page.click("#run");
  await shows(page, "#output", "begun");
  await page.click("#stop");
  assert.equal(await outcome(page), "begun\nStopped.");
  assert.equal(await run(page, "1 + 1"), "2\n");
});

inPage("the stages are listed", async (page) => {
  await write(page, "let get p (p x) = x ;; let () = print_int (get Some (Some (20 + 22)))");
  const listings = new Set();
  for (const name of ["PPC", "PPC_EM", "Optimised"]) {
    await tab(page, name);
    await shows(page, "#listing", name === "Optimised" ? "42" : "get");
    listings.add(await page.textContent("#listing"));
  }
  assert.equal(listings.size, 3);
});

const BAD: [string, string, RegExp][] = [
  ["endless output", 'while true do print_string "x" done', /more output than the page can show\.$/],
  ["endless lines", 'while true do print_endline "x" done', /more output than the page can show\.$/],
  ["deep recursion", "let rec f n = 1 + f n ;; f 0", /Stack_overflow/],
  ["deep nesting", `${"[".repeat(9000)}1${"]".repeat(9000)}`, /nested too deeply/],
  ["running out of memory", "let rec f all = f (Array.make 1000 0 :: all) ;; f []", /Out_of_memory/],
];
for (const [name, text, message] of BAD) {
  inPage(`${name} gives a message, and the page goes on`, async (page) => {
    assert.match((await run(page, text)).slice(-1000), message);
    assert.equal(await source(page), text);
    assert.equal(await run(page, "let f x = x ;; f 2"), "2\n");
    await shows(page, "#editor .binder", "x");
  });
}

inPage("output is text", async (page) => {
  assert.equal(await run(page, 'print_string "<b>a</b>"; prerr_string "<img src=x>"'), "<b>a</b><img src=x>");
  assert.equal(await page.locator("#output b, #output img").count(), 0);
});
