//! The README and the manual are true. An `ocaml` block is a program, and the `text` block after it
//! is its output. In a `console` block each `$` line is run, and `…` stands for any lines.
//! The numbers of functions in listings may differ.

use crate::folder::Folder;
use crate::{ROOT, files, on_both, shell};
use std::path::{Path, PathBuf};

fn pages() -> impl Iterator<Item = (PathBuf, String)> {
    let paths = files("docs", &["md"])
        .into_iter()
        .chain(["README.md", "editors/README.md"].map(|it| Path::new(ROOT).join(it)));
    paths.map(|path| (path.clone(), std::fs::read_to_string(path).unwrap()))
}

/// The language and the text of each fenced block.
pub fn blocks(page: &str) -> Vec<(&str, &str)> {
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
        // A page with a block such as `ocaml file=src/main.motif` works in a new folder.
        let (folder, mut inside) = (page.contains(" file=").then(Folder::new), ".");
        for (language, text) in blocks(&page) {
            if let Some((_, name)) = language.split_once(" file=") {
                folder.as_ref().unwrap().write(&format!("{inside}/{name}"), text);
            }
            let starts: Vec<usize> = text.match_indices("\n$ ").map(|(at, _)| at + 1).collect();
            let bounds = [&[0], &starts[..], &[text.len()]].concat();
            for range in bounds.windows(2).filter(|_| language == "console") {
                let (command, expected) = text[range[0] + 2..range[1]].split_once('\n').unwrap();
                let script = format!("exec 2>&1; cd {inside}; {command}");
                let output =
                    folder.as_ref().map_or_else(|| shell(&script), |it| it.shell(&script)).output;
                let [found, expected] =
                    [&*output, expected].map(|it| it.trim_end().to_owned() + "\n");
                let agree = fits(&unnumbered(&found), &unnumbered(&expected));
                assert!(agree, "{}: {command}\n{found}", path.display());
                inside = command.strip_prefix("cd ").unwrap_or(inside);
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
