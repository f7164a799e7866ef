//! The parser of `.ppc` files.
//!
//! ```text
//! file     = { "let" name "=" term ";" } term
//! term     = "[" names "]" chain "->" term | "\" name { name } "->" term | chain
//! chain    = apply { "@" apply }
//! apply    = atom { atom } [ a case ]
//! atom     = ( name | "?" name | Name | "fail" | "(" term ")" ) { "<" names "|" progress "|" pairs ">" }
//! progress = "fail" | names | name ":=" term { "," name ":=" term }
//! pairs    = { "(" term "," term ")" }
//! ```

use crate::diagnostic::{Diagnostic, Result};
use crate::encoding::{is_blank, stray};
use crate::{FileId, MAX_WIDTH, Sources};
use motif_ir::Place;
use motif_ir::calculus::{Kind, Matching, Progress, Substitution, Sym, Term};
use rustc_hash::FxHashMap;

pub struct ParsedTerm {
    pub term: Term,
    pub place: Place,
    /// The first place of each variable that no binder captures.
    pub variables: FxHashMap<Sym, Place>,
}

pub fn parse_term(sources: &Sources, file: FileId) -> Result<ParsedTerm> {
    let tokens = tokenise(&sources.text(file), sources.base(file))?;
    let mut parser = Parser { tokens, next: 0, depth: 0, unbound: Vec::new() };
    let mut abbreviations = Substitution::default();
    while parser.accept("let") {
        let name = parser.name()?;
        parser.require("=")?;
        let term = parser.whole(&abbreviations)?;
        parser.require(";")?;
        abbreviations.variables.retain(|(earlier, _)| *earlier != name);
        abbreviations.variables.push((name, term));
    }
    let (place, term) = (parser.place(), parser.whole(&abbreviations)?);
    parser.accept(";");
    if parser.peek() != &Token::End {
        return Err(parser.expected("the end of the term"));
    }
    Ok(ParsedTerm { term, place, variables: parser.unbound.into_iter().rev().collect() })
}

#[derive(PartialEq)]
enum Token {
    Name(Sym),
    Matchable(Sym),
    /// Punctuation or a keyword, in its plain spelling.
    Fixed(&'static str),
    End,
}

const SPELLINGS: [(&str, &str); 9] = [
    ("→", "->"),
    ("λ", "\\"),
    ("⊥", "fail"),
    ("•", "@"),
    ("⟨", "<"),
    ("⟩", ">"),
    ("↦", ":="),
    ("∅", "{}"),
    ("∙", "@"),
];
const PUNCTUATION: [&str; 15] =
    ["->", ":=", "{}", "\\", "@", "<", ">", "|", "(", ")", "[", "]", ",", ";", "="];
/// An editor may compose a letter with its hat.
const HATTED: (&str, &str) = ("âĉêĝĥîĵôŝûŵŷẑ", "aceghijosuwyz");
const HAT: char = '\u{302}';

fn tokenise(text: &str, base: u32) -> Result<Vec<(Token, Place)>> {
    let (mut tokens, mut rest) = (Vec::new(), text);
    let offset = |rest: &str| base + (text.len() - rest.len()) as u32;
    if text.starts_with("#!") {
        rest = text.trim_start_matches(|char| char != '\n');
    }
    loop {
        rest = rest.trim_start_matches(is_blank);
        let start = offset(rest);
        let Some(first) = rest.chars().next() else { break };
        if rest.starts_with("(*") {
            rest = after_comment(rest).ok_or_else(|| {
                Diagnostic::error(Place::new(start, start + 2), "this comment is never closed")
            })?;
            continue;
        }
        let fixed = PUNCTUATION
            .iter()
            .map(|&plain| (plain, plain))
            .chain(SPELLINGS)
            .find(|(spelling, _)| rest.starts_with(spelling));
        let token = fixed
            .map(|(spelling, plain)| (Token::Fixed(plain), spelling.len()))
            .or_else(|| word(rest));
        let (token, length) = token
            .ok_or_else(|| stray(first, Place::new(start, start + first.len_utf8() as u32)))?;
        rest = &rest[length..];
        tokens.push((token, Place::new(start, offset(rest))));
    }
    let end = tokens.last().map_or(base, |(_, place): &(Token, Place)| place.end);
    tokens.push((Token::End, Place::new(end, end)));
    Ok(tokens)
}

fn after_comment(text: &str) -> Option<&str> {
    let (mut depth, mut at) = (0, 0);
    loop {
        (depth, at) = match text.as_bytes().get(at..at + 2)? {
            b"*)" if depth == 1 => return Some(&text[at + 2..]),
            b"*)" => (depth - 1, at + 2),
            b"(*" => (depth + 1, at + 2),
            _ => (depth, at + 1),
        };
    }
}

/// The name at the start of `text`, and its length.
fn word(text: &str) -> Option<(Token, usize)> {
    let unmarked = text.strip_prefix('?').unwrap_or(text);
    let after = unmarked.trim_start_matches(|char: char| {
        char.is_ascii_alphanumeric()
            || "_'".contains(char)
            || char == HAT
            || HATTED.0.contains(char)
    });
    let written = &unmarked[..unmarked.len() - after.len()];
    let plain = |char: char| {
        HATTED
            .0
            .chars()
            .zip(HATTED.1.chars())
            .find(|(hatted, _)| *hatted == char)
            .map_or(char, |(_, plain)| plain)
    };
    let name: String = written.chars().filter(|&char| char != HAT).map(plain).collect();
    let token = match &*name {
        _ if !name.starts_with(|char: char| char.is_ascii_alphabetic() || char == '_') => {
            return None;
        }
        _ if name != written || unmarked != text || name.starts_with(char::is_uppercase) => {
            Token::Matchable(name.into())
        }
        "let" => Token::Fixed("let"),
        "fail" => Token::Fixed("fail"),
        _ => Token::Name(name.into()),
    };
    Some((token, text.len() - after.len()))
}

struct Parser {
    tokens: Vec<(Token, Place)>,
    next: usize,
    depth: usize,
    /// The occurrences of variables that no binder has captured so far.
    unbound: Vec<(Sym, Place)>,
}

impl Parser {
    fn peek(&self) -> &Token {
        &self.tokens[self.next].0
    }

