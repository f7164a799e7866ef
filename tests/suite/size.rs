//! Large programs compile and run. How fast is for `bench/scale` to say.

use crate::{motif, on_both};

fn joined(count: usize, separator: &str, item: impl Fn(usize) -> String) -> String {
    (0..count).map(item).collect::<Vec<_>>().join(separator)
}

#[test]
fn a_long_list() {
    let source = format!("List.fold_left (+) 0 [{}]", joined(100_000, "; ", |n| n.to_string()));
    assert_eq!(on_both(source).success(), "4999950000\n");
}

#[test]
fn many_definitions() {
    let lets = joined(20_000, "\n", |n| format!("let x{} = x{n} + 1", n + 1));
    assert_eq!(
        on_both(format!("let x0 = Array.length Sys.argv\n{lets} ;; x20000")).success(),
        "20001\n"
    );
}

#[test]
fn a_long_sequence() {
    let statements = joined(20_000, "; ", |n| format!("r := !r + {n}"));
    assert_eq!(on_both(format!("let r = ref 0 ;; {statements}; !r")).success(), "199990000\n");
}

#[test]
fn many_cases() {
    let cases = joined(5_000, "\n", |n| format!("| {n} -> {}", 2 * n));
    let source = format!("let f = function {cases} | _ -> -1 ;; List.map f [0; 4999; 5000]");
    assert_eq!(on_both(source).success(), "[0; 9998; -1]\n");
}

#[test]
fn a_match_whose_decision_tree_explodes() {
    let row = |row: usize, other: &str| {
        joined(40, ", ", |column| if column % 20 == row { "true" } else { other }.to_owned())
    };
    let cases = joined(20, "\n", |n| format!("| {} -> {n}", row(n, "_")));
    let source = format!(
        "let f = function {cases} | _ -> -1 ;; List.map f [{}; {}]",
        row(19, "false"),
        row(20, "false")
    );
    assert_eq!(on_both(source).success(), "[19; -1]\n");
}

#[test]
fn nesting_is_accepted_up_to_the_limit() {
    let nested =
        |depth| format!("Generic.size ({}None{})", "Some (".repeat(depth), ")".repeat(depth));
    assert_eq!(on_both(nested(4_000)).output, "4001\n");
    motif(&["check", "-"], nested(200_000)).fails(2, "nest");
}

#[test]
fn a_nested_function_is_one_level() {
    let source = format!("let f = {}1 ;; ignore (f 2); 3", "fun _ -> ".repeat(9_900));
    assert_eq!(on_both(source).output, "3\n");
}

#[test]
fn each_shape_of_the_growth_benchmark_gives_its_output() {
    let script = "import runpy, json
print(json.dumps([shape(size) for shape, size in runpy.run_path('bench/growth/shapes.py')['SHAPES']]))";
    let mut python = std::process::Command::new("python3");
    let Ok(listed) = python.current_dir(crate::ROOT).args(["-c", script]).output() else { return };
    let programs: Vec<(String, String)> = serde_json::from_slice(&listed.stdout).unwrap();
    for (source, expected) in programs {
        assert_eq!(motif(&["run", "-"], &source).success(), expected, "{source}");
    }
}

#[test]
fn a_large_module_is_included_as_a_small_one_is() {
    for count in [3, 100] {
        let members =
            joined(count, " ", |n| format!("let x{n} = {n} type r{n} = {{ f : int; g{n} : int }}"));
        let source = format!(
            "module A = struct {members} end
            module B = struct let x0 = -1 let y = x0 include A let x1 = -2 end
            module C = struct include B include B end
            let x2 = 7 ;; C.(x0, x1, x2, y, {{ f = 1; g0 = 2 }}.f), x2"
        );
        assert_eq!(on_both(source).success(), "((0, -2, 2, -1, 1), 7)\n");
    }
}

#[test]
fn a_stream_that_a_spilled_variable_named_is_not_kept() {
    let lets = joined(60, " ", |n| format!("let x{n} = string_of_int (k + {n}) in"));
    let source = format!(
        "let rec from n = n :: lazy (from (n + 1))
        let rec nth n = function x :: rest -> if n = 0 then x else nth (n - 1) rest | [] -> 0
        let f k = let s = [|from|].(0) k in {lets} let all = [{}] in nth 5000000 s + List.length all
        ;; f (Array.length Sys.argv)",
        joined(60, "; ", |n| format!("x{n}"))
    );
    assert_eq!(motif(&["run", "--max-heap", "16M", "-"], source).success(), "5000061\n");
}
