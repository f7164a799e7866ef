//! A rename is refused, or leaves the program doing what it did.

use super::client::{Client, extent};
use crate::files;
use motif::{Engine, Program};
use serde_json::{Value, json};

fn rename(client: &mut Client, around: &str, name: &str) -> Value {
    let mut params = client.point(around);
    params["newName"] = name.into();
    client.request("textDocument/rename", params)
}

#[test]
fn renaming_keeps_the_meaning() {
    let text = "type r = { x : int }\nlet f { x } = function (a, #a) | (_, a) -> { x = x + a }\nmodule M : sig val v : int end = struct let v = 1 end";
    let mut client = Client::with(text);
    client.save("user", "let n = Main.M.v");
    let mut renamed = |around: &str, name: &str, file: &str, line: usize| {
        let edit = rename(&mut client, around, name)["result"].take();
        client.edited(file, &edit).lines().nth(line).unwrap().to_owned()
    };
    assert_eq!(
        renamed("‸x : int", "y", "main", 1),
        "let f { y = x } = function (a, #a) | (_, a) -> { y = x + a }"
    );
    assert_eq!(
        renamed("‸x + a", "y", "main", 1),
        "let f { x = y } = function (a, #a) | (_, a) -> { x = y + a }"
    );
    assert_eq!(
        renamed("+ ‸a", "b", "main", 1),
        "let f { x } = function (b, #b) | (_, b) -> { x = x + b }"
    );
    assert_eq!(
        renamed("let ‸v", "w", "main", 2),
        "module M : sig val w : int end = struct let w = 1 end"
    );
    assert_eq!(renamed("let ‸v", "w", "user", 0), "let n = Main.M.w");
    assert_eq!(renamed("module ‸M", "N", "user", 0), "let n = Main.N.v");
    assert_eq!(extent(&client.at("prepareRename", "let ‸f")), "1:4-5");
    for (around, name, reason) in [
        ("+ ‸a", "x", "hide"),
        ("+ ‸a", "let", "not a"),
        ("+ ‸a", "B", "not a"),
        ("‸int }", "n", "library"),
    ] {
        assert!(
            rename(&mut client, around, name)["error"]["message"]
                .as_str()
                .unwrap()
                .contains(reason)
        );
    }
}

/// The text after a rename at the `‸`, or why it is refused.
fn renamed(marked: &str, name: &str, others: &[(&str, &str)]) -> Result<String, String> {
    let mut client = Client::with(&marked.replace('‸', ""));
    for (name, text) in others {
        client.save(name, text);
    }
    let answer = rename(&mut client, marked, name);
    let refusal = answer["error"]["message"].as_str().map(str::to_owned);
    refusal.map_or_else(|| Ok(client.edited("main", &answer["result"])), Err)
}

#[test]
fn a_rename_that_would_change_a_meaning_is_refused() {
    let records = "type a = {x : int; p : int} type b = {‸x : int; q : int}";
    for (marked, name, reason) in [
        ("module M : sig val v : int end = struct let v = 1 let ‸w = 2 end", "v", "hide"),
        (
            "module S = Set.Make (struct type t = int let compare = compare let ‸down a b = b - a end)",
            "compare",
            "hide",
        ),
        (
            "module F (X : sig val v : int end) = struct end module _ = F (struct let v = 1 let ‸w = 2 end)",
            "v",
            "hide",
        ),
        ("let ‸next n = n + 2 let two = succ 1", "succ", "hide"),
        (&format!("{records} let get (r : any) = r.x"), "z", "another record"),
        ("let ‸total = 1 let g x = match x with 1 -> total | -> 0", "sum", "has an error"),
    ] {
        assert!(renamed(marked, name, &[]).is_err_and(|it| it.contains(reason)), "{marked}");
    }
    let mut client = Client::with("");
    client.save("user", "let n = List.length [1; 2]");
    client.open("list", "let count _ = 99");
    let point = json!({"textDocument": {"uri": client.uri("list")}, "position": {"line": 0, "character": 4}, "newName": "length"});
    assert!(client.request("textDocument/rename", point)["error"].is_object());
}

