//! Syntax errors in words: what was expected, or which feature of OCaml is left out.

use super::lexer::{Spanned, Token};
use crate::Diagnostic;
use motif_ir::Place;

/// The error at the token with this index, in whose place one of `expected` could have stood.
pub fn explain<'a>(
    tokens: &[Spanned],
    index: usize,
    expected: &[String],
    text_at: &dyn Fn(Place) -> &'a str,
) -> Diagnostic {
    let expects = |terminal: &str| expected.iter().any(|it| it.trim_matches('"') == terminal);
    let place_of = |&(start, _, end): &Spanned| Place::new(start, end);
    let (before, after) = tokens.split_at(index);
    let place = after.first().or(before.last()).map_or(Place::NONE, place_of);
    if let Some((feature, advice)) = left_out(before, after, &expects) {
        return Diagnostic::error(place, format!("{feature} are left out of Motif")).note(advice);
    }
    let found = match after.first() {
        None => "the end of the text".to_owned(),
        Some((_, Token::String(_), _)) => "a string".to_owned(),
        Some((_, Token::Strategy(_), _)) => {
            return Diagnostic::error(place, "the strategy line must come first in the file");
        }
        Some(_) => format!("`{}`", text_at(place)),
    };
    let mut error = Diagnostic::error(
        place,
        format!("syntax error: expected {}, found {found}", in_words(&expects)),
    );
    if let Some(opener) =
        unclosed(before).filter(|_| [")", "]", "|]", "}", "end", "done"].into_iter().any(expects))
    {
        error = error.label(place_of(opener), "this is still open");
    }
    match advice(before, after, &expects) {
        Some(advice) => error.note(advice),
        None => error,
    }
}

fn in_words(expects: &dyn Fn(&str) -> bool) -> String {
    const CLOSERS: [&str; 15] = [
        ")", "]", "|]", "}", "in", "then", "with", "do", "done", "to", "downto", "end", "->", "=",
        ":",
    ];
    let after_expression = expects("Infix") && expects("<-");
    let after_pattern = expects("as");
    let after_type = expects("*") && !expects("Infix");
    if after_expression || after_pattern || after_type {
        // Much could continue the phrase; what the reader wants to know is what would end it.
        let continues = |closer: &str| {
            closer == ":"
                || ((after_expression || (after_type && expects("let"))) && closer == "=")
                || (after_type && closer == "->")
        };
        let closers: Vec<String> = CLOSERS
            .iter()
            .filter(|it| expects(it) && !continues(it))
            .map(|it| format!("`{it}`"))
            .collect();
        return if closers.is_empty() {
            "the end of this definition".to_owned()
        } else {
            closers.join(" or ")
        };
    }
    let phrases = [
        ("if", "an expression"),
        ("begin", "an argument"),
        ("Int", "a pattern"),
        ("'", "a type"),
        ("struct", "`struct` or a module's name"),
        ("sig", "`sig` or a signature's name"),
        ("val", "a declaration"),
        ("Lower", "a lower-case name"),
        ("Upper", "a capitalised name"),
        ("Char", "a char"),
        ("String", "the name of the test, between double quotes"),
    ];
    let phrase =
        phrases.iter().find(|(terminal, _)| expects(terminal)).map(|(_, words)| words.to_string());
    let closer = || CLOSERS.iter().find(|it| expects(it)).map(|it| format!("`{it}`"));
    phrase.or_else(closer).unwrap_or("a new definition".to_owned())
}

/// The innermost bracket among `tokens` that is not closed.
fn unclosed<'t, 'a>(tokens: &'t [Spanned<'a>]) -> Option<&'t Spanned<'a>> {
    let mut open = Vec::new();
    for token in tokens {
        match token.1 {
            Token::Fixed("(" | "[" | "[|" | "{" | "begin" | "struct" | "sig" | "do") => {
                open.push(token)
            }
            Token::Fixed(")" | "]" | "|]" | "}" | "end" | "done") => drop(open.pop()),
            _ => {}
        }
    }
    open.pop()
}

/// The three tokens before the error, nearest last, and the three from it on.
fn window<'a>(before: &[Spanned<'a>], after: &[Spanned<'a>]) -> ([Token<'a>; 3], [Token<'a>; 3]) {
    let token = |found: Option<&Spanned<'a>>| found.map_or(Token::Fixed(""), |it| it.1);
    (
        [2, 1, 0].map(|back| token(before.iter().rev().nth(back))),
        [0, 1, 2].map(|ahead| token(after.get(ahead))),
    )
}

