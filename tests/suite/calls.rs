//! The waiting calls in the report of an uncaught exception.

use crate::{motif, on_both};

/// The place of the exception, then each caller.
#[track_caller]
fn chain(source: &str) -> Vec<String> {
    let ran = on_both(source);
    assert_eq!(motif(&["run", "--no-opt", "-"], source), ran);
    ran.errors.lines().filter_map(|line| Some(line.split_once("<stdin>:")?.1.to_owned())).collect()
}

#[test]
fn inlined_calls_are_listed_and_the_library_is_not() {
    let source = "let first l = 1 + List.hd l
let total rows = 1 + List.fold_left (fun sum row -> sum + first row) 0 rows
let () = print (total [[1]; []])";
    assert_eq!(chain(source), ["1:19", "2:59", "2:22", "3:16"]);
}

#[test]
fn a_tail_call_does_not_wait() {
    let source = "let inner f = f ()\nlet outer f = inner f\n;; 1 + outer [|fun () -> 1 / 0|].(0)";
    assert_eq!(chain(source), ["3:26", "3:8"]);
}

#[test]
fn recursion_is_folded() {
    let source = "let rec f n = 1 + g n
and g n = if n = 0 then raise Exit else 2 + f (n - 1)
;; f 10000";
    assert_eq!(chain(source), ["2:25", "1:19 (10001 times)", "2:45 (10000 times)", "3:4"]);
}

#[test]
fn the_chain_goes_through_a_handler_that_does_not_match() {
    let source = "let f l = 1 + (try List.hd l with Not_found -> 0)
let () = try ignore (1 / 0) with _ -> ()
let () = print (f [])";
    assert_eq!(chain(source), ["1:20", "3:16"]);
}

#[test]
fn a_long_chain_loses_its_middle() {
    let calls: String = (1..=100).map(|n| format!("let f{n} () = 1 + f{} ()\n", n - 1)).collect();
    let ran = on_both(format!("let f0 () = raise Exit\n{calls};; f100 ()"));
    ran.fails(1, "and from 61 more places");
    assert_eq!(ran.errors.matches("called from").count(), 40);
}

#[test]
fn a_part_that_was_not_reached_is_not_called_delayed() {
    on_both("let f k = match None with Some $(k + 1) -> 1 ;; f 1").fails(1, "to Some <pattern>");
}

#[test]
fn a_match_does_not_call_its_own_parts() {
    let guard = "let get p v = match v with p n when 1 / n > 0 -> n\n;; 1 + get Some (Some 0)";
    assert_eq!(chain(guard), ["1:37", "2:8"]);
    let body = "let get p v = match%all v with p n -> 1 / n\n;; print (get Some (Some 0))";
    assert_eq!(chain(body), ["1:39", "2:10"]);
    let view = "let get p v = match v with p n -> n\n;; 1 + get (Pattern.view (fun x -> 1 / x)) 0";
    assert_eq!(chain(view), ["2:36", "1:15", "2:8"]);
}