#[test]
fn a_rename_reaches_all_that_must_change_with_it() {
    for (marked, expected) in [
        (
            "type p = {x : int} let f ‸x = {x : (int)}",
            "type p = {x : int} let f z = {x : (int) = z}",
        ),
        ("type p = {‸x : int} let f {x : int} = x", "type p = {z : int} let f {z : int = x} = x"),
        (
            "module type S = sig module K : sig type ‸t end end module type T = S with type K.t = int",
            "module type S = sig module K : sig type z end end module type T = S with type K.z = int",
        ),
        (
            "type a = {x : int; p : int} type b = {‸x : int; q : int} let f (u : a) v = u.x + v.x",
            "type a = {x : int; p : int} type b = {z : int; q : int} let f (u : a) v = u.x + v.z",
        ),
        (
            "module A = struct type t = {‸x : int} end type t = A.t = {x : int}",
            "module A = struct type t = {z : int} end type t = A.t = {z : int}",
        ),
        ("let ‸a = 1\nlet broken = )\nlet b = a", "let z = 1\nlet broken = )\nlet b = z"),
    ] {
        assert_eq!(renamed(marked, "z", &[("unrelated", "let a = (")]).as_deref(), Ok(expected));
    }
}

/// The status and the output, in which `new` is read as `old`, since `print` shows names.
fn behaviour(source: &str, old: &str, new: &str) -> (i32, String) {
    let run = Program::new("main.motif", source).engine(Engine::Interpreter).run();
    let run = run.unwrap_or_else(|error| panic!("{old} to {new}: {error}"));
    (run.status, String::from_utf8_lossy(&run.output).replace(new, old))
}

#[test]
fn on_the_test_programs_a_rename_is_refused_or_changes_no_output() {
    let (mut random, mut accepted) = (fastrand::Rng::with_seed(1), [0, 0]);
    let folders = ["tests/cases/modules", "tests/cases/patterns", "tests/cases/search"];
    for path in folders.into_iter().flat_map(|folder| files(folder, &["motif"])) {
        let text = std::fs::read_to_string(&path).unwrap();
        let is_slow =
            ["hot_patterns", "coin_search"].iter().any(|it| path.to_string_lossy().contains(it));
        if !text.is_ascii() || is_slow {
            continue;
        }
        let mut client = Client::with(&text);
        let tokens = client.ask(
            "textDocument/semanticTokens/full",
            json!({"textDocument": {"uri": client.uri("main")}}),
        );
        let (tokens, mut line, mut column) =
            (serde_json::from_value::<Vec<usize>>(tokens["data"].clone()).unwrap(), 0, 0);
        let name_of = |token: &[usize]| {
            (line, column) = (line + token[0], token[1] + if token[0] == 0 { column } else { 0 });
            (line, column, &text.lines().nth(line).unwrap()[column..column + token[2]])
        };
        let names: Vec<(usize, usize, &str)> = tokens.chunks(5).map(name_of).collect();
        for round in 0..12 {
            let (line, character, old) = names[random.usize(..names.len())];
            let fresh = if old.starts_with(char::is_uppercase) { "Zzfresh" } else { "zzfresh" };
            let new = [fresh, names[random.usize(..names.len())].2][round % 2];
            let position = json!({"line": line, "character": character});
            let params = json!({"textDocument": {"uri": client.uri("main")}, "position": position, "newName": new});
            let answer = client.request("textDocument/rename", params);
            let context = format!("{}:{}: {old} to {new}", path.display(), line + 1);
            if let Some(reason) = answer["error"]["message"].as_str() {
                assert!(new != fresh || !reason.contains("hide"), "{context}: {reason}");
                continue;
            }
            let edited = client.edited("main", &answer["result"]);
            assert_eq!(behaviour(&edited, old, new), behaviour(&text, old, new), "{context}");
            accepted[round % 2] += 1;
        }
    }
    assert!(accepted[0] > 80 && accepted[1] > 20, "{accepted:?}");
}

#[test]
fn renaming_a_variable_keeps_its_label() {
    let mut client = Client::with("let f ~a ~(b : int) = a + b\nlet g a = f ~a ~b:a");
    let mut renamed = |around: &str, line: usize| {
        let edit = rename(&mut client, around, "z")["result"].take();
        client.edited("main", &edit).lines().nth(line).unwrap().to_owned()
    };
    assert_eq!(renamed("= ‸a +", 0), "let f ~a:z ~(b : int) = z + b");
    assert_eq!(renamed("+ ‸b", 0), "let f ~a ~b:(z : int) = a + z");
    assert_eq!(renamed("g ‸a", 1), "let g z = f ~a:z ~b:z");
    assert!(client.at("hover", "let ‸f").to_string().contains("a:int -> b:int -> int"));
}
