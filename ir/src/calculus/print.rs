//! Terms as text. The plain and the Unicode forms read back.

use super::{Kind, Matching, Progress, Sym, Term};

#[derive(Clone, Copy, PartialEq)]
pub enum Notation {
    Text,
    Unicode,
    Latex,
}

impl Term {
    pub fn to_text(&self, notation: Notation) -> String {
        self.highlighted(notation, None, ["", ""])
    }

    /// The text, with the subterm at `path` between the two `marks`.
    pub fn highlighted(
        &self,
        notation: Notation,
        path: Option<&[usize]>,
        marks: [&str; 2],
    ) -> String {
        let mut printer = Printer { notation, marks, text: String::new() };
        printer.term(self, Level::Case, path);
        printer.text
    }
}

impl std::fmt::Debug for Term {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.write_str(&self.to_text(Notation::Text))
    }
}

/// The forms, from the loosest to the tightest.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Level {
    Case,
    Structural,
    Application,
    Atom,
}

struct Printer<'m> {
    notation: Notation,
    marks: [&'m str; 2],
    text: String,
}

impl Printer<'_> {
    /// Writes one of three spellings: plain, Unicode and LaTeX.
    fn put(&mut self, spellings: [&str; 3]) {
        self.text.push_str(spellings[self.notation as usize]);
    }

    fn space(&mut self) {
        self.put([" ", " ", r"\ "]);
    }

    fn name(&mut self, name: &str) {
        let latex = if name.chars().count() == 1 && name != "_" {
            name.to_owned()
        } else {
            format!(r"\mathit{{{}}}", name.replace('_', r"\_"))
        };
        self.put([name, name, &latex]);
    }

    fn names(&mut self, names: &[Sym]) {
        for (index, name) in names.iter().enumerate() {
            self.put(if index == 0 { [""; 3] } else { [" ", " ", ","] });
            self.name(name);
        }
    }

    fn matchable(&mut self, name: &str) {
        if name.starts_with(char::is_uppercase) {
            return self.put([name, name, &format!(r"\mathsf{{{}}}", name.replace('_', r"\_"))]);
        }
        let (first, rest) = name.split_at(name.ceil_char_boundary(1));
        self.put([&format!("?{name}"), &format!("{first}\u{302}{rest}"), r"\hat{"]);
        if self.notation == Notation::Latex {
            self.name(name);
            self.text.push('}');
        }
    }

    fn term(&mut self, term: &Term, needed: Level, path: Option<&[usize]>) {
        let level = match term.kind() {
            Kind::Case(..) => Level::Case,
            Kind::Structural(..) => Level::Structural,
            Kind::Apply(..) => Level::Application,
            _ => Level::Atom,
        };
        let [open, close] = if level < needed { ["(", ")"] } else { ["", ""] };
        let [mark, unmark] = if path == Some(&[]) { self.marks } else { ["", ""] };
        self.text.extend([open, mark]);
        let mut index = 0;
        let mut part = |printer: &mut Self, part: &Term, needed: Level| {
            printer.term(part, needed, path.and_then(|path| path.strip_prefix(&[index])));
            index += 1;
        };
        match term.kind() {
            Kind::Variable(name) => self.name(name),
            Kind::Matchable(name) => self.matchable(name),
            Kind::Fail => self.put(["fail", "⊥", r"\bot"]),
            Kind::Apply(left, right) => {
                part(self, left, Level::Application);
                self.space();
                part(self, right, Level::Atom);
            }
            Kind::Structural(left, right) => {
                part(self, left, Level::Structural);
                self.put([" @ ", " • ", r" \bullet "]);
                part(self, right, Level::Application);
            }
            Kind::Case(theta, pattern, body) => {
                if matches!((&theta[..], pattern.kind()), ([bound], Kind::Matchable(name)) if bound == name)
                {
                    self.put(["\\", "λ", r"\lambda "]);
                    part(self, &Term::variable(&theta[0]), Level::Atom);
                } else {
                    self.text.push('[');
                    self.names(theta);
                    self.put(["] ", "] ", r"]\ "]);
                    part(self, pattern, Level::Structural);
                }
                self.put([" -> ", " → ", r" \rightarrow "]);
                part(self, body, Level::Case);
            }
            Kind::Matching(matching) => self.matching(matching, &mut part),
        }
        self.text.extend([unmark, close]);
    }

    fn matching(&mut self, matching: &Matching, part: &mut impl FnMut(&mut Self, &Term, Level)) {
        const BAR: [&str; 3] = [" | ", " | ", r" \mid "];
        let empty = |is_empty: bool| if is_empty { ["{}", "∅", r"\emptyset"] } else { [""; 3] };
        part(self, &matching.body, Level::Atom);
        self.put(["<", "⟨", r"\langle "]);
        self.put(empty(matching.theta.is_empty()));
        self.names(&matching.theta);
        self.put(BAR);
        match &matching.progress {
            Progress::Failed => self.put(["fail", "⊥", r"\bot"]),
            Progress::Used(used) => self.names(used),
            Progress::Bound(bound) => {
                self.put(empty(bound.is_empty()));
                for (index, (name, term)) in bound.iter().enumerate() {
                    self.text.push_str(if index == 0 { "" } else { ", " });
                    self.name(name);
                    self.put([" := ", " ↦ ", r" \mapsto "]);
                    part(self, term, Level::Case);
                }
            }
        }
        self.put(BAR);
        self.put(empty(matching.pairs.is_empty()));
        for (index, (argument, pattern)) in matching.pairs.iter().enumerate() {
            self.text.push_str(if index == 0 { "(" } else { " (" });
            part(self, argument, Level::Case);
            self.text.push_str(", ");
            part(self, pattern, Level::Case);
            self.text.push(')');
        }
        self.put([">", "⟩", r" \rangle"]);
    }
}
