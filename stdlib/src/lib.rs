//! Motif's library, as source text embedded in the binary.
//!
//! A definition is public if, and only if, the line above it is a doc comment. `Prim.name` is a
//! primitive, which only these files can name.
//!
//! This crate is internal to Motif and makes no promise of stability.
#![forbid(unsafe_code)]

macro_rules! modules {
    ($($name:literal $file:literal),* $(,)?) => {
        &[$(($name, include_str!(concat!("../motif/", $file, ".motif")))),*]
    };
}

/// Each module's name and source. `Stdlib` is open in every file.
pub const MODULES: &[(&str, &str)] = modules![
    "Stdlib" "stdlib", "Pattern" "pattern", "Generic" "generic", "Search" "search", "Text" "text",
    "Rule" "rule", "Array" "array", "Buffer" "buffer",
    "Char" "char", "Either" "either", "Float" "float", "Fun" "fun", "Hashtbl" "hashtbl", "Int" "int",
    "Io" "io", "Json" "json", "Lazy" "lazy", "List" "list", "Map" "map", "Option" "option",
    "Printf" "printf", "Queue" "queue", "Result" "result", "Seq" "seq", "Set" "set", "Stack" "stack",
    "String" "string", "Sys" "sys",
];

/// The modules that only the library and the compiler can name.
pub const INTERNALS: &[(&str, &str)] =
    modules!["Matcher" "matcher", "Explain" "explain", "Ways" "ways"];

/// The modules, and the names in older modules, that the first release did not have.
pub const RECENT: &[&str] = &["Search", "Text", "Rule", "Pattern.explain"];

/// A public definition.
pub struct Entry {
    /// The names that it defines: one, or the constructors of a type.
    pub names: Vec<&'static str>,
    /// How it is used, such as `map f l`.
    pub usage: &'static str,
    /// The rest of its doc comment, with code between backquotes.
    pub text: String,
}

/// What the comment at the top of a module says.
pub fn summary(source: &'static str) -> &'static str {
    source
        .lines()
        .find_map(|line| line.strip_prefix("(* ")?.strip_suffix(" *)"))
        .unwrap_or_default()
}

pub fn entries(source: &'static str) -> impl Iterator<Item = Entry> {
    source.lines().zip(source.lines().skip(1)).filter_map(|(comment, definition)| {
        let (usage, text) = comment.strip_prefix("(** [")?.strip_suffix(" *)")?.split_once("] ")?;
        let mut words = definition.split(' ').filter(|word| !matches!(*word, "rec" | "("));
        let names = match words.next()? {
            "type" => usage.split(" | ").filter_map(|case| case.split(' ').next()).collect(),
            _ => vec![words.next()?],
        };
        Some(Entry { names, usage, text: with_backquotes(text) })
    })
}

/// Turns OCaml's outermost `[code]` brackets into backquotes.
fn with_backquotes(text: &str) -> String {
    let mut depth = 0;
    let convert = |char: char| {
        let before = depth;
        depth += i32::from(char == '[') - i32::from(char == ']');
        if before + depth == 1 { '`' } else { char }
    };
    text.chars().map(convert).collect()
}
