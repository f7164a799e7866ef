//! The library: its reference page, and what it lacks of OCaml's.

use crate::{ROOT, motif};
use motif_frontend::editor::with_backquotes;
use motif_stdlib::{Entry, LEFT_OUT, MODULES, entries, summary};
use std::path::Path;

/// Each module of OCaml 4.13 that Motif has, with the values of its interface.
const OCAML_VALUES: &str = include_str!("ocaml_values.txt");

fn mention(module: &str, name: &str) -> String {
    let is_word = name.starts_with(|first: char| first.is_alphabetic() || first == '_');
    let is_operator = !is_word
        || name.ends_with(['*', '+'])
        || "mod land lor lxor lsl lsr asr or".split(' ').any(|it| it == name);
    let name = if is_operator { format!("( {name} )") } else { name.to_owned() };
    match module.strip_suffix(".Make") {
        Some(outer) => format!("let _ = let module M = {outer}.Make (Key) in M.{name}\n"),
        None => format!("let _ = {module}.{name}\n"),
    }
}

#[test]
fn the_list_of_what_is_left_out_is_exact() {
    let key = "module Key = struct include Int let hash n = n end\n";
    let mut lacking = Vec::new();
    for (module, names) in OCAML_VALUES.lines().filter_map(|line| line.split_once(' ')) {
        let uses: String = names.split(' ').map(|name| mention(module, name)).collect();
        let errors = motif(&["check", "-"], key.to_owned() + &uses).errors;
        let is_lacking =
            |(index, _): &(usize, &str)| errors.contains(&format!("<stdin>:{}:", index + 2));
        let names: Vec<&str> =
            names.split(' ').enumerate().filter(is_lacking).map(|it| it.1).collect();
        assert_eq!(errors.matches("is left out of Motif").count(), names.len(), "{errors}");
        if !names.is_empty() {
            lacking.push(format!("{module} {}", names.join(" ")));
        }
    }
    assert_eq!(lacking, LEFT_OUT.lines().filter(|line| line.contains(' ')).collect::<Vec<_>>());
}

#[test]
fn a_module_that_is_left_out_is_said_to_be() {
    for module in LEFT_OUT.lines().filter(|line| !line.contains(' ')) {
        motif(&["check", "-"], format!("open {module}"))
            .fails(2, &format!("`{module}` is left out"));
    }
}

fn described(entry: Entry) -> String {
    let stated = entry.stated.map(|stated| format!("<br>`{stated}`")).unwrap_or_default();
    format!("- `{}` {}{stated}\n", entry.usage, with_backquotes(entry.text))
}

fn left_out() -> String {
    let quoted = |names: Vec<&str>| format!("`{}`", names.join("`, `"));
    let whole = quoted(LEFT_OUT.lines().filter(|line| !line.contains(' ')).collect());
    let parts = LEFT_OUT.lines().filter_map(|line| line.split_once(' '));
    let rows: String = parts
        .map(|(module, names)| format!("| {module} | {} |\n", quoted(names.split(' ').collect())))
        .collect();
    format!(
        "\n## Left out\n\nMotif lacks these modules of OCaml 4.13: {whole}.\n\n\
         Of the others it lacks only these values.\n\n| Module | Values |\n|---|---|\n{rows}"
    )
}

/// The modules that have a page with examples. Their entries go between two comments there.
const ELSEWHERE: &[(&str, &str)] = &[
    ("Text", "patterns.md"),
    ("Search", "patterns.md"),
    ("Pattern", "patterns.md"),
    ("Check", "projects.md"),
    ("Rule", "rules.md"),
    ("Rule.Table", "rules.md"),
    ("Rewrite", "rules.md"),
];

fn assert_is_current(name: &str, page: impl Fn(String) -> String) {
    let path = Path::new(ROOT).join("docs").join(name);
    let page = page(std::fs::read_to_string(&path).unwrap());
    if std::env::var_os("UPDATE_DOCS").is_some() {
        std::fs::write(&path, &page).unwrap();
    }
    assert!(std::fs::read_to_string(path).unwrap() == page, "run again with UPDATE_DOCS=1");
}

#[test]
fn the_library_reference_is_current() {
    let home = |name: &str| ELSEWHERE.iter().find(|it| it.0 == name).map(|it| it.1);
    let link = |(name, _): &(&str, &str)| {
        format!("[{name}]({}#{})", home(name).unwrap_or(""), name.to_lowercase().replace('.', ""))
    };
    let mut page = format!(
        "# The library\n\n<!-- Made from the doc comments in stdlib/motif by: UPDATE_DOCS=1 cargo test library_reference -->\n\n{} · [Left out](#left-out)\n",
        MODULES.iter().map(link).collect::<Vec<_>>().join(" · ")
    );
    for (name, source) in MODULES {
        let listed: String = entries(source).map(described).collect();
        let Some(home) = home(name) else {
            page += &format!("\n## {name}\n\n{}\n\n{listed}", summary(source));
            continue;
        };
        assert_is_current(home, |page| {
            let opening = format!("<!-- {name} -->\n");
            let (before, rest) = page.split_once(&opening).unwrap();
            format!("{before}{opening}{listed}{}", &rest[rest.find("<!-- end -->").unwrap()..])
        });
    }
    assert_is_current("library.md", |_| page.clone() + &left_out());
}

#[test]
fn every_documented_name_exists() {
    for (module, source) in MODULES {
        let is_value = |entry: &Entry| entry.stated.is_some() || entry.usage.contains(" | ");
        let names = entries(source).filter(is_value).flat_map(|entry| entry.names);
        let uses: String =
            names.filter(|name| *name != "[]").map(|name| mention(module, name)).collect();
        assert_eq!(motif(&["run", "-"], uses).success(), "");
    }
}
