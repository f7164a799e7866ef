//! `motif lsp`, over its protocol.

mod client;
mod project;
mod protocol;
mod rename;

use client::{Client, extent};
use serde_json::{Value, json};

fn field(items: &Value, name: &str) -> Vec<String> {
    items.as_array().unwrap().iter().map(|item| item[name].as_str().unwrap().to_owned()).collect()
}

fn place(location: &Value) -> String {
    format!(
        "{} {}",
        location["uri"].as_str().unwrap().rsplit('/').next().unwrap(),
        extent(&location["range"])
    )
}

#[test]
fn diagnostics_follow_the_unsaved_text_and_count_as_the_protocol_does() {
    let mut client = Client::with("let a = 1\r\nlet s = (\"😀é\", a ^ \"\")\rlet b = nope");
    assert_eq!(
        client.diagnostics("main"),
        ["2:8-12 unbound name `nope`", "1:16-17 `a` has type `int`, but `string` is wanted"]
    );
    let range = json!({"start": {"line": 1, "character": 16}, "end": {"line": 1, "character": 17}});
    client.change("main", json!({"range": range, "text": "\"a\""}));
    assert_eq!(client.diagnostics("main"), ["2:8-12 unbound name `nope`"]);
    client.change("main", json!({"text": "let a = 1"}));
    assert!(client.diagnostics("main").is_empty());
}

#[test]
fn diagnostics_cross_files() {
    let mut client = Client::with("let n = Util.size + 1");
    client.save("util", "let size = 1\nlet other = nope");
    assert_eq!(client.diagnostics("util"), ["1:12-16 unbound name `nope`"]);
    client.open("util", "let size = \"big\"");
    assert!(client.diagnostics("util").is_empty());
    assert_eq!(
        client.diagnostics("main"),
        ["0:8-17 `Util.size` has type `string`, but `int` is wanted"]
    );
    client.notify("textDocument/didClose", json!({"textDocument": {"uri": client.uri("util")}}));
    assert!(client.diagnostics("main").is_empty());
    assert_eq!(client.diagnostics("util").len(), 1);
}

#[test]
fn hover_gives_the_type_and_the_doc_comment_past_a_syntax_error() {
    let text = "let broken = (1 +)\n(** Takes [p] apart. *)\nlet get p (p x) = x\ntype r = { mutable n : int list }\nlet f r = get Some (List.hd r.n :: [], Ok 1)";
    let mut client = Client::with(text);
    let mut hover = |around: &str| {
        client.at("hover", around)["contents"]["value"].as_str().unwrap().replace("```", "")
    };
    assert_eq!(hover("g‸et Some"), "motif\nget : ('a -> 'b) -> 'b -> 'a\n\nTakes `p` apart.");
    assert!(hover("List.‸hd").starts_with("motif\nhd : 'a list -> 'a\n\n`hd l` "));
    assert_eq!(hover("r.‸n"), "motif\nmutable n : int list\n");
    assert_eq!(hover("‸Ok"), "motif\nOk : 'a -> ('a, 'b) result\n");
    assert_eq!(hover("f ‸r"), "motif\nr : r\n");
    assert_eq!(client.at("hover", "Ok ‸1"), Value::Null);
}

#[test]
fn a_field_is_that_of_the_record_that_it_is_read_from() {
    let mut client = Client::with(
        "type a = {x : int; p : int}\ntype b = {x : string; q : int}\nlet f (u : a) = u.x",
    );
    assert_eq!(client.at("hover", "u.‸x")["contents"]["value"], "```motif\nx : int\n```");
    assert_eq!(place(&client.at("definition", "u.‸x")), "main.motif 0:10-11");
}

#[test]
fn definitions_are_found_in_other_files_and_in_the_library() {
    let text = "module M : sig val v : int end = struct let v = 1 end\nlet f p = function p x -> x + M.v + Util.size + List.length []";
    let mut client = Client::with(text);
    client.save("util", "\u{FEFF}\r\nlet size = 1");
    let found = ["‸p x", "‸x +", "M.‸v", "‸M.v", "Util.‸size", "‸Util"]
        .map(|it| place(&client.at("definition", it)));
    let own = ["1:6-7", "1:21-22", "0:44-45", "0:7-8"].map(|it| format!("main.motif {it}"));
    assert_eq!(
        (&found[..4], &found[4..]),
        (&own[..], &["util.motif 1:4-8", "util.motif 0:0-0"].map(String::from)[..])
    );
    let length = client.at("definition", "List.‸length");
    let path = length["uri"]
        .as_str()
        .unwrap()
        .strip_prefix("file://")
        .unwrap()
        .replace("%20", " ")
        .replace("%C3%A9", "é");
    let line = length["range"]["start"]["line"].as_u64().unwrap() as usize;
    assert!(std::fs::read_to_string(path).unwrap().lines().nth(line).unwrap().contains(" length"));
}

