//! How tests, quotations and choices meet the rest of the system. Their meaning is in `cases/search`.

use crate::{motif, on_both};

#[test]
fn a_test_cannot_wait_for_another_attempt() {
    let source =
        "let swapped p q = (q, p) ;; match (1, 1) with swapped a (Pattern.neg #a) -> a | _ -> 0";
    for engine in crate::ENGINES {
        let ran = motif(&["run", engine, "-"], source);
        ran.fails(1, "Type_error");
        ran.fails(1, "?a");
    }
}

#[test]
fn the_pure_calculus_refuses_the_new_forms_by_name() {
    for (source, name) in [
        ("?(_)", "a quotation"),
        ("match%all [] with x -> x", "match%all"),
        ("match ([], []) with (a, #a) -> a", "test"),
    ] {
        motif(&["emit", "--stage=pure", "-"], source).fails(2, name);
    }
}

#[test]
fn the_new_forms_are_instructions() {
    let source = "let f l = match l with (a, Search.choice #a 0) -> a | _ -> 0";
    let text = motif(&["emit", "--stage=em", "-"], source).success();
    assert!(["= choice", "= test", "= solve"].iter().all(|it| text.contains(it)), "{text}");
}

#[test]
fn a_name_of_the_program_wins_over_a_newer_one() {
    let ran = on_both("let explain = 1 open Pattern ;; explain");
    assert_eq!((ran.status, &*ran.output), (0, "1\n"));
    assert_eq!(
        on_both("module Search = struct let member = 2 end ;; Search.member").success(),
        "2\n"
    );
}

#[test]
fn a_file_hides_a_newer_module() {
    let folder = tempfile::tempdir().unwrap();
    let main = folder.path().join("main.motif");
    std::fs::write(&main, "let split = 1 open Text ;; (split, own)").unwrap();
    std::fs::write(folder.path().join("text.motif"), "let own = 2").unwrap();
    assert_eq!(motif(&["run", main.to_str().unwrap()], "").success(), "(1, 2)\n");
}

#[test]
fn a_search_goes_on_in_a_later_phrase() {
    let phrases = ":strategy matching
        let rec from n = n :: from (n + 1);;
        let odd = ?((?n when n mod 2 = 1));;
        let found = match%all from 1 with Search.member (Pattern.both $odd n) -> n;;
        List.nth found 500;;";
    assert!(motif(&["repl"], phrases).success().ends_with("\n1001\n"));
}

#[test]
fn a_test_that_still_waits_fails_at_the_end_of_the_attempt() {
    let source = r#"[@@@types off] type t = C of t | D of t * t | A
        let p = [|fun w -> ?((D ?x w | C w) when x = A)|].(0)
        let seen n = print n
        let f q = match (C 0, 1) with ($q, Pattern.view $seen _) -> "yes" | _ -> "no" ;;
        f (p 0)"#;
    assert_eq!(on_both(source).success(), "1\n\"no\"\n");
}

#[test]
fn the_modules_for_rules_take_over_none_of_the_user_s() {
    let folder = tempfile::tempdir().unwrap();
    let write = |name: &str, text: &str| std::fs::write(folder.path().join(name), text).unwrap();
    write("table.motif", "let length = 1");
    write("rewrite.motif", "let rule = 2");
    write("main.motif", "let unless = 3 open Rule ;; (Table.length, Rewrite.rule, unless)");
    let ran = motif(&["run", folder.path().join("main.motif").to_str().unwrap()], "");
    assert_eq!((ran.status, &*ran.output), (0, "(1, 2, 3)\n"));
    let ran = on_both("module Table = struct let length = 4 end open Rule ;; Table.length");
    assert_eq!((ran.status, &*ran.output), (0, "4\n"));
    assert_eq!(on_both("open Rule ;; Table.length (Table.create ())").success(), "0\n");
}

#[test]
fn a_pattern_function_may_put_its_binder_in_any_pattern_of_the_library() {
    let source = r#"open Search open Text
let get p a = match%all a with p x -> x
;; (get (fun x -> concat [decimal x]) "1", get (fun x -> groups "(a)" [x]) "a", get (fun x -> position x) "",
    get (fun x -> array (indexed x 5)) [|5|], get (fun x -> span 1 _ (subset [x] [])) [1; 2], get (fun x -> repeat Some x) [Some 3])"#;
    assert_eq!(on_both(source).success(), "([1], [\"a\"], [0], [0], [2], [[3]])\n");
}

#[test]
fn rules_give_the_same_under_matching() {
    let read = |name: String| {
        std::fs::read_to_string(format!("{}/tests/cases/rules/{name}", crate::ROOT)).unwrap()
    };
    for name in ["holes", "limit", "orderless", "splice", "table", "trace", "unless", "var_by"] {
        let ran = on_both(format!("[@@@strategy matching]\n{}", read(format!("{name}.motif"))));
        assert_eq!(ran.output, read(format!("{name}.out")), "{name}");
    }
}