    fn place(&self) -> Place {
        self.tokens[self.next].1
    }

    fn accept(&mut self, fixed: &'static str) -> bool {
        let is_there = *self.peek() == Token::Fixed(fixed);
        self.next += usize::from(is_there);
        is_there
    }

    fn require(&mut self, fixed: &'static str) -> Result<()> {
        if self.accept(fixed) { Ok(()) } else { Err(self.expected(&format!("`{fixed}`"))) }
    }

    fn expected(&self, what: &str) -> Diagnostic {
        let found = match self.peek() {
            Token::Name(name) => format!("`{name}`"),
            Token::Matchable(name) => format!("the matchable `{name}`"),
            Token::Fixed(text) => format!("`{text}`"),
            Token::End => "the end of the text".to_owned(),
        };
        Diagnostic::error(self.place(), format!("syntax error: expected {what}, found {found}"))
    }

    fn name(&mut self) -> Result<Sym> {
        let Token::Name(name) = self.peek() else { return Err(self.expected("a lower-case name")) };
        let name = name.clone();
        self.next += 1;
        Ok(name)
    }

    /// A set of names.
    fn names(&mut self) -> Result<Vec<Sym>> {
        let mut names = Vec::new();
        self.accept("{}");
        while matches!(self.peek(), Token::Name(_) | Token::Matchable(_)) {
            self.add_name(&mut names)?;
            self.accept(",");
        }
        Ok(names)
    }

    fn add_name(&mut self, names: &mut Vec<Sym>) -> Result<()> {
        let (place, name) = (self.place(), self.name()?);
        if names.contains(&name) {
            return Err(Diagnostic::error(place, format!("`{name}` is repeated"))
                .note("the names of a case are a set"));
        }
        names.push(name);
        if names.len() > MAX_WIDTH {
            Err(Diagnostic::error(place, format!("a case can bind at most {MAX_WIDTH} names")))
        } else {
            Ok(())
        }
    }

    fn checked(&self, term: Term) -> Result<Term> {
        if term.is_too_large() { Err(self.too_large()) } else { Ok(term) }
    }

    fn too_large(&self) -> Diagnostic {
        let (nodes, depth) = (Term::MAX_NODES, Term::MAX_DEPTH);
        Diagnostic::error(
            self.place(),
            format!("this term is too large: the limits are {nodes} nodes, nested {depth} deep"),
        )
    }

