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
fn an_endless_call_in_a_pattern_is_left_to_run_time() {
    let calls = "let rec odd n = even (1 - n) and even n = odd n";
    let case = "let pair x = (Some x, lazy (odd 0)) let f = function pair x -> x | _ -> 0";
    removes("solve", &format!("{calls} {case}"));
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

#[test]
fn a_walk_does_not_check_fields_that_are_always_ints() {
    let program = |more: &str| {
        format!(
            "type t = L of int | P of int * int | N of t * t
            let rec f n = function L x -> n + x | ?g x -> f (f n g) x | _ -> n
            let rec tree n = if n = 0 then P (n, n) else N (L n, tree (n - 1))
            let () = print (f 0 (tree 3)) {more}"
        )
    };
    assert!(!code(&program(""), &[]).contains("as P.0"));
    // A prefix can be given anything.
    let rebuilt = program(";; match [|P (1, 2)|].(0) with ?g _ -> f 0 [|g (L 7)|].(0) | _ -> 0");
    assert_eq!(on_both(format!("[@@@untyped] {rebuilt}")).success(), "6\n7\n");
}

/// Checks that the case in `f` leaves nothing to the general matcher, and takes fewer than `most` lines.
#[track_caller]
fn is_compiled_within(most: usize, source: &str) {
    let after = code(source, &[]);
    let is_general = after.contains("solve") || after.contains("ways");
    assert!(!is_general && after.lines().count() < most, "{after}");
}

const TREE: &str = "type t = L of int | N of t list | P of t * t
    let tree = [|N [P (L 1, L 0); N [L 2; P (P (L 3, L 0), L 0)]; P (L 4, L 5)]|]\n";

#[test]
fn a_search_inside_the_same_search_is_compiled() {
    let source = format!(
        "{TREE} let child p = N (Search.member p) let rec below p = ?(p | child (below p))
        let f = function child (below (L 2)) -> 1 | _ -> 0 ;; (f tree.(0), f (N [L 1]))"
    );
    is_compiled_within(300, &source);
    assert_eq!(on_both(source).success(), "(1, 0)\n");
}

#[test]
fn a_search_that_leaves_work_at_each_level_is_compiled() {
    let source = format!(
        "{TREE} let rec deep p = Search.choice p ?(N (Search.member (deep p)) | P (deep p, L 0))
        let f t = match%all t with deep (L n) -> n ;; f tree.(0)"
    );
    is_compiled_within(1600, &source);
    assert_eq!(on_both(source).success(), "[1; 2; 3]\n");
}

#[test]
fn a_pattern_that_is_tied_in_a_knot_is_compiled() {
    let source = "let star p k = let rec more = lazy (Pattern.either (p :: more) k) in more
        let f = function star 0 (x :: _) -> x | _ -> -1 ;; List.map f [[0; 0; 7]; [0]; []]";
    is_compiled_within(300, source);
    assert_eq!(on_both(source).success(), "[7; 0; -1]\n");
}

#[test]
fn choices_in_a_row_do_not_double_the_code() {
    let source = format!(
        "let c p = Search.choice p (Pattern.view abs p)
        let f l = match%all l with [{}c n] -> n ;; f [|[{}-7]|].(0)",
        "c 1; ".repeat(14),
        "-1; ".repeat(14)
    );
    is_compiled_within(2000, &source);
    assert_eq!(on_both(source).success(), "[-7; 7]\n");
}

#[test]
fn a_walk_is_not_copied_for_its_continuations() {
    let source = format!(
        "{TREE} let f t = match t with Search.within c (P (x, L 5)) -> c x | _ -> t ;; f tree.(0)"
    );
    is_compiled_within(1500, &source);
    let expected = "N [P (L 1) (L 0); N [L 2; P (P (L 3) (L 0)) (L 0)]; L 4]\n";
    assert_eq!(on_both(source).success(), expected);
}

#[test]
fn a_walk_is_not_copied_for_what_another_has_found() {
    let source = "type t = V of string | M of t * t open Search
        let f t = match%all t with anywhere (M (anywhere (V x), anywhere (V #x))) -> x
        ;; f [|M (M (V \"a\", V \"b\"), V \"b\")|].(0)";
    is_compiled_within(2500, source);
    assert_eq!(on_both(source).success(), "[\"b\"]\n");
}

#[test]
fn the_first_layer_of_a_lazy_pattern_gets_no_code_of_its_own() {
    let source = "let rec somewhere p = Pattern.either (p :: _) (_ :: lazy (somewhere p))
        let has l = match l with $(somewhere (somewhere 12345)) -> true | _ -> false
        let () = for n = 0 to 2 do print (has (List.init n (fun k -> [1; 12344 + k]))) done";
    let text = motif(&["emit", "--stage=opt", "-"], source).success();
    assert_eq!(text.matches("12345").count(), 1, "{text}");
    assert_eq!(on_both(source).success(), "false\nfalse\ntrue\n");
}

#[test]
fn a_handler_that_only_its_body_reaches_is_a_jump() {
    let source = "let f items =
        let sum = ref 0. in
        (try Array.iter (fun x -> if x < 0. then raise Exit; sum := !sum +. x) items with Exit -> ());
        !sum";
    removes("store", source);
    assert_eq!(on_both(format!("{source} ;; f [|1.; 2.; -1.; 4.|]")).success(), "3.\n");
}

#[test]
fn a_handler_stays_if_something_else_can_reach_it() {
    let source = "let rec stop n = if n = 0 then raise Exit else 1 + stop (n - 1)
        let f n = let r = ref 1 in (try r := 2; r := stop n with Exit -> incr r); !r
        let g n = let r = ref 1 in (try r := 2; r := 1 / n with Division_by_zero -> incr r); !r
        let h k = let r = ref 1 in (try r := 2; k () with Exit -> incr r); !r ;;
        (f 3, g [|0|].(0), h [|fun () -> raise Exit|].(0))";
    assert_eq!(on_both(source).success(), "(3, 3, 3)\n");
}

#[test]
fn a_growing_continuation_makes_no_copies() {
    let source = "type t = L | N of t * t
        let rec fill put = function
          | L -> [put (N (L, L))]
          | N (l, r) -> fill (fun l -> put (N (l, r))) l @ fill (fun r -> put (N (l, r))) r";
    let copies = code(source, &[]).lines().filter(|line| line.starts_with("fill.f")).count();
    assert!((1..=3).contains(&copies), "{copies}");
}

#[test]
fn floats_pass_unboxed_beside_a_dynamic_pattern() {
    let source = "let rec fall n x = if n = 0 then x else 0.5 *. fall (n - 1) (x +. 1.)
        let rec total v = function
          | [] -> 0.
          | p :: rest -> (match v with p n -> fall n 1. | _ -> 0.) +. total v rest ;;
        total (Some 3) [|[Some; Some]|].(0)";
    let text = motif(&["emit", "--stage=clif", "-"], source).success();
    assert!(text.contains("f64) -> f64"), "{text}");
    assert_eq!(motif(&["run", "--stress", "-"], source).success(), "1.\n");
}
