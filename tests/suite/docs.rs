//! The README and the manual are true. An `ocaml` block is a program, and the `text` block after it
//! is its output. In a `console` block each `$` line is run, and `…` stands for any lines.
//! The numbers of functions in listings may differ.

use crate::{ROOT, files, on_both, shell};
use std::path::{Path, PathBuf};

fn pages() -> impl Iterator<Item = (PathBuf, String)> {
    let paths = files("docs", &["md"])
        .into_iter()
        .chain(["README.md", "editors/README.md"].map(|it| Path::new(ROOT).join(it)));
    paths.map(|path| (path.clone(), std::fs::read_to_string(path).unwrap()))
}

/// The language and the text of each fenced block.
fn blocks(page: &str) -> Vec<(&str, &str)> {
    page.split("```").skip(1).step_by(2).map(|block| block.split_once('\n').unwrap()).collect()
}

fn fits(found: &str, expected: &str) -> bool {
    let Some((start, rest)) = expected.split_once("…\n") else { return found == expected };
    found.strip_prefix(start).is_some_and(|found| {
        (0..=found.len()).any(|skipped| found.get(skipped..).is_some_and(|found| fits(found, rest)))
    })
}

fn unnumbered(listing: &str) -> String {
    listing
        .split(".f")
        .map(|part| part.trim_start_matches(|it: char| it.is_ascii_digit()))
        .collect()
}

#[test]
fn programs_print_what_is_shown() {
    for (path, page) in pages() {
        let blocks = blocks(&page);
        for (index, (_, source)) in blocks.iter().enumerate().filter(|(_, it)| it.0 == "ocaml") {
            let expected = blocks.get(index + 1).filter(|it| it.0 == "text").map_or("", |it| it.1);
            assert_eq!(on_both(source).success(), expected, "{}", path.display());
        }
    }
}

#[test]
fn commands_print_what_is_shown() {
    for (path, page) in pages() {
        for (_, session) in blocks(&page).into_iter().filter(|it| it.0 == "console") {
            for exchange in session.replace("\n$ ", "\n\0").trim_start_matches("$ ").split('\0') {
                let (command, expected) = exchange.split_once('\n').unwrap();
                let output = shell(&format!("exec 2>&1; {command}")).output;
                let found = output.trim_end().to_owned() + "\n";
                assert!(
                    fits(&unnumbered(&found), &unnumbered(expected)),
                    "{}: {command}\n{found}",
                    path.display()
                );
            }
        }
    }
}

#[test]
fn links_lead_somewhere() {
    for (path, page) in pages() {
        let targets = page.split("](").skip(1).filter_map(|rest| rest.split([')', '#']).next());
        for target in targets.filter(|target| !target.contains("://")) {
            assert!(
                path.with_file_name(target).exists() || target.is_empty(),
                "{}: {target}",
                path.display()
            );
        }
    }
}