    fn whole(&mut self, abbreviations: &Substitution) -> Result<Term> {
        self.term().and_then(|term| self.checked(abbreviations.apply(&term)))
    }

    /// Takes `theta` to capture the variables met since there were `mark` of them.
    fn capture(&mut self, theta: &[Sym], mark: usize) {
        let inner = self.unbound.split_off(mark);
        self.unbound.extend(inner.into_iter().filter(|(name, _)| !theta.contains(name)));
    }

    fn term(&mut self) -> Result<Term> {
        self.depth += 1;
        if self.depth > Term::MAX_DEPTH {
            return Err(self.too_large());
        }
        let term = if self.accept("[") {
            let theta = self.names()?;
            self.require("]")?;
            let pattern = self.chain()?;
            let body = self.body(&theta)?;
            Term::case(theta, pattern, body)
        } else if self.accept("\\") {
            let params = [vec![self.name()?], self.names()?].concat();
            params.iter().rfold(self.body(&params)?, |body, param| Term::lambda(param, body))
        } else {
            self.chain()?
        };
        self.depth -= 1;
        self.checked(term)
    }

    fn body(&mut self, theta: &[Sym]) -> Result<Term> {
        self.require("->")?;
        let mark = self.unbound.len();
        self.term().inspect(|_| self.capture(theta, mark))
    }

    fn chain(&mut self) -> Result<Term> {
        let mut term = self.application()?;
        while self.accept("@") {
            term = self
                .application()
                .and_then(|right| self.checked(Kind::Structural(term, right).into()))?;
        }
        Ok(term)
    }

    fn application(&mut self) -> Result<Term> {
        let mut term = self.atom()?;
        while matches!(
            self.peek(),
            Token::Name(_) | Token::Matchable(_) | Token::Fixed("fail" | "(" | "[" | "\\")
        ) {
            term = self.atom().and_then(|argument| self.checked(term.apply(argument)))?;
        }
        Ok(term)
    }

    fn atom(&mut self) -> Result<Term> {
        let (mark, place) = (self.unbound.len(), self.place());
        let mut term = match self.peek() {
            Token::Name(name) => Term::variable(name),
            Token::Matchable(name) => Term::matchable(name),
            Token::Fixed("fail") => Term::fail(),
            Token::Fixed("[" | "\\") => return self.term(),
            Token::Fixed("(") => {
                self.next += 1;
                let inner = self.term()?;
                if *self.peek() != Token::Fixed(")") {
                    return Err(self.expected("`)`").label(place, "this is still open"));
                }
                inner
            }
            _ => return Err(self.expected("a term")),
        };
        if let Token::Name(name) = self.peek() {
            self.unbound.push((name.clone(), place));
        }
        self.next += 1;
        while self.accept("<") {
            let theta = self.names()?;
            self.capture(&theta, mark);
            term = self
                .matching(term, theta)
                .and_then(|matching| self.checked(matching.hygienic()))?;
        }
        Ok(term)
    }

    fn matching(&mut self, body: Term, theta: Vec<Sym>) -> Result<Matching> {
        self.require("|")?;
        let (place, progress) = (self.place(), self.progress()?);
        if let Some(name) = progress.domain().iter().find(|name| !theta.contains(name)) {
            return Err(Diagnostic::error(
                place,
                format!("`{name}` is not among the names that this matching binds"),
            ));
        }
        self.require("|")?;
        self.accept("{}");
        let mut pairs = Vec::new();
        while self.accept("(") {
            let argument = self.term()?;
            self.require(",")?;
            pairs.push((argument, self.term()?));
            self.require(")")?;
        }
        self.require(">").map(|()| Matching { body, theta, progress, pairs })
    }

    fn progress(&mut self) -> Result<Progress> {
        if self.accept("fail") {
            return Ok(Progress::Failed);
        }
        if self.tokens.get(self.next + 1).is_none_or(|(token, _)| *token != Token::Fixed(":=")) {
            return self.names().map(|used| {
                if used.is_empty() { Progress::Bound(Vec::new()) } else { Progress::Used(used) }
            });
        }
        let (mut names, mut terms) = (Vec::new(), Vec::new());
        while names.is_empty() || self.accept(",") {
            self.add_name(&mut names)?;
            self.require(":=")?;
            terms.push(self.term()?);
        }
        Ok(Progress::Bound(names.into_iter().zip(terms).collect()))
    }
}
