//! Programs with known results. `NAME.out` is the exact output of `NAME.motif` or `NAME.ppc`, and
//! `NAME.in` its input, and `NAME.flags` its options.
//! `NAME.err` has the exit status, then lines that the errors must contain or, after a `!`, must not.

use crate::{ENGINES, files, motif};

const ALL: &[&str] = &[ENGINES[0], ENGINES[1], "--no-opt"];

fn check(folder: &str, modes: &[&str]) {
    let mut checked = 0;
    for path in files(folder, &["motif", "ppc"]) {
        let beside = |extension| std::fs::read_to_string(path.with_extension(extension)).ok();
        let (output, errors) = (beside("out"), beside("err"));
        if output.is_none() && errors.is_none() {
            continue;
        }
        for mode in modes {
            let flags = beside("flags").unwrap_or_default();
            let mut arguments = vec!["run", mode, path.to_str().unwrap()];
            arguments.extend(flags.split_whitespace());
            let ran = motif(&arguments, beside("in").unwrap_or_default());
            let context = format!("{} {mode}\n{}", path.display(), ran.errors);
            let has = |text: &str| ran.errors.to_lowercase().contains(&text.to_lowercase());
            let mut lines = errors.as_deref().unwrap_or("0").lines();
            assert_eq!(ran.status.to_string(), lines.next().unwrap(), "{context}");
            assert!(
                lines.all(|line| has(line.trim_start_matches('!')) != line.starts_with('!')),
                "{context}"
            );
            assert_eq!(ran.output, output.clone().unwrap_or_default(), "{context}");
            checked += 1;
        }
    }
    assert!(checked > 0);
}

macro_rules! folders {
    ($($name:ident: $folder:literal, $modes:expr;)*) => {
        $(#[test]
        fn $name() {
            check($folder, $modes)
        })*
    };
}

folders! {
    core: "tests/cases/core", ALL;
    errors: "tests/cases/errors", ALL;
    everyday: "tests/cases/everyday", ALL;
    lazy: "tests/cases/lazy", ALL;
    library: "tests/cases/library", ALL;
    modules: "tests/cases/modules", ALL;
    patterns: "tests/cases/patterns", ALL;
    search: "tests/cases/search", ALL;
    terms: "tests/cases/terms", ALL;
    types: "tests/cases/types", &ENGINES;
    examples: "examples", ALL;
    scale: "tests/cases/scale", &[ENGINES[0]];
    space: "tests/cases/space", &[ENGINES[0]];
    lazy_under_stress: "tests/cases/lazy", &["--stress"];
    library_under_stress: "tests/cases/library", &["--stress"];
    patterns_under_stress: "tests/cases/patterns", &["--stress"];
    search_under_stress: "tests/cases/search", &["--stress"];
    examples_under_stress: "examples", &["--stress"];
}

/// For an emulator, under which the rest would take too long.
#[test]
#[ignore = "`.ci/aarch64` runs it"]
fn on_the_jit_alone() {
    std::thread::scope(|scope| {
        for names in
            ["core errors everyday lazy library modules", "patterns search space terms types"]
        {
            scope.spawn(move || {
                for name in names.split(' ') {
                    check(&format!("tests/cases/{name}"), &ENGINES[..1]);
                }
            });
        }
    });
    check("tests/cases/patterns", &["--stress"]);
}

#[test]
fn ordinary_programs_draw_no_warning() {
    for folder in ["examples", "bench", "tests/cases/library", "tests/cases/modules"] {
        for path in files(folder, &["motif"]) {
            assert_eq!(motif(&["check", path.to_str().unwrap()], "").success(), "");
        }
    }
}

#[test]
fn generated_programs_agree() {
    let folder = tempfile::tempdir().unwrap();
    let summary = motif(&["fuzz", "--count=300", "--save-to", folder.path().to_str().unwrap()], "");
    assert!(summary.success().contains("300 programs, 0 disagreements"));
}
