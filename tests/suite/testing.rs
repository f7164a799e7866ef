//! `let%test`, `Check`, and what a failed `a = b` shows.

use crate::{ENGINES, Ran, motif, on_both};

/// Runs the tests of a source text in each way, all of which must say the same.
#[track_caller]
fn tested(options: &[&str], source: &str) -> Ran {
    let [first, others @ ..] = [ENGINES[0], ENGINES[1], "--diff"]
        .map(|way| motif(&[&["test", "-", "--seed=1", way], options].concat(), source));
    for other in others {
        assert_eq!(first, other);
    }
    first
}

#[track_caller]
fn assert_shows(ran: &Ran, parts: &[&str]) {
    assert!(parts.iter().all(|part| ran.output.contains(part)), "{}{}", ran.output, ran.errors);
}

#[test]
fn a_failure_ends_one_test_alone() {
    let source = r#"let count = ref 0
        let%test "unit" = incr count
        let%test "raises" = incr count; failwith "why"
        let%test "exits" = exit 0
        let%test "false" = print_string "unfinished"; 1 > 2
        module M = struct let%test _ = (3 : any) end
        let%test "sees the effects" = !count = 2
        let () = print_string "main"; exit 3"#;
    for strategy in ["--strategy=value", "--strategy=matching"] {
        let ran = tested(&[strategy], source);
        assert_shows(
            &ran,
            &["Failure \"why\"", "calls `exit 0`", "unfinished\nerror", "it is false"],
        );
        assert_shows(&ran, &["\"line 6\" failed", "and this is 3"]);
        assert!(ran.output.ends_with("\n2 passed, 4 failed\n") && ran.status == 1, "{ran:?}");
    }
    assert_eq!(tested(&["--filter=uni"], source).success(), "1 passed, 0 failed\n");
    tested(&["--filter=none"], source).fails(0, "no test has \"none\" in its name");
}

#[test]
fn the_run_goes_on_after_memory_runs_out() {
    let source =
        "let rec grow l = grow (0 :: l) let%test _ = grow [] let%test _ = List.init 9 succ <> []";
    for engine in ENGINES {
        let ran = motif(&["test", "-", "--max-heap=16M", engine], source);
        assert_shows(&ran, &["Out_of_memory", "1 passed, 1 failed"]);
    }
}

#[test]
fn a_stream_lasts_from_one_test_to_the_next() {
    let source = "[@@@strategy matching] let rec from n = n :: from (n + 1) let all = from 0
        let%test _ = List.nth all 300_000 = 300_000 let%test _ = List.nth all 5 = 5";
    assert_eq!(tested(&[], source).success(), "2 passed, 0 failed\n");
}

#[test]
fn a_failure_between_tests_fails_the_later_ones() {
    let ran =
        tested(&[], "let%test _ = true let n = List.hd [] let%test _ = n = 1 let%test _ = true");
    assert_shows(&ran, &["the top level of <stdin> failed", "1 passed, 2 failed"]);
}

#[test]
fn only_run_leaves_tests_out() {
    let source = "1 + 1 let%test \"a\" = Absent.x let%test \"b\" = 3";
    assert_eq!(on_both(source).success(), "2\n");
    motif(&["check", "-"], source).fails(2, "unbound module `Absent`");
    tested(&[], source).fails(2, "unbound module `Absent`");
    motif(&["check", "-"], "let%test _ = 3").fails(0, "a test is a `bool` or a `unit`");
    motif(&["check", "-"], "let%test = 3").fails(2, "the name of the test");
    motif(&["check", "-"], "let module M = struct let%test _ = () end in 1")
        .fails(2, "inside an expression");
}

#[test]
fn diff_fails_a_test_on_which_the_engines_differ() {
    // The identity of an immutable value is one of the few things that is each engine's own affair.
    let source = "let%test \"identity\" = let one () = Some 1 in print (one () == one ())";
    assert_shows(
        &motif(&["test", "--diff", "-"], source),
        &["the engines disagree", "0 passed, 1 failed"],
    );
}

