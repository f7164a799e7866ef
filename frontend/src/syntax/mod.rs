//! From text to a syntax tree.

pub mod ast;
mod colour;
mod complaint;
mod lexer;
mod literal;
mod operators;
mod recovery;
mod sugar;

lalrpop_util::lalrpop_mod!(
    #[allow(clippy::all, reason = "generated")]
    grammar,
    "/syntax/grammar.rs"
);

pub use colour::{Colour, colours};

use crate::Diagnostic;
use bumpalo::Bump;
use lalrpop_util::ParseError;
use lexer::Token;
use motif_ir::Place;
use recovery::Recovery;

/// Parses a file whose first byte has the offset `base`. An item with an error is [`ast::Broken`].
pub fn parse<'a>(text: &'a str, base: u32, arena: &'a Bump) -> (ast::File<'a>, Vec<Diagnostic>) {
    const MAX_ATTEMPTS: usize = 100;
    let mut lexed = lexer::tokenise(text, base, arena);
    let tokens = std::mem::take(&mut lexed.all);
    let (mut input, mut errors) = (Recovery { text, base, arena, tokens, sound: 0 }, Vec::new());
    let mut outcome = parse_tokens(&input.tokens, arena);
    // After a missing quote, text and strings have changed places, and nothing more can be trusted.
    for _ in 0..if lexed.is_unclosed { 1 } else { MAX_ATTEMPTS } {
        let Err(failure) = outcome else { break };
        let (index, expected) = locate(failure, &input.tokens);
        let text_at = |at: Place| &text[(at.start - base) as usize..(at.end - base) as usize];
        match input.tokens.get(index) {
            Some((_, Token::Invalid(error), _)) => errors.push(lexed.errors[*error].clone()),
            _ if input.is_echo(index) => {}
            _ => errors.push(complaint::explain(&input.tokens, index, &expected, &text_at)),
        }
        input.skip_item(index, expected.iter().any(|it| it == "ItemLet" || it == "\"val\""));
        outcome = parse_tokens(&input.tokens[input.sound..], arena);
    }
    if let Some(unclosed) = lexed.errors.last().filter(|_| lexed.is_unclosed) {
        errors.retain(|error| error.place() != unclosed.place());
        errors.push(unclosed.clone());
    }
    if input.sound > 0 {
        outcome = parse_tokens(&input.tokens, arena);
    }
    let unread = || {
        let broken = ast::Item::Broken(arena.alloc(ast::Broken { words: &[], opens: true }));
        let items = arena.alloc([ast::Located { it: broken, place: Place::new(base, base) }]);
        ast::File { items, ..ast::File::default() }
    };
    let (file, docs) = (outcome.unwrap_or_else(|_| unread()), arena.alloc_slice_copy(&lexed.docs));
    (ast::File { is_untyped: lexed.is_untyped, docs, ..file }, errors)
}

/// The index of the token at which the parser stopped, and the terminals that it could have taken.
fn locate(failure: Failure, tokens: &[lexer::Spanned]) -> (usize, Vec<String>) {
    let index = |start: u32| tokens.partition_point(|it| it.0 < start);
    match failure {
        ParseError::UnrecognizedToken { token: (start, ..), expected } => (index(start), expected),
        ParseError::UnrecognizedEof { expected, .. } => (tokens.len(), expected),
        ParseError::ExtraToken { token: (start, ..) }
        | ParseError::InvalidToken { location: start } => (index(start), Vec::new()),
        ParseError::User { .. } => unreachable!("no action of the grammar fails"),
    }
}

/// Whether `text` opens the module `name` or qualifies something with it, and declares none.
pub fn uses_outer_module(text: &str, name: &str) -> bool {
    let arena = Bump::new();
    let tokens = lexer::tokenise(text, 1, &arena).all;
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

type Failure<'a> = ParseError<u32, Token<'a>, &'static str>;

fn parse_tokens<'a>(
    tokens: &[lexer::Spanned<'a>],
    arena: &'a Bump,
) -> Result<ast::File<'a>, Failure<'a>> {
    grammar::FileParser::new().parse(arena, tokens.iter().copied())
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
    let lexed = lexer::tokenise(text, 1, &arena);
    if let Some((_, _, end)) = lexed.all.iter().find(|(_, token, _)| *token == Token::Fixed(";;")) {
        return Phrase::Ended(*end as usize - 1);
    }
    match lexed.all.last() {
        None => Phrase::Blank,
        _ if lexed.errors.len() > usize::from(lexed.is_unclosed) => Phrase::Complete,
        _ if lexed.is_unclosed => Phrase::Unfinished,
        Some((_, Token::Fixed(";"), _)) => Phrase::Unfinished,
        _ => match parse_tokens(&lexed.all, &arena) {
            Err(ParseError::UnrecognizedEof { .. }) => Phrase::Unfinished,
            _ => Phrase::Complete,
        },
    }
}

/// A name as it is written where it stands alone: an operator is in parentheses.
pub fn as_operand(name: &str) -> String {
    let is_name = name.chars().all(|char| char.is_alphanumeric() || "_'".contains(char));
    if is_name && !matches!(lexer::word(name), Token::Infix(_)) {
        name.to_owned()
    } else {
        format!("( {name} )")
    }
}