#[test]
fn references_are_those_of_the_one_definition() {
    let mut client = Client::with("let size = 1\nlet f = function $size -> 0 | size -> size");
    client.save("user", "let n = Main.size let size = 2");
    let places = |found: Value| found.as_array().unwrap().iter().map(place).collect::<Vec<_>>();
    assert_eq!(
        places(client.at("references", "‸size = 1")),
        ["main.motif 0:4-8", "main.motif 1:18-22", "user.motif 0:13-17"]
    );
    assert_eq!(
        places(client.at("references", "-> ‸size")),
        ["main.motif 1:30-34", "main.motif 1:38-42"]
    );
}

#[test]
fn completion_knows_the_scope_members_and_fields() {
    let start = "type a = { one : int; inner : b } and b = { two : int }\nlet total = 1\n";
    let labels = |line: &str| {
        let mut client = Client::with(&format!("{start}{}\nlet later = 2", line.replace('‸', "")));
        field(&client.at("completion", &format!("total = 1\n{line}")), "label")
    };
    let has = |labels: &[String], names: &str| {
        names.split(' ').all(|name| labels.iter().any(|it| it == name))
    };
    let plain = labels("let f count = match count with Some found -> to‸");
    assert!(
        has(&plain, "total count found print_int Some List")
            && !has(&plain, "later")
            && !has(&plain, "one")
    );
    for line in ["let f = List.‸", "let f l = (1 + (List.ma‸"] {
        assert!(has(&labels(line), "map length") && !has(&labels(line), "total"), "{line}");
    }
    assert_eq!(labels("let f (r : a) = r.‸"), ["one", "inner"]);
    assert_eq!(labels("let f r = r.inner.‸"), ["two"]);
    assert!(has(&labels("let f unfinished = if ‸"), "unfinished total"));
    assert!(has(&labels("let f (r : ‸) = 1"), "a b int"));
}

#[test]
fn the_outline_has_members() {
    let mut client = Client::with(
        "type t = A | B\nlet broken = )\nlet (a, b) = (1, 2)\nmodule M = struct let f x = x end",
    );
    let symbols = client.at("documentSymbol", "‸type");
    assert_eq!(field(&symbols, "name"), ["t", "a", "b", "M"]);
    assert_eq!(
        [0, 3].map(|index| field(&symbols[index]["children"], "name").join(" ")),
        ["A B", "f"]
    );
}

#[test]
fn a_quick_fix_has_the_suggested_text() {
    for (text, mended) in [
        ("List.le‸nght []", "List.length []"),
        ("let f (x, ‸x) = x", "let f (x, #x) = x"),
        ("let area r = ‸3.14 * r", "let area r = 3.14 *. r"),
        ("String.make ‸'a' 3", "String.make 3 'a'"),
        ("function ‸g x -> x", "function ?g x -> x"),
        ("Li‸sst.length []", "List.length []"),
        ("Perv‸asives.succ 1", "Stdlib.succ 1"),
        (
            "type p = {name : int} let f naem = {‸name}",
            "type p = {name : int} let f naem = {name = naem}",
        ),
        (
            "type p = {name : int} let f naem = {‸naem : int}",
            "type p = {name : int} let f naem = {name : int = naem}",
        ),
        (
            "type p = {n : int} let n = 1 let f = function {‸n} -> 0",
            "type p = {n : int} let n = 1 let f = function {n = $n} -> 0",
        ),
    ] {
        let mut client = Client::with(&text.replace('‸', ""));
        let actions = client.at("codeAction", text);
        assert_eq!(client.edited("main", &actions[0]["edit"]), mended);
    }
}

