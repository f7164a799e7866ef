//! From text to tokens, by OCaml's rules.

use super::ast::{Broken, Literal, Located, Word};
use super::literal;
use crate::diagnostic::{Diagnostic, Result};
use crate::encoding::{UNDECODABLE, is_blank, stray};
use bumpalo::Bump;
use logos::Logos;
use motif_ir::Place;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Token<'a> {
    /// A keyword or a piece of punctuation.
    Fixed(&'a str),
    /// A `let` that follows a complete phrase, and so starts a new item.
    ItemLet,
    Lower(&'a str),
    Upper(&'a str),
    /// Module names, each followed by its dot.
    Modules(&'a str),
    Binder(&'a str),
    /// `~name:`.
    Label(&'a str),
    Int(i64),
    Int32(i32),
    Int64(i64),
    Float(f64),
    Char(u8),
    String(&'a [u8]),
    Infix(&'a str),
    Prefix(&'a str),
    /// The commas of `(,)`, `(,,)` and so on, as the width of the tuple.
    TupleConstructor(usize),
    Strategy(&'a str),
    /// Such as `let*` and `and+`.
    LetOperator(&'a str),
    AndOperator(&'a str),
    /// Text that is no token, with the index of its error.
    Invalid(usize),
    /// What stands for an item with a syntax error.
    Broken(&'a Broken<'a>),
}

pub type Spanned<'a> = (u32, Token<'a>, u32);

#[derive(Default)]
pub struct Tokens<'a> {
    pub all: Vec<Spanned<'a>>,
    pub errors: Vec<Diagnostic>,
    /// Whether the last token is a comment or a string that ran to the end of the text.
    pub is_unclosed: bool,
    pub is_untyped: bool,
    pub docs: Vec<Word<'a>>,
}

enum Stop {
    /// A comment or a string ran to the end of the text.
    Unclosed(Diagnostic),
    Refused(Diagnostic),
}

impl From<Diagnostic> for Stop {
    fn from(error: Diagnostic) -> Stop {
        Stop::Refused(error)
    }
}

#[derive(Logos, Clone, Copy, PartialEq)]
#[logos(skip r"[ \t\n\r]+")]
enum Lexeme {
    #[regex("[a-z_][A-Za-z0-9_']*")]
    Lower,
    #[regex(r"[A-Z][A-Za-z0-9_']*\.?")]
    Upper,
    #[regex(r"\?[a-z_][A-Za-z0-9_']*")]
    Binder,
    #[regex("[0-9]")]
    Digit,
    #[token("'")]
    Apostrophe,
    #[token("\"")]
    Quote,
    #[token("{")]
    Brace,
    #[token("(*")]
    Comment,
    #[regex(r"\[@+")]
    Attribute,
    #[regex(r"[=<>|&$@^+\-*/%][!$%&*+\-./:<=>?@^|~]*")]
    Infix,
    #[regex(r"![!$%&*+\-./:<=>?@^|~]*|[~?][!$%&*+\-./:<=>?@^|~]+")]
    Prefix,
    #[regex(r"[()\[\]},;.:#`?~]|\[\||\|\]|;;|::|:=|:>|\.\.")]
    Punctuation,
}

pub fn tokenise<'a>(text: &'a str, base: u32, arena: &'a Bump) -> Tokens<'a> {
    let mut lexer = Lexer { text, base, arena, start: 0, end: 0, found: Tokens::default() };
    if text.starts_with("#!") {
        lexer.end = text.find('\n').unwrap_or(text.len());
    }
    let mut tokens: Vec<Spanned> = Vec::new();
    while let Some(mut token) = lexer.next().unwrap_or_else(|stop| Some(lexer.invalid(stop))) {
        let previous = tokens.last().map(|(_, token, _)| *token);
        if token == Token::Fixed("let") && previous.is_some_and(ends_phrase) {
            token = Token::ItemLet;
        }
        let place = lexer.place();
        match (token, tokens.last_mut()) {
            (Token::Modules(more), Some((start, Token::Modules(modules), end)))
                if *end == place.start =>
            {
                (*modules, *end) =
                    (&text[(*start - base) as usize..][..modules.len() + more.len()], place.end);
            }
            // As one token, it cannot be taken for the start of a pattern.
            (Token::Fixed("exception"), Some((_, last @ Token::Fixed("let"), end))) => {
                (*last, *end) = (Token::Fixed("let exception"), place.end);
            }
            _ => tokens.push((place.start, token, place.end)),
        }
    }
    Tokens { all: tokens, ..lexer.found }
}

pub fn ends_phrase(token: Token) -> bool {
    match token {
        Token::Fixed(text) => {
            matches!(text, ")" | "]" | "|]" | "}" | "end" | "done" | "true" | "false" | "_")
        }
        Token::Lower(_) | Token::Upper(_) | Token::Binder(_) | Token::TupleConstructor(_) => true,
        Token::Int(_) | Token::Int64(_) | Token::Float(_) | Token::Char(_) | Token::String(_) => {
            true
        }
        Token::Int32(_) | Token::Broken(_) => true,
        _ => false,
    }
}

struct Lexer<'a> {
    text: &'a str,
    base: u32,
    arena: &'a Bump,
    /// The extent of the current token.
    start: usize,
    end: usize,
    found: Tokens<'a>,
}

type Lexed<T> = std::result::Result<T, Stop>;

impl<'a> Lexer<'a> {
    fn place(&self) -> Place {
        self.place_of(self.start, self.end)
    }

    fn place_of(&self, start: usize, end: usize) -> Place {
        Place::new(self.base + start as u32, self.base + end as u32)
    }

    fn rest(&self) -> &'a str {
        &self.text[self.end..]
    }

    fn invalid(&mut self, stop: Stop) -> Token<'a> {
        self.found.errors.push(match stop {
            Stop::Refused(error) => error,
            Stop::Unclosed(error) => {
                (self.end, self.found.is_unclosed) = (self.text.len(), true);
                error
            }
        });
        Token::Invalid(self.found.errors.len() - 1)
    }

    fn next(&mut self) -> Lexed<Option<Token<'a>>> {
        loop {
            let mut lexemes = Lexeme::lexer(self.rest());
            let Some(lexeme) = lexemes.next() else { return Ok(None) };
            self.start = self.end + lexemes.span().start;
            let Ok(lexeme) = lexeme else {
                let char = self.text[self.start..].chars().next().unwrap_or(' ');
                self.end = self.start + char.len_utf8();
                if is_blank(char) {
                    continue;
                }
                return Err(stray(char, self.place()).into());
            };
            self.end += lexemes.span().end;
            if let Some(token) = self.token(lexeme)? {
                return Ok(Some(token));
            }
        }
    }

    /// Finishes the token that `lexeme` starts; there is none for a comment, an attribute or a line directive.
    fn token(&mut self, lexeme: Lexeme) -> Lexed<Option<Token<'a>>> {
        let text = &self.text[self.start..self.end];
        Ok(Some(match lexeme {
            Lexeme::Lower if text == "match" && self.skip_word("%all") => Token::Fixed("match%all"),
            Lexeme::Lower if text == "let" && self.skip_word("%test") => Token::Fixed("let%test"),
            Lexeme::Lower if text == "let" && self.skip_operator() => {
                Token::LetOperator(self.current())
            }
            Lexeme::Lower if text == "and" && self.skip_operator() => {
                Token::AndOperator(self.current())
            }
            Lexeme::Lower if text == "open" && self.rest().starts_with('!') => {
                self.end += 1;
                Token::Fixed(text)
            }
            Lexeme::Lower => word(text),
            Lexeme::Upper if text.ends_with('.') => Token::Modules(text),
            Lexeme::Upper if self.skip_functor_arguments() => Token::Modules(self.current()),
            Lexeme::Upper => Token::Upper(text),
            Lexeme::Binder => Token::Binder(&text[1..]),
            Lexeme::Digit => self.number()?,
            Lexeme::Apostrophe => self.char()?,
            Lexeme::Quote => self.string()?,
            Lexeme::Brace => match self.quoted()? {
                Some(contents) => Token::String(self.decodable(contents)?.as_bytes()),
                None => Token::Fixed("{"),
            },
            Lexeme::Comment => return self.comment().map(|()| None),
            Lexeme::Attribute => return self.attribute(text),
            Lexeme::Infix => match text {
                "=" | "|" | "->" | "<-" | "-" | "-." | "+" | "+." | "*" | "$" => Token::Fixed(text),
                _ => Token::Infix(text),
            },
            Lexeme::Prefix if text == "!=" => Token::Infix(text),
            Lexeme::Prefix => Token::Prefix(text),
            Lexeme::Punctuation if text == "(" => {
                self.tuple_constructor().unwrap_or(Token::Fixed(text))
            }
            Lexeme::Punctuation if text == "#" && self.skip_line_directive() => return Ok(None),
            Lexeme::Punctuation if text == "~" => self.label().unwrap_or(Token::Fixed(text)),
            Lexeme::Punctuation => Token::Fixed(text),
        }))
    }

    /// Moves past `word` if it comes next, and is not the start of a longer name.
    fn skip_word(&mut self, word: &str) -> bool {
        let is_next =
            self.rest().strip_prefix(word).is_some_and(|rest| !rest.starts_with(is_in_name));
        self.end += if is_next { word.len() } else { 0 };
        is_next
    }

    fn current(&self) -> &'a str {
        &self.text[self.start..self.end]
    }

    /// Moves past what makes a binding operator of `let` or `and`, unless it starts a pattern.
    fn skip_operator(&mut self) -> bool {
        let rest = self.rest();
        let after = rest.trim_start_matches(|char: char| "!$%&*+-/:<=>?@^|".contains(char));
        let operator = &rest[..rest.len() - after.len()];
        let is_sign =
            matches!(operator, "+" | "-") && after.starts_with(|it: char| it.is_ascii_digit());
        let is_operator = operator.starts_with(|first: char| "$&*+-/<=>@^|".contains(first))
            && operator != "$"
            && !is_sign;
        self.end += if is_operator { operator.len() } else { 0 };
        is_operator
    }

    /// Moves past the `(A)(B).` of a type such as `F(A)(B).t`.
    fn skip_functor_arguments(&mut self) -> bool {
        const MAX_LENGTH: usize = 200;
        let (rest, mut depth) = (self.rest().as_bytes(), 0);
        for (index, pair) in rest.windows(2).take(MAX_LENGTH).enumerate() {
            match (pair[0], depth) {
                (b'(', _) | (b'.', 1..) if !pair[1].is_ascii_uppercase() => break,
                (b'(', _) => depth += 1,
                (b')', 1..) => depth -= 1,
                (b'.', 0) if index > 0 && pair[1].is_ascii_alphabetic() => {
                    self.end += index + 1;
                    return true;
                }
                (byte, 1..) if byte.is_ascii_alphanumeric() || b"._'".contains(&byte) => {}
                _ => break,
            }
        }
        false
    }

    /// After a `#`, moves past the rest of a line such as `# 7 "lexer.mll"`, which a generator leaves.
    fn skip_line_directive(&mut self) -> bool {
        if self.start > 0 && !self.text[..self.start].ends_with('\n') {
            return false;
        }
        let line = self.rest().split('\n').next().unwrap_or_default();
        let is_numbers = |text: &str| text.chars().all(|it| it.is_ascii_digit() || is_blank(it));
        let is_directive = matches!(
            line.splitn(3, '"').collect::<Vec<_>>()[..],
            [number, _, flags] if !number.trim().is_empty() && is_numbers(number) && is_numbers(flags)
        );
        self.end += if is_directive { line.len() } else { 0 };
        is_directive
    }

    /// After a `~`, moves past a name and its colon.
    fn label(&mut self) -> Option<Token<'a>> {
        let rest = self.rest();
        let (name, after) = rest.split_at(rest.find(|char| !is_in_name(char))?);
        let is_name = name.starts_with(|first: char| first.is_ascii_lowercase() || first == '_');
        (is_name && after.starts_with(':')).then(|| {
            self.end += name.len() + 1;
            Token::Label(name)
        })
    }

    fn tuple_constructor(&mut self) -> Option<Token<'a>> {
        let after = self.rest().trim_start_matches(|char| char == ',' || is_blank(char));
        let inside = &self.rest()[..self.rest().len() - after.len()];
        let commas = inside.matches(',').count();
        (commas > 0 && after.starts_with(')')).then(|| {
            self.end += inside.len() + 1;
            Token::TupleConstructor(commas + 1)
        })
    }

    fn number(&mut self) -> Result<Token<'a>> {
        self.end = self.start + literal::number_length(&self.text[self.start..]);
        match literal::number(&self.text[self.start..self.end], self.place())? {
            Literal::Float(float) => Ok(Token::Float(float)),
            Literal::Int(int) => Ok(Token::Int(int)),
            Literal::Int32(int) => Ok(Token::Int32(int)),
            Literal::Int64(int) => Ok(Token::Int64(int)),
            Literal::Char(_) | Literal::String(_) => unreachable!("it is a number"),
        }
    }

    /// A char, or else the apostrophe of a type variable.
    fn char(&mut self) -> Result<Token<'a>> {
        let mut chars = self.rest().chars();
        let (byte, length) = match (chars.next(), chars.next()) {
            (Some('\\'), _) => {
                let escape = literal::escape(self.rest())
                    .filter(|&(_, length)| self.rest()[length..].starts_with('\''));
                escape
                    .ok_or_else(|| literal::bad_escape(self.place_of(self.start, self.end + 1)))?
            }
            (Some(UNDECODABLE), _) => return Err(stray(UNDECODABLE, self.place())),
            (Some(char), Some('\'')) if !char.is_ascii() => {
                let place = self.place_of(self.start, self.end + char.len_utf8() + 1);
                let message =
                    format!("a char is one byte, and {char} takes {} in UTF-8", char.len_utf8());
                return Err(Diagnostic::error(place, message)
                    .note(format!("write it as a string: \"{char}\"")));
            }
            (Some(char), Some('\'')) if char != '\'' => (char as u8, 1),
            _ => return Ok(Token::Fixed("'")),
        };
        self.end += length + 1;
        Ok(Token::Char(byte))
    }

    /// Moves past the closing quote of a string, and gives what stands between the quotes.
    fn skip_string(&mut self, what: &str) -> Lexed<&'a str> {
        let (rest, mut at) = (self.rest(), 0);
        loop {
            match rest.as_bytes().get(at) {
                Some(b'"') => break,
                Some(byte) => at += 1 + usize::from(*byte == b'\\'),
                None => {
                    let error = Diagnostic::error(
                        self.place_of(self.end - 1, self.end),
                        format!("this {what} is never closed"),
                    );
                    return Err(Stop::Unclosed(error.note("end it with a plain \" quote")));
                }
            }
        }
        self.end += at + 1;
        Ok(&rest[..at])
    }

    fn string(&mut self) -> Lexed<Token<'a>> {
        let contents = self.skip_string("string")?;
        let bytes = literal::string(self.decodable(contents)?, self.place().start + 1)?;
        Ok(Token::String(self.arena.alloc_slice_copy(&bytes)))
    }

    /// Refuses a string, the current token, that is not UTF-8.
    fn decodable(&self, contents: &'a str) -> Result<&'a str> {
        match self.text[self.start..self.end].find(UNDECODABLE).map(|at| self.start + at) {
            Some(at) => Err(stray(UNDECODABLE, self.place_of(at, at + UNDECODABLE.len_utf8()))),
            None => Ok(contents),
        }
    }

    /// After a brace: the contents of `{id|…|id}`, if that is what follows.
    fn quoted(&mut self) -> Lexed<Option<&'a str>> {
        let after =
            self.rest().trim_start_matches(|char: char| char.is_ascii_lowercase() || char == '_');
        let Some(contents) = after.strip_prefix('|') else { return Ok(None) };
        let closer = format!("|{}}}", &self.rest()[..self.rest().len() - after.len()]);
        let Some(length) = contents.find(&closer) else {
            let error = Diagnostic::error(
                self.place_of(self.end - 1, self.end),
                "this quoted string is never closed",
            );
            return Err(Stop::Unclosed(error.note(format!("end it with {closer}"))));
        };
        self.end = self.text.len() - contents.len() + length + closer.len();
        Ok(Some(&contents[..length]))
    }

    /// Comments nest, and a string inside one hides a `*)`.
    fn comment(&mut self) -> Lexed<()> {
        let (opener, mut depth) = (self.place(), 1);
        while depth > 0 {
            let rest = &self.text.as_bytes()[self.end..];
            self.end += match rest {
                [b'(', b'*', ..] | [b'*', b')', ..] => 2,
                [b'\'', b'"', b'\'', ..] => 3,
                [b'\'', b'\\', b'"' | b'\\' | b'\'', b'\'', ..] => 4,
                _ => 1,
            };
            match rest {
                [b'(', b'*', ..] => depth += 1,
                [b'*', b')', ..] => depth -= 1,
                [b'"', ..] => drop(self.skip_string("string inside a comment")?),
                [b'{', ..] => drop(self.quoted()?),
                [] => {
                    let error = Diagnostic::error(opener, "this comment is never closed");
                    let advice = "comments nest, so each (* needs its own *); multiplication as a value is ( * )";
                    return Err(Stop::Unclosed(error.note(advice)));
                }
                _ => {}
            }
        }
        let doc = self.current().strip_prefix("(**").and_then(|it| it.strip_suffix("*)"));
        if let Some(text) = doc.filter(|text| !text.starts_with('*')) {
            self.found.docs.push(Located { it: text.trim(), place: self.place() });
        }
        Ok(())
    }

    /// `[@@@strategy name]` is a token, and `[@@@types off]` is noted. OCaml's other attributes mean nothing here and are skipped.
    fn attribute(&mut self, opener: &str) -> Lexed<Option<Token<'a>>> {
        let (start, mut depth) = (self.end, 1);
        while depth > 0 {
            self.end += 1;
            match self.text.as_bytes().get(self.end - 1) {
                Some(b'[') => depth += 1,
                Some(b']') => depth -= 1,
                Some(b'"') => drop(self.skip_string("string")?),
                Some(_) => {}
                None => {
                    let error = Diagnostic::error(
                        self.place_of(self.start, start),
                        "this attribute is never closed",
                    );
                    return Err(Stop::Unclosed(error.note("end it with ]")));
                }
            }
        }
        let contents = self.text[start..self.end - 1].trim_matches(is_blank);
        self.found.is_untyped |= contents.split_whitespace().eq(["types", "off"]);
        let name = contents.strip_prefix("strategy");
        if name.is_some() && opener != "[@@@" {
            return Err(Diagnostic::error(
                self.place(),
                "the strategy line is written [@@@strategy …], with three @",
            )
            .into());
        }
        Ok(name.map(|name| Token::Strategy(name.trim_matches(is_blank))))
    }
}

fn is_in_name(char: char) -> bool {
    char.is_ascii_alphanumeric() || matches!(char, '_' | '\'')
}

pub fn word(text: &str) -> Token<'_> {
    match text {
        "mod" | "land" | "lor" | "lxor" | "lsl" | "lsr" | "asr" | "or" => Token::Infix(text),
        "_" | "and" | "as" | "assert" | "begin" | "class" | "constraint" | "do" | "done"
        | "downto" | "else" | "end" | "exception" | "external" | "false" | "for" | "fun"
        | "function" | "functor" | "if" | "in" | "include" | "inherit" | "initializer" | "lazy"
        | "let" | "match" | "method" | "module" | "mutable" | "new" | "nonrec" | "object"
        | "of" | "open" | "private" | "rec" | "sig" | "struct" | "then" | "to" | "true" | "try"
        | "type" | "val" | "virtual" | "when" | "while" | "with" => Token::Fixed(text),
        _ => Token::Lower(text),
    }
}
