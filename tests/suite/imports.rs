//! No two modules of one folder may import each other, directly or through others. A module may
//! use the one that it is a part of.

use crate::ROOT;
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

type Module = Vec<String>;

fn modules(folder: &Path, parent: &Module, found: &mut BTreeMap<Module, PathBuf>) {
    for path in std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        let name = path.file_stem().unwrap().to_str().unwrap().to_owned();
        let own = [&parent[..], std::slice::from_ref(&name)].concat();
        if path.is_dir() {
            modules(&path, &own, found);
        } else if path.extension().is_some_and(|it| it == "rs") {
            found.insert(if matches!(&*name, "mod" | "lib") { parent.clone() } else { own }, path);
        }
    }
}

/// Every path that starts with `crate::` or `super::`, with the braces of a `use` multiplied out.
fn paths(source: &str) -> Vec<String> {
    let code = source.split("#[cfg(test)]").next().unwrap();
    let code =
        code.lines().map(|line| line.split("//").next().unwrap()).collect::<Vec<_>>().join(" ");
    let (mut found, mut prefixes, mut current) = (Vec::new(), Vec::<String>::new(), String::new());
    for char in code.chars() {
        if char.is_alphanumeric() || "_:".contains(char) {
            current.push(char);
            continue;
        }
        let path = prefixes.last().cloned().unwrap_or_default() + &std::mem::take(&mut current);
        match char {
            '{' if path.ends_with("::") => prefixes.push(path.clone()),
            '}' => _ = prefixes.pop(),
            _ => {}
        }
        found.push(path);
    }
    found.retain(|path| path.starts_with("crate::") || path.starts_with("super::"));
    found
}

#[test]
fn no_modules_import_each_other_in_a_circle() {
    for folder in
        ["frontend/src", "ir/src", "backend/src", "pipeline/src", "playground/wasm/src", "src"]
    {
        let mut files = BTreeMap::new();
        modules(&Path::new(ROOT).join(folder), &Module::new(), &mut files);
        let mut edges = BTreeSet::<(Module, Module)>::new();
        for (module, file) in &files {
            for path in paths(&std::fs::read_to_string(file).unwrap()) {
                let mut target = module.clone();
                for step in path.split("::") {
                    match step {
                        "crate" => target.clear(),
                        "super" => _ = target.pop(),
                        _ => target.push(step.to_owned()),
                    }
                }
                let shared =
                    module.iter().zip(&target).take_while(|(one, other)| one == other).count();
                if let (Some(from), Some(to)) = (module.get(..=shared), target.get(..=shared)) {
                    edges.insert((from.to_vec(), to.to_vec()));
                }
            }
        }
        assert!(edges.len() > if files.len() < 10 { 1 } else { 50 }, "{folder}");
        // An edge that no other leads to or follows is in no circle.
        while let Some(loose) = edges.iter().find(|(from, to)| {
            !edges.iter().any(|other| other.0 == *to) || !edges.iter().any(|other| other.1 == *from)
        }) {
            edges.remove(&loose.clone());
        }
        assert_eq!(edges, BTreeSet::new(), "{folder}");
    }
}
