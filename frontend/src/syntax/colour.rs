//! What the tokens alone say of how a text is to be shown.

use super::lexer::{Token, tokenise};
use bumpalo::Bump;
use std::ops::Range;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Colour {
    Keyword,
    /// A constructor or a module.
    Capitalised,
    Number,
    Text,
    /// `?x`, and the `$` and `#` of a pattern.
    Mark,
    Comment,
}

/// The parts of `text` that are not plain, in order.
pub fn colours(text: &str) -> Vec<(Range<usize>, Colour)> {
    let arena = Bump::new();
    let mut found = Vec::new();
    let mut end = 0;
    let comment = |gap: Range<usize>| {
        (!text[gap.clone()].trim().is_empty()).then_some((gap, Colour::Comment))
    };
    for (start, token, stop) in tokenise(text, 0, &arena).all {
        let range = (start as usize).max(end)..stop as usize;
        found.extend(comment(end..range.start));
        end = range.end;
        let colour = match token {
            Token::Fixed("$" | "#" | "?") | Token::Binder(_) => Colour::Mark,
            Token::Fixed(word) if word.starts_with(char::is_alphabetic) => Colour::Keyword,
            Token::ItemLet | Token::LetOperator(_) | Token::AndOperator(_) => Colour::Keyword,
            Token::Upper(_) | Token::Modules(_) => Colour::Capitalised,
            Token::Int(_) | Token::Int32(_) | Token::Int64(_) | Token::Float(_) => Colour::Number,
            Token::Char(_) | Token::String(_) => Colour::Text,
            Token::Invalid(_) if text[range.clone()].starts_with('"') => Colour::Text,
            Token::Invalid(_) if text[range.clone()].starts_with("(*") => Colour::Comment,
            _ => continue,
        };
        found.push((range, colour));
    }
    found.extend(comment(end..text.len()));
    found
}

#[test]
fn an_unfinished_line_has_its_colours() {
    let text = "let f (* é *) = function Some ?x -> 1, \"a";
    let parts: Vec<(&str, Colour)> =
        colours(text).into_iter().map(|(range, colour)| (text[range].trim(), colour)).collect();
    use Colour::*;
    let expected = [
        ("let", Keyword),
        ("(* é *)", Comment),
        ("function", Keyword),
        ("Some", Capitalised),
        ("?x", Mark),
        ("1", Number),
        ("\"a", Text),
    ];
    assert_eq!(parts, expected);
}
