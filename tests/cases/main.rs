//! Programs with known results. `NAME.out` is the exact output of `NAME.motif` or `NAME.ppc`,
//! `NAME.in` its input, and `NAME.flags` its options.
//! `NAME.err` has the exit status, then lines that the errors must contain or, after a `!`, must not.
//!
//! Each way of running each is a test, with a name such as `jit::core/huffman`.

#[path = "../common/mod.rs"]
mod common;

use common::{ENGINES, files, motif};
use libtest_mimic::{Arguments, Failed, Trial};
use std::path::Path;

const JIT: &str = ENGINES[0];
const ALL: &[&str] = &[JIT, ENGINES[1], "--no-opt", "--no-specialise"];
const WITH_STRESS: &[&str] = &[JIT, ENGINES[1], "--no-opt", "--no-specialise", "--stress"];

const FOLDERS: &[(&str, &[&str])] = &[
    ("tests/cases/core", ALL),
    ("tests/cases/errors", ALL),
    ("tests/cases/everyday", ALL),
    ("tests/cases/lazy", WITH_STRESS),
    ("tests/cases/library", WITH_STRESS),
    ("tests/cases/modules", ALL),
    ("tests/cases/patterns", WITH_STRESS),
    ("tests/cases/rules", WITH_STRESS),
    ("tests/cases/search", WITH_STRESS),
    ("tests/cases/terms", ALL),
    ("tests/cases/text", WITH_STRESS),
    ("tests/cases/tools", ALL),
    ("tests/cases/types", &ENGINES),
    ("tests/cases/scale", &[JIT]),
    ("tests/cases/space", &[JIT]),
    ("examples", WITH_STRESS),
];

fn check(path: &Path, mode: &str) -> Result<(), Failed> {
    let beside = |extension| std::fs::read_to_string(path.with_extension(extension)).ok();
    let (flags, errors) = (beside("flags").unwrap_or_default(), beside("err"));
    let mut arguments = vec!["run", mode, path.to_str().unwrap()];
    arguments.extend(flags.split_whitespace());
    let ran = motif(&arguments, beside("in").unwrap_or_default());
    let mut lines = errors.as_deref().unwrap_or("0").lines();
    let has = |text: &str| ran.errors.to_lowercase().contains(&text.to_lowercase());
    if Some(&*ran.status.to_string()) != lines.next()
        || lines.any(|line| has(line.trim_start_matches('!')) == line.starts_with('!'))
    {
        return Err(format!(
            "it ends with status {}, and these errors:\n{}",
            ran.status, ran.errors
        )
        .into());
    }
    let expected = beside("out").unwrap_or_default();
    let [found, wanted] = [&ran.output, &expected].map(|it| it.split('\n').map(Some).chain([None]));
    match found.zip(wanted).zip(1..).find(|((found, wanted), _)| found != wanted) {
        Some(((found, wanted), line)) => {
            Err(format!("line {line} is {found:?}, not {wanted:?}").into())
        }
        None => Ok(()),
    }
}

fn main() {
    let mut trials = Vec::new();
    for &(folder, modes) in FOLDERS {
        let mut cases = files(folder, &["motif", "ppc"]);
        cases.retain(|path| ["out", "err"].iter().any(|it| path.with_extension(it).exists()));
        assert!(!cases.is_empty(), "{folder} has no case");
        for (path, &mode) in
            cases.iter().flat_map(|path| modes.iter().map(move |mode| (path, mode)))
        {
            let way = mode.trim_start_matches("--").trim_start_matches("engine=");
            let name = path.strip_prefix(common::ROOT).unwrap().with_extension("");
            let name = name.strip_prefix("tests/cases").unwrap_or(&name).display();
            let path = path.clone();
            trials.push(Trial::test(format!("{way}::{name}"), move || check(&path, mode)));
        }
    }
    libtest_mimic::run(&Arguments::from_args(), trials).exit();
}
