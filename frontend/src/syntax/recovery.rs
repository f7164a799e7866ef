//! Going on after a syntax error.
//!
//! The tokens of the item that has the error become one [`Token::Broken`], and the parser starts
//! again. That item began at the last keyword that followed a complete phrase. Brackets cannot be
//! trusted to tell where it ends, so indentation does:
//!
//! ```text
//! module M = struct
//!   let a = (1 +        the error is found two lines down,
//!     let b = 2         this is indented more than `let a`, and so belongs to it,
//!   let c = 3           and here the parser goes on
//! end
//! ```

use super::ast::Broken;
use super::lexer::{Spanned, Token, ends_phrase};
use bumpalo::Bump;

pub struct Recovery<'a> {
    pub text: &'a str,
    pub base: u32,
    pub arena: &'a Bump,
    pub tokens: Vec<Spanned<'a>>,
    /// The index of an item of the file before which all is well.
    pub sound: usize,
}

impl<'a> Recovery<'a> {
    /// Whether an error at `index` only shows that the item before it was cut off too early.
    pub fn is_echo(&self, index: usize) -> bool {
        matches!(self.tokens[..index].last(), Some((_, Token::Broken(_), _)))
    }

    /// Takes out the item with an error at `index`. `is_complete` says that an item could end there.
    pub fn skip_item(&mut self, index: usize, is_complete: bool) {
        let mut starts = self.open_items(index);
        let is_echo = self.is_echo(index);
        // What is missing at the end of the text is the `end` of the module around it.
        if is_echo && index == self.tokens.len() && starts.len() > 1 {
            starts.pop();
        }
        let mut start = starts[starts.len() - 1];
        if is_complete && !is_echo && self.is_aligned(index, start) {
            start = index;
        }
        let least = index.max(start + 1) + usize::from(is_echo);
        let end = self.end_of_item(start, least, starts.len() > 1);
        let skipped = &self.tokens[start..end];
        let extent = skipped.first().zip(skipped.last()).map(|(first, last)| (first.0, last.2));
        let (from, to) = extent.unwrap_or((self.base, self.base));
        let broken = Token::Broken(self.arena.alloc(summary(skipped, self.arena)));
        self.tokens.splice(start..end, [(from, broken, to)]);
        if let Some((_, next @ Token::Fixed("let"), _)) = self.tokens.get_mut(start + 1) {
            *next = Token::ItemLet;
        }
        self.sound = starts[0].min(start);
    }

    /// Where the items began that are open at `index`, outermost first.
    fn open_items(&self, index: usize) -> Vec<usize> {
        // A bracket that holds no items has no entry.
        let mut levels = vec![Some(self.sound)];
        for (position, (_, token, _)) in self.tokens.iter().enumerate().take(index).skip(self.sound)
        {
            let follows_phrase = position > 0 && ends_phrase(self.tokens[position - 1].1);
            let start = match token {
                Token::Fixed(";;") | Token::Strategy(_) => Some(position + 1),
                _ => (follows_phrase && starts_item(*token)).then_some(position),
            };
            if let (Some(start), Some(Some(latest))) = (start, levels.last_mut()) {
                *latest = start;
            }
            match token {
                Token::Fixed("struct" | "sig") => levels.push(Some(position + 1)),
                Token::Fixed("begin") => levels.push(None),
                Token::Fixed("end") if levels.len() > 1 => _ = levels.pop(),
                _ => {}
            }
        }
        levels.into_iter().flatten().collect()
    }

    /// The index, from `least` on, of the first token after the item that began at `start`.
    fn end_of_item(&self, start: usize, least: usize, is_nested: bool) -> usize {
        let mut depth = 0;
        for (index, (_, token, _)) in self.tokens.iter().enumerate().skip(start) {
            let is_after = match token {
                Token::Fixed("end") => is_nested && (depth == 0 || self.is_outdented(index, start)),
                Token::Fixed(";;") => depth == 0,
                _ => starts_item(*token) && self.is_aligned(index, start),
            };
            if is_after && index >= least {
                return index;
            }
            match token {
                Token::Fixed("struct" | "sig" | "begin" | "object") => depth += 1,
                Token::Fixed("end") if depth > 0 => depth -= 1,
                _ => {}
            }
        }
        self.tokens.len()
    }

    /// Whether the token at `index` starts a line that is indented no more than that of `other`.
    fn is_aligned(&self, index: usize, other: usize) -> bool {
        self.starts_line(index) && self.indentation(index) <= self.indentation(other)
    }

    fn is_outdented(&self, index: usize, other: usize) -> bool {
        self.starts_line(index) && self.indentation(index) < self.indentation(other)
    }

    fn starts_line(&self, index: usize) -> bool {
        index < self.tokens.len()
            && self.before(index).trim_end_matches([' ', '\t']).ends_with('\n')
    }

    fn indentation(&self, index: usize) -> usize {
        let line = self.before(index).rsplit('\n').next().unwrap_or_default();
        line.len() - line.trim_start().len()
    }

    fn before(&self, index: usize) -> &str {
        &self.text[..(self.tokens[index].0 - self.base) as usize]
    }
}

fn starts_item(token: Token) -> bool {
    matches!(
        token,
        Token::ItemLet
            | Token::Broken(_)
            | Token::Fixed("let" | "type" | "module" | "exception" | "open" | "include" | "val")
            | Token::Fixed("let%test" | "class" | "external")
    )
}

fn summary<'a>(tokens: &[Spanned<'a>], arena: &'a Bump) -> Broken<'a> {
    let mut words = Vec::new();
    let mut opens = matches!(tokens.first(), Some((_, Token::Fixed("open" | "include"), _)));
    for (_, token, _) in tokens {
        match *token {
            Token::Lower(word) | Token::Upper(word) | Token::Binder(word) => words.push(word),
            Token::Infix(word) | Token::Prefix(word) => words.push(word),
            Token::LetOperator(word) | Token::AndOperator(word) => words.push(word),
            Token::Broken(inner) => {
                words.extend(inner.words);
                opens |= inner.opens;
            }
            _ => {}
        }
    }
    Broken { words: arena.alloc_slice_copy(&words), opens }
}
