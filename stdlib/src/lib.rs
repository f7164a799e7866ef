//! Motif's library, as source text embedded in the binary.
//!
//! Each item starts a line. A public value has a doc comment of one line, then a `val` line with its
//! type, then its definition. What follows `[@@@recent]` was not in the first release, and what
//! follows `[@@@recent 3]` not in the second. `Prim.name` is
//! a primitive, which only these files can name. The same goes for `StrictList`, which is `List` under the strategy
//! `value`: a strict module needs it where the order of effects matters.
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
    "Rule" "rule", "Rule.Table" "rule_table", "Rewrite" "rewrite", "Check" "check",
    "Arg" "arg", "Array" "array", "Bool" "bool", "Buffer" "buffer", "Bytes" "bytes", "Char" "char",
    "Complex" "complex", "Csv" "csv", "Either" "either", "Filename" "filename", "Float" "float",
    "Float.Array" "float_array", "Format" "format", "Fun" "fun", "Hashtbl" "hashtbl",
    "In_channel" "in_channel", "Int" "int", "Int32" "int32", "Int64" "int64", "Io" "io",
    "Json" "json", "Lazy" "lazy", "List" "list", "Map" "map", "Option" "option",
    "Out_channel" "out_channel", "Printexc" "printexc", "Printf" "printf", "Queue" "queue",
    "Random" "random", "Random.State" "random_state", "Result" "result", "Scanf" "scanf",
    "Scanf.Scanning" "scanf_scanning", "Seq" "seq", "Set" "set", "Stack" "stack",
    "Stdlib.LargeFile" "stdlib_largefile", "String" "string", "Sys" "sys", "Time" "time",
    "Uchar" "uchar", "Z" "z",
];

/// The modules that only the library and the compiler can name.
pub const INTERNALS: &[(&str, &str)] = modules![
    "Matcher" "matcher", "Explain" "explain", "Ways" "ways", "Running" "running", "Tree" "tree",
    "Elements" "elements", "Table" "table", "Source" "source", "Tokens" "tokens", "Pieces" "pieces",
    "Patricia" "patricia", "Literals" "literals", "Net" "net", "Holes" "holes", "Orderless" "orderless",
    "Staging" "staging", "ExplainRules" "explain_rules", "Choices" "choices", "Shrink" "shrink",
    "Conversions" "conversions", "Directives" "directives", "Layout" "layout", "Foreign" "foreign",
];

/// The modules that the first release did not have.
pub const RECENT: &[&str] = &[
    "Search", "Text", "Rule", "Bool", "Bytes", "Filename", "Int64", "Printexc", "Random", "Scanf",
    "Uchar", "Rewrite",
];

/// The modules that came later still. A user's `.ml` file hides one of these, too.
pub const LATEST: &[&str] = &[
    "Arg",
    "Check",
    "Complex",
    "Csv",
    "Format",
    "In_channel",
    "Int32",
    "Out_channel",
    "Time",
    "Z",
];

/// What OCaml's library has and this one lacks. A line has a module and the values that it lacks or,
/// if it is left out whole, only its name.
pub const LEFT_OUT: &str = include_str!("../left_out.txt");

/// The names that OCaml 5 has dropped. A line has one, and then what to write in its place.
pub const REPLACED: &str = include_str!("../replaced.txt");

/// A public definition.
pub struct Entry {
    /// The names that it defines: one, or the constructors of a type.
    pub names: Vec<&'static str>,
    /// How it is used, such as `map f l`.
    pub usage: &'static str,
    /// Its type, if it is a value.
    pub stated: Option<&'static str>,
    /// The rest of its doc comment, with code between square brackets.
    pub text: &'static str,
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
        let mut words = definition.split(' ').filter(|word| !matches!(*word, "("));
        let names = match words.next()? {
            "type" if usage.starts_with(char::is_uppercase) => {
                usage.split(" | ").filter_map(|case| case.split(' ').next()).collect()
            }
            "type" => Vec::new(),
            "module" => vec![words.find(|word| *word != "type")?],
            _ => vec![words.next()?],
        };
        let stated = definition.strip_prefix("val ").and_then(|it| Some(it.split_once(" : ")?.1));
        Some(Entry { names, usage, stated, text })
    })
}
