//! Each pass, on the text of the IR: what it removes is there without it, and gone with it.

use crate::{motif, on_both};

/// The instructions of the user's functions whose names start with `f`.
fn code(source: &str, options: &[&str]) -> String {
    let text = motif(&[&["emit", "--stage=opt", "-"], options].concat(), source).success();
    let functions = text.split("function ").filter(|function| function.starts_with('f'));
    functions
        .flat_map(str::lines)
        .map(|line| line.split(';').next().unwrap())
        .collect::<Vec<_>>()
        .join("\n")
}

#[track_caller]
fn removes(what: &str, source: &str) {
    let (before, after) = (code(source, &["--no-opt"]), code(source, &[]));
    assert!(before.contains(what), "{before}");
    assert!(!after.contains(what) && !after.is_empty(), "{after}");
}

#[test]
fn constants_fold() {
    removes("int.mul", "let f x = x + 6 * 7");
}

#[test]
fn a_known_constructor_is_not_built() {
    removes(
        "= Some",
        "let f c x = match (if c then Some x else None) with Some y -> y | None -> 0",
    );
}

#[test]
fn a_self_tail_call_is_a_loop() {
    let after = code("let rec f n total = if n = 0 then total else f (n - 1) (total + n)", &[]);
    assert!(
        after.contains("jump") && !after.contains("call") && !after.contains("apply"),
        "{after}"
    );
}

#[test]
fn a_local_ref_is_a_variable() {
    removes("store", "let f n = let r = ref 0 in for i = 1 to n do r.contents <- i done; !r");
}

#[test]
fn a_known_pattern_function_is_static() {
    removes("solve", "let pair x = (Some x, 0) let f = function pair x -> x | _ -> 0");
}

#[test]
fn a_delay_that_is_forced_first_is_not_made() {
    removes("= delay", "[@@@strategy matching] let rec f n = if n = 0 then 0 else 1 + f (n - 1)");
}

#[test]
fn floats_stay_unboxed_in_a_loop() {
    let source = "let f n = let r = ref 0. in for i = 1 to n do r := !r *. 2. +. 1. done; !r";
    assert_eq!(code(source, &[]).matches("box").count(), 1);
}

#[test]
fn a_generic_walk_switches_on_constructors() {
    let source = "type t = L | N of t * t
        let rec f n = function ?g x -> f (f n g) x | _ -> n + 1 ;; f 0 [|N L L|].(0)";
    assert!(code(source, &[]).contains("as N.1"));
}

#[test]
fn walks_end_when_there_is_no_room_for_more_copies() {
    let cases: String = (0..40).map(|n| format!("| C{n} of t * t ")).collect();
    let items: String = (0..40).map(|n| format!("C{n} Z Z; ")).collect();
    let walks: String =
        (0..60).map(|n| format!("Generic.fold (fun a _ -> a + {n}) 0 l + ")).collect();
    let source = format!("type t = Z {cases} let l = [{items}] ;; {walks} 0");
    assert_eq!(on_both(source).success(), format!("{}\n", 161 * (0..60).sum::<i32>()));
}

#[test]
fn a_known_search_is_a_loop() {
    let source = "let f l = match l with Search.member (x when x > 1) -> x | _ -> 0";
    removes("solve", source);
    assert!(!code(source, &[]).contains("choice"));
}

#[test]
fn a_recursive_quotation_is_a_loop() {
    removes("solve", "let rec last p = ?([p] | _ :: last p) let f = function last x -> x | _ -> 0");
}

#[test]
fn a_search_in_what_another_leaves_is_a_loop() {
    removes("solve", "open Search let f = function pick n (pick #n (member #n)) -> n | _ -> 0");
}

#[test]
fn an_unknown_pattern_function_is_left_for_run_time() {
    let after = code("let f p v = match v with p _ -> 1 | _ -> 0", &[]);
    assert!(after.contains("solve") && !after.contains("ways"), "{after}");
}

#[test]
fn a_known_pattern_uses_the_walk_that_a_table_needs() {
    let program = |known: &str| {
        format!("type t = L of int | N of t * t
            let rec f p n = function p x -> n + x | ?g x -> f p (f p n g) x | _ -> n
            let tree = [|N (L 1) (L 2)|].(0)
            let () = List.iter (fun p -> print (f p 0 tree)) [|[L; fun x -> N (L x) _]|].(0) ;; {known}")
    };
    let functions = |source: &str| {
        motif(&["emit", "--stage=opt", "-"], source).success().matches("function f.").count()
    };
    assert_eq!(functions(&program("f L 5 tree")), functions(&program("5")));
    assert_eq!(on_both(program("f L 5 tree")).success(), "3\n1\n8\n");
}