#[test]
fn a_failed_equation_shows_where_it_differs() {
    let types = "type t = Leaf | Node of t * int and r = { name : string; items : int list }";
    for (equation, shown) in [
        ("succ 1 = 3", "left:  2\n  = right: 3\n"),
        ("1 = 1 && [1; 2] = [1]", "at the items from index 1: [2] and []"),
        ("List.init 5000 Fun.id = List.init 5000 (min 4000)", "at index 4001: 4001 and 4000"),
        (
            "Node (Node (Leaf, 1), 2) = Node (Leaf, 2)",
            "at argument 1 of Node: Node Leaf 1 and Leaf",
        ),
        (
            "{ name = \"a\"; items = [1] } = { name = \"a\"; items = [2] }",
            "at field items, index 0: 1 and 2",
        ),
        (
            "(1, Some (String.make 90 'a')) = (1, Some \"aab\")",
            "at component 2, the argument of Some, byte 2",
        ),
        ("[|1|] = [|1; 2|]", "at the length: 1 and 2"),
        ("[0.; nan] = [-0.; nan]", "at index 1: nan and nan"),
        ("[1L] = [2L]", "at index 0: 1L and 2L"),
    ] {
        on_both(format!("{types} ;; assert ({equation})")).fails(1, shown);
        assert_shows(&tested(&[], &format!("{types} let%test _ = {equation}")), &[shown]);
    }
    let caught = "try assert (1 = 2 || 2 = 3); (\"\", 0, 0) with Assert_failure place -> place";
    assert_eq!(on_both(caught).success(), "(\"<stdin>\", 1, 4)\n");
}

#[test]
fn a_counterexample_is_shrunk() {
    let types = "type t = Leaf | Node of t * int * t
        let tree = Check.(recursive (return Leaf) (fun self -> map3 Node self int self))";
    for (generator, property, smallest) in [
        ("int", "x < 1000", "1000"),
        ("int_range (-50) 50", "x > -7", "-7"),
        ("list int", "List.rev x = x", "[0; 1]"),
        ("string", "not (String.contains x 'z')", "\"z\""),
        ("pair nat nat", "fst x <> snd x || fst x < 5", "(5, 5)"),
        ("such_that (fun n -> n mod 2 = 1) nat", "false", "1"),
        ("bind (int_range 1 9) (fun n -> list_of_length n nat)", "List.for_all ((>) 9) x", "[9]"),
        ("tree", "not (Generic.exists 3 x)", "Node Leaf 3 Leaf"),
        ("array nat", "(let n = Array.length x in Array.fill x 0 n 7; x.(n - 2) = 7)", "[||]"),
        ("nat", "Check.forall Check.nat (fun y -> x < 3 || y < 4)", "3"),
    ] {
        let source =
            format!("{types} let%test _ = Check.forall Check.({generator}) (fun x -> {property})");
        assert_shows(
            &tested(&[], &source),
            &[&format!("counterexample: {smallest}\n"), "--seed 1`"],
        );
    }
}

#[test]
fn the_seed_that_is_shown_repeats_the_run() {
    let source = "let%test _ = Check.forall Check.int (fun n -> print n; n < 50)";
    let first = motif(&["test", "-"], source).output;
    let seed = first.split("--seed ").nth(1).unwrap().split('`').next().unwrap();
    assert_eq!(motif(&["test", "-", "--seed", seed], source).output, first);
}

#[test]
fn generators_keep_to_their_ranges() {
    let source = "let within a b = Check.(forall (int_range a b)) (fun n -> a <= n && n <= b)
        let%test _ = within 3 3 && within (-9) (-2) && within min_int max_int && within 0 max_int
        let%test _ = Check.(forall float) Float.is_finite && List.length Check.(sample 5 (option char)) = 5
        let%test _ = try Check.(forall (such_that (fun _ -> false) unit)) (fun () -> false) with Failure _ -> true";
    assert_eq!(tested(&[], source).success(), "3 passed, 0 failed\n");
}