fn left_out(
    before: &[Spanned],
    after: &[Spanned],
    expects: &dyn Fn(&str) -> bool,
) -> Option<(&'static str, &'static str)> {
    use Token::{Binder, Fixed, Infix, Lower, Upper};
    let in_type = expects("'") || (expects("*") && !expects("Infix"));
    let touches_previous =
        before.last().zip(after.first()).is_some_and(|(it, next)| it.2 == next.0);
    Some(match window(before, after) {
        ([.., Lower(_) | Fixed(")")], [Fixed("#"), ..]) if touches_previous => OBJECTS,
        (_, [Fixed("#"), ..]) if in_type => OBJECTS,
        (
            _,
            [
                Fixed(
                    "object" | "class" | "method" | "new" | "inherit" | "initializer" | "virtual",
                ),
                ..,
            ],
        ) => OBJECTS,
        (_, [Infix("<"), ..]) if in_type => ("objects and classes", "use a record of functions"),
        (_, [Fixed("`"), ..] | [Fixed("["), Fixed("`"), _] | [Fixed("["), _, Fixed("`")]) => {
            ("polymorphic variants", "declare the constructors in a type")
        }
        (_, [Fixed("?"), Fixed("("), _]) if !in_type => (
            OPTIONAL.0,
            "pass an option instead; a quotation inside a pattern is written $(?( … ))",
        ),
        ([.., Fixed("?")], _) => OPTIONAL,
        (_, [Fixed("?"), ..]) | ([.., Binder(_)], [Fixed(":"), ..]) => OPTIONAL,
        (_, [Binder(_), ..]) if in_type => OPTIONAL,
        ([_, Fixed("=" | "|"), Upper(_)], [Fixed(":"), ..]) => {
            ("GADTs", "declare a plain variant, as in C of a * b")
        }
        ([.., Fixed("=" | "private")], [Fixed(".."), ..]) | (_, [Infix("+="), ..])
            if !expects("if") =>
        {
            ("extensible variants", "declare the constructors together, or as exceptions")
        }
        (_, [Fixed("constraint"), ..]) => ("constraints on types", "remove the constraint"),
        ([.., Fixed("(")], [Fixed("module" | "val"), ..]) => {
            ("first-class modules", "use a record of functions")
        }
        ([.., Fixed("module")], [Fixed("rec"), ..]) => {
            ("recursive modules", "put the definitions in one module")
        }
        ([_, Fixed("with" | "and"), Fixed("module")], [Fixed("type"), ..]) => {
            ("constraints on module types", "define the module type in the signature")
        }
        ([.., Fixed("(")], [Fixed("."), Infix(_), Fixed("(" | "[" | "{")])
        | ([_, Lower(_) | Fixed(")"), Fixed(".")], [Infix(_), Fixed("(" | "[" | "{"), _]) => {
            ("indexing operators", "call a function with a name")
        }
        _ => return None,
    })
}

const OBJECTS: (&str, &str) =
    ("objects and classes", "their keywords stay reserved; use a record of functions");
const OPTIONAL: (&str, &str) =
    ("optional arguments", "pass an option, by position or with a label such as ~x");

fn advice(
    before: &[Spanned],
    after: &[Spanned],
    expects: &dyn Fn(&str) -> bool,
) -> Option<&'static str> {
    use Token::{Fixed, Infix, ItemLet, Lower};
    Some(match window(before, after) {
        (_, [Infix(operator), ..]) if operator.starts_with("|$") || operator.starts_with("|?") => {
            "put a space after the |"
        }
        ([.., Lower(_) | Fixed(")")], [Fixed("."), ..]) if expects("as") && !expects("*") => {
            "in a pattern, an expression such as a field goes inside $( … ), as in $(r.field) x"
        }
        ([.., Fixed(";")], [Fixed("_"), Fixed("}" | ";"), _]) if expects("Lower") => {
            "only a pattern can leave fields out; to use one as a value, quote it with ?( … ), as in ?({a = x; _})"
        }
        ([.., Fixed("as")], _) if expects("Binder") => {
            "only a name can follow `as`; to match two patterns at once, write `Pattern.both p $q`"
        }
        (_, [Fixed("#"), ..]) => {
            "`#` is a test in a pattern; to use one as a value, quote it with ?( … ), as in ?(#x)"
        }
        (_, [Token::Label(_) | Fixed("~"), ..]) => {
            "a label stands before an argument or a parameter"
        }
        (_, [Fixed("let%test"), ..]) => "a test is an item of a file or a `struct`",
        (_, [Fixed("in"), ..]) if expects("ItemLet") => {
            "a `let … in` at the top level needs `;;` before it, or `let () =`"
        }
        (_, [ItemLet | Fixed("" | "type" | ";;"), ..]) if expects("in") => {
            "a local `let` needs `in`; if it is meant to be at the top level, look for a stray `;` before it"
        }
        (_, [Fixed("'"), ..]) => {
            "a char is one byte, as in 'a'; longer text goes between double quotes"
        }
        (_, [Fixed("else"), ..]) if !expects("then") => {
            "a `;` ends the `then` branch: put its statements between `begin` and `end`"
        }
        (_, [Fixed("if" | "match" | "fun" | "function"), ..])
            if expects("$") && !expects("<-") && expects("Int") =>
        {
            "in a pattern, an expression goes inside $( … ), as in Pattern.where $(fun n -> n > 0)"
        }
        (_, [Fixed("if" | "match" | "fun" | "function" | "try"), ..]) if expects("Infix") => {
            "as an argument it needs parentheses; as the next statement it needs `;` before it"
        }
        _ => return None,
    })
}
