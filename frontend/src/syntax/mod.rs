//! From text to a syntax tree.

pub mod ast;
mod complaint;
mod lexer;
mod literal;
mod operators;

lalrpop_util::lalrpop_mod!(
    #[allow(clippy::all, reason = "generated")]
    grammar,
    "/syntax/grammar.rs"
);

use crate::diagnostic::Result;
use bumpalo::Bump;
use lalrpop_util::ParseError;
use lexer::Token;

/// Parses a file whose first byte has the offset `base`.
pub fn parse<'a>(text: &'a str, base: u32, arena: &'a Bump) -> Result<ast::File<'a>> {
    let tokens = lexer::tokenise(text, base, arena)?;
    parse_tokens(&tokens, arena).map_err(|error| {
        complaint::explain(error, &tokens, &|place| {
            &text[(place.start - base) as usize..(place.end - base) as usize]
        })
    })
}

/// Whether `text` opens the module `name` or qualifies something with it, and declares none.
pub fn uses_outer_module(text: &str, name: &str) -> bool {
    let arena = Bump::new();
    let tokens = lexer::tokenise(text, 1, &arena).unwrap_or_default();
    let follows = |keyword: &str| {
        tokens
            .windows(2)
            .any(|it| it[0].1 == Token::Fixed(keyword) && it[1].1 == Token::Upper(name))
    };
    let qualifies = tokens.iter().any(|(_, token, _)| {
        matches!(token, Token::Modules(path) if path.split('.').next() == Some(name))
    });
    (qualifies || follows("open")) && !follows("module")
}

type Failure<'a> = ParseError<u32, Token<'a>, crate::Diagnostic>;

fn parse_tokens<'a>(
    tokens: &[lexer::Spanned<'a>],
    arena: &'a Bump,
) -> std::result::Result<ast::File<'a>, Failure<'a>> {
    grammar::FileParser::new().parse(arena, tokens.iter().copied().map(Ok))
}

/// How far along a phrase typed at the prompt is.
#[derive(Debug, PartialEq, Eq)]
pub enum Phrase {
    /// It ends with `;;` at this offset.
    Ended(usize),
    /// It has no `;;`, but more lines are not needed: it parses, or it cannot be mended.
    Complete,
    Unfinished,
    /// It has only spaces and comments.
    Blank,
}

pub fn phrase_state(text: &str) -> Phrase {
    let arena = Bump::new();
    let mut tokens = Vec::new();
    let lexed = lexer::tokenise_into(text, 1, &arena, &mut tokens);
    if let Some((_, _, end)) = tokens.iter().find(|(_, token, _)| *token == Token::Fixed(";;")) {
        return Phrase::Ended(*end as usize - 1);
    }
    match lexed {
        Err(lexer::Stop::Unclosed(_)) => Phrase::Unfinished,
        Err(lexer::Stop::Refused(error)) => {
            let from = error.place().start as usize - 1;
            text[from..].find(";;").map_or(Phrase::Complete, |at| Phrase::Ended(from + at + 2))
        }
        Ok(()) if tokens.is_empty() => Phrase::Blank,
        Ok(()) => match (parse_tokens(&tokens, &arena), tokens.last()) {
            (Err(ParseError::UnrecognizedEof { .. }), _) | (_, Some((_, Token::Fixed(";"), _))) => {
                Phrase::Unfinished
            }
            _ => Phrase::Complete,
        },
    }
}