#[test]
fn tokens_tell_a_binder_from_a_reference() {
    let mut client = Client::with("let f p k = function\n  (* 😀 *) p (x, $k) -> x");
    let data: Vec<usize> =
        serde_json::from_value(client.at("semanticTokens/full", "‸let")["data"].take()).unwrap();
    let types = &client.capabilities["semanticTokensProvider"]["legend"]["tokenTypes"];
    let tokens: Vec<String> = data
        .chunks(5)
        .map(|it| format!("{}+{} {}", it[0], it[1], types[it[3]].as_str().unwrap()))
        .collect();
    assert_eq!(tokens[3..], ["1+11 function", "0+3 parameter", "0+4 function", "0+6 variable"]);
}

#[test]
fn a_malformed_request_gets_an_error_and_the_server_goes_on() {
    assert_eq!(Client::unready().request("textDocument/hover", json!({}))["error"]["code"], -32002);
    let mut client = Client::with("let x = 1");
    assert_eq!(
        client.request("textDocument/hover", json!({"position": 3}))["error"]["code"],
        -32602
    );
    assert_eq!(client.request("nothing", json!({}))["error"]["code"], -32601);
    for (body, code, id) in [
        ("{ nonsense", -32700, Value::Null),
        ("[]", -32600, Value::Null),
        ("{\"id\": 4, \"method\": 5}", -32600, json!(4)),
    ] {
        client.send(body);
        let response = client.response();
        assert_eq!((&response["error"]["code"], &response["id"]), (&json!(code), &id));
    }
    client.write("Content-Length: many\r\n\r\n");
    assert_eq!(client.response()["error"]["code"], -32700);
    client.notify("textDocument/didChange", json!(1));
    let mut far = client.point("‸x");
    far["position"] = json!({"line": 99, "character": 99});
    assert_eq!(client.ask("textDocument/hover", far), Value::Null);
    assert_eq!(client.ask("shutdown", Value::Null), Value::Null);
    client.notify("exit", Value::Null);
    assert!(client.server.wait().unwrap().success());
}

#[test]
fn every_request_is_answered_on_any_prefix_of_a_file_and_nothing_runs() {
    let text =
        std::fs::read_to_string(format!("{}/tests/cases/types/like_ocaml.motif", crate::ROOT))
            .unwrap();
    let mut client = Client::with("");
    let witness = client.folder.path().join("ran");
    for end in (0..text.len()).step_by(61) {
        let prefix = format!("let () = Io.write_file {witness:?} \"\"\n{}", &text[..end]);
        client.open("main", &prefix);
        for method in [
            "hover",
            "definition",
            "completion",
            "references",
            "documentSymbol",
            "codeAction",
            "semanticTokens/full",
        ] {
            client.at(method, &format!("{prefix}‸"));
        }
    }
    assert!(!witness.exists());
}

#[test]
#[ignore = "it needs Neovim; `.ci/run` runs it"]
fn neovim_shows_a_type_warning_and_a_hover() {
    const SESSION: &str = r#"
        vim.cmd("edit main.motif")
        vim.wait(20000, function() return #vim.diagnostic.get(0) > 0 end)
        io.write(vim.diagnostic.get(0)[1].message, "\n")
        vim.api.nvim_win_set_cursor(0, { 2, 9 })
        vim.lsp.buf.hover()
        vim.wait(20000, function() return #vim.api.nvim_list_wins() > 1 end)
        io.write(table.concat(vim.api.nvim_buf_get_lines(vim.api.nvim_win_get_buf(vim.api.nvim_list_wins()[2]), 0, -1, true)))
    "#;
    let (folder, page) = (tempfile::tempdir().unwrap(), include_str!("../../../editors/README.md"));
    let setup = page.split("```lua").nth(1).unwrap().split("```").next().unwrap();
    std::fs::write(folder.path().join("session.lua"), [setup, SESSION].concat()).unwrap();
    std::fs::write(folder.path().join("main.motif"), "let twice n = 2 * n\nlet x = twice \"a\"\n")
        .unwrap();
    let script = format!(
        "cd {}; HOME=$PWD nvim --headless --clean -c 'luafile session.lua' -c 'qa!'",
        folder.path().display()
    );
    let ran = crate::shell(&script);
    assert!(
        ran.output.contains("but `int` is wanted") && ran.output.contains("twice : int -> int"),
        "{ran:?}"
    );
}
