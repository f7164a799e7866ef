//! A pure program, expanded into the paper's four term forms, reduces to what it prints.

use crate::{files, motif};

#[test]
fn expanded_programs_reduce_to_their_value() {
    let programs = files("tests/cases/pure", &["motif"]);
    assert!(!programs.is_empty());
    for path in programs.iter().map(|path| path.to_str().unwrap()) {
        let value = motif(&["run", "--no-types", path], "").success();
        let term = motif(&["emit", "--stage=pure", "--no-types", path], "").success();
        for calculus in ["ppc", "em", "partial"] {
            let reduced = motif(&["reduce", "--calculus", calculus, "-"], &term).success();
            assert_eq!(reduced.replace(" @", ""), value, "{path}");
        }
    }
}

#[test]
fn the_first_impure_construct_is_named() {
    motif(&["emit", "--stage=pure", "-"], "Some [|None|]").fails(2, "array");
}
