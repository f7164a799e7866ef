//! `--explain` and `Pattern.explain`.

use crate::{ENGINES, motif, on_both};

const PROGRAM: &str = "let f p t = match t with
  | p x when x > 0 -> x
  | _ -> 0
let () = for n = -1 to 9 do print_int (f (fun x -> (x, 1)) (n, if n > 0 then n else 1)) done";

fn explained(place: &str) -> crate::Ran {
    let [jit, interpreted] =
        ENGINES.map(|engine| motif(&["run", engine, "--explain", place, "-"], PROGRAM));
    assert_eq!(jit, interpreted);
    jit
}

#[test]
fn the_first_few_failures_are_explained_and_nothing_else_changes() {
    let ran = explained("2");
    assert_eq!((ran.status, &*ran.output), (0, "00100000000"));
    assert_eq!(ran.errors.matches("this case does not match").count(), 5);
    assert_eq!(ran.errors.matches("its guard is false").count(), 2);
    let third = "  value:   (2, 2)\n  pattern: p x\n  with:    (?x, 1)\n  \
        reason:  different constant: it has 1 where the value has 2\n";
    assert!(ran.errors.contains(third), "{}", ran.errors);
}

#[test]
fn a_line_with_no_pattern_is_refused() {
    explained("40").fails(2, "no pattern on line 40");
    explained("other.motif:2").fails(2, "other.motif");
}

#[test]
fn a_line_of_another_file_is_explained() {
    let folder = tempfile::tempdir().unwrap();
    let main = folder.path().join("main.motif");
    std::fs::write(&main, "Other.f 1").unwrap();
    std::fs::write(folder.path().join("other.motif"), "let f = function 2 -> 0\n| n -> n").unwrap();
    let ran = motif(&["run", "--explain=other.motif:1", main.to_str().unwrap()], "");
    assert_eq!(ran.output, "1\n");
    ran.fails(0, "it has 2 where the value has 1");
}

#[test]
fn a_view_runs_once_when_it_is_explained() {
    let source = "match 1 with Pattern.view $(fun n -> print n; n) 2 -> () | _ -> ()";
    assert_eq!(motif(&["run", "--explain=1", "-"], source).output, "1\n");
}

#[test]
fn a_pattern_value_gives_its_reason() {
    for (arguments, reason) in [
        ("[_; 2] [1; 2]", "None"),
        ("(Some _) None", "different constructor"),
        ("(Search.member 4) [1; 2]", "2 ways failed"),
        ("?((?x, #x)) (1, 2)", "a test of 2 is false"),
        ("(Rule.var 0, Rule.var 0) (1, 2)", "already has a value other than 2"),
        ("(succ : any) 1", "the pattern is a function"),
    ] {
        let found = on_both(format!("Pattern.explain {arguments}")).success();
        assert!(found.contains(reason), "{arguments}: {found}");
    }
}

#[test]
fn a_text_is_explained_in_its_own_terms() {
    let source = r#"let why p s = print_endline (Option.get (Pattern.explain p s))
let () = why (Text.int _) "12.5"; why (Text.regex "a+") "ab"; why (Text.concat [_; "="; _]) "key""#;
    let reasons = on_both(source).success();
    assert!(reasons.starts_with("\"12.5\" is not an int\n"), "{reasons}");
    assert!(
        reasons.contains("a+") && reasons.contains("\"=\"") && !reasons.contains("Some"),
        "{reasons}"
    );
}

#[test]
fn a_table_is_explained_by_its_nearest_entry_and_a_template_by_its_hole() {
    let source = r#"let x = Rule.var "x" let t = Rule.Table.of_list [((0, _, _), 1); ((1, x, x), 2)]
let () = print (Rule.Table.find t (1, 2, 3), Rule.Table.find_all t (0, 0, 0))
let () = print (Rule.fill [("x", 1)] [x; Rule.var "stray"])"#;
    for engine in ENGINES {
        let errors = |line| motif(&["run", engine, "--explain", line, "-"], source).errors;
        let nearest = "pattern: (1, ?x, ?x)\n  reason:  the name \"x\" already has a value other than 3, namely 2\n";
        assert_eq!(errors("2").matches(nearest).count(), 1, "{}", errors("2"));
        assert!(errors("3").contains("the hole ?stray is not bound"), "{}", errors("3"));
    }
}

#[test]
fn a_reason_does_not_depend_on_which_pieces_have_been_evaluated() {
    let source = r#"[@@@strategy matching]
;; Pattern.explain Text.(concat [concat [decimal _; _]; regex "[0-9]+"]) [|"a-1-a1"|].(0)"#;
    let expected = motif(&["run", "--engine=interp", "-"], source).success();
    assert!(expected.contains("does not start with Text.decimal _"), "{expected}");
    assert_eq!(motif(&["run", "--no-specialise", "--stress", "-"], source).success(), expected);
    assert_eq!(on_both(source).success(), expected);
}
