//! Type inference, from the outside. The warnings themselves are in [`crate::diagnostics`].

use crate::{files, motif, shell};

#[track_caller]
fn interface(source: &str) -> String {
    motif(&["check", "--types", "-"], source).success()
}

#[test]
fn interfaces_are_as_recorded() {
    for expected in files("tests/cases/types", &["types"]) {
        let source = std::fs::read_to_string(expected.with_extension("motif")).unwrap();
        assert_eq!(interface(&source), std::fs::read_to_string(expected).unwrap());
    }
}

#[test]
fn any_fits_everything_and_teaches_nothing() {
    let source = "let rec size = function ?f x -> size f + size x | _ -> 1
        let same x = x = Generic.head 1
        let later x = ignore (x = Generic.head 1); x + 1
        let either c = if c then 1 else if not c then \"a\" else Generic.head c
        let kinds v = List.map (function 1 -> 'a' | \"b\" -> 'b' | _ -> 'c') (Generic.children v)
        let piped v = Generic.children v |> List.map (fun c -> String.length c + c)
        let parts v = List.rev (Generic.children v)
        let rec copy f v = let v = match v with ?g x -> (copy f g) (copy f x) | atom -> atom in f v; v";
    let expected = "val size : any -> int
val same : 'a -> bool
val later : int -> int
val either : bool -> any
val kinds : 'a -> char list
val piped : 'a -> int list
val parts : 'a -> any list
val copy : (any -> 'a) -> any -> any
";
    assert_eq!(interface(source).replace("('a -> 'b) ->", "(any -> 'a) ->"), expected);
}

#[test]
fn a_mistake_has_no_echo_and_hides_no_other() {
    let source = "let area r = 3.14 * r *. r
        let total = area 2.0 +. area 3.0
        let limit = \"10\"
        let a = limit + 1 let b = limit + 2
        let c = succ 'c'";
    let errors = motif(&["check", "-"], source).errors;
    let lines: Vec<&str> = errors.split("<stdin>:").skip(1).map(|rest| &rest[..1]).collect();
    assert_eq!(lines, ["1", "4", "5"], "{errors}");
}

#[test]
fn warnings_can_be_denied_or_switched_off() {
    let source = "print [Some 1; Some \"a\"]";
    let output = "[Some 1; Some \"a\"]\n";
    let warned = motif(&["eval", source], "");
    assert!(warned.output == output && warned.errors.starts_with("warning[type]"), "{warned:?}");
    for command in ["run", "check"] {
        let denied = motif(&[command, "--deny-warnings", "-"], source);
        assert_eq!((denied.status, &*denied.output), (2, ""));
    }
    motif(&["eval", "--deny-warnings", "function Some x -> x"], "").fails(2, "not exhaustive");
    assert_eq!(motif(&["eval", "--deny-warnings", "--no-types", source], "").success(), output);
    assert_eq!(motif(&["run", "-"], format!("[@@@types off] ;; {source}")).success(), output);
}

#[test]
fn the_names_of_a_file_with_types_off_are_any() {
    let folder = tempfile::tempdir().unwrap();
    let write = |name: &str, text: &str| std::fs::write(folder.path().join(name), text).unwrap();
    write(
        "loose.motif",
        "[@@@types off]\ntype t = Box of int\nlet same x = x + 0 - 0\nlet items = [1; \"a\"]",
    );
    write("strict.motif", "let next n = n + 1");
    write("main.motif", "let a = Loose.Box \"a\" let b = Loose.items let c = Strict.next");
    let ran = shell(&format!("motif check --types {}/main.motif", folder.path().display()));
    assert_eq!(ran.success(), "val a : any\nval b : any\nval c : int -> int\n");
}

#[test]
fn a_type_that_explodes_counts_as_any() {
    for (first, step) in
        [("1", "(X, X)"), ("[]", "(X, X)"), ("fun y -> (y, y)", "fun y -> X (X y)")]
    {
        let steps: String = (1..=40)
            .map(|n| format!("let x{n} = {}\n", step.replace('X', &format!("x{}", n - 1))))
            .collect();
        let ran = motif(
            &["run", "--deny-warnings", "--engine=interp", "-"],
            format!("let x0 = {first}\n{steps} ;; 7"),
        );
        assert_eq!(
            (ran.status, &*ran.output, ran.errors.matches("note[type]").count()),
            (0, "7\n", 1)
        );
    }
}

#[test]
fn abbreviations_that_explode_end_too() {
    let chain = |name: char| {
        (1..=60).map(move |n| format!("type {name}{n} = {name}{0} * {name}{0}\n", n - 1))
    };
    let chains: String = chain('a').chain(chain('b')).collect();
    let source = format!("type a0 = int type b0 = int {chains} let f (x : a60) : b60 = x");
    motif(&["check", "-"], source).fails(0, "too large to follow");
}

#[test]
fn the_prompt_gives_a_type_and_runs_nothing() {
    let phrases = "let r = ref [];;\n:type print 1; r := [1]; fun x -> (x, !r)\n:type r\n:type nothing\n:doc List.rev\n";
    let ran = motif(&["repl"], phrases);
    let expected = "val r = {contents = []}\n'a -> 'a * int list\n'_weak1 list ref\n";
    assert!(
        ran.output.starts_with(expected) && ran.output.ends_with("val rev : 'a list -> 'a list\n"),
        "{ran:?}"
    );
    ran.fails(0, "unbound name `nothing`");
}
