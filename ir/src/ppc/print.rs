//! The text form of PPC, as `motif emit --stage ppc` prints it.

use super::{Binding, Case, Item, Literal, Match, Pattern, Prim, Term, Ways};
use crate::spelling::{float_text, quote};
use crate::{Name, Symbols};
use std::fmt::Write;

/// The user's items, one after another.
pub fn print(items: &[Item], symbols: &Symbols) -> String {
    let mut printer = Printer { symbols, text: String::new(), depth: 0 };
    for item in items.iter().filter(|item| item.from_user) {
        printer.binding(&item.binding);
        printer.put("\n");
    }
    printer.text
}

struct Printer<'a> {
    symbols: &'a Symbols,
    text: String,
    depth: usize,
}

impl Printer<'_> {
    /// Indentation stops here, so that deep terms print in linear space.
    const MAX_INDENT: usize = 30;

    fn put(&mut self, text: &str) {
        self.text.push_str(text);
    }

    fn line(&mut self, text: &str) {
        let width = 2 * self.depth.min(Self::MAX_INDENT);
        let _ = write!(self.text, "\n{:width$}{text}", "");
    }

    fn name(&mut self, prefix: &str, name: Name) {
        let _ = write!(self.text, "{prefix}{}", self.symbols.text(name));
    }

    /// Prints `lead`, then `term` one level deeper.
    fn after(&mut self, lead: &str, term: &Term) {
        self.put(lead);
        self.depth += 1;
        if matches!(term, Term::Match(_) | Term::Block(..) | Term::If(..) | Term::Try(_)) {
            self.line("");
        } else {
            self.put(" ");
        }
        self.term(term);
        self.depth -= 1;
    }

    fn binding(&mut self, binding: &Binding) {
        match binding {
            Binding::Let(name, term) => {
                self.name("let ", *name);
                self.after(" =", term);
            }
            Binding::Rec(group) => {
                for (index, (name, term)) in group.iter().enumerate() {
                    if index == 0 {
                        self.put("let rec ")
                    } else {
                        self.line("and ")
                    }
                    self.name("", *name);
                    self.after(" =", term);
                }
            }
            Binding::Destructure(matching) => {
                self.put("let ");
                self.case_head(&matching.cases[0]);
                self.after(" =", &matching.subject);
            }
            Binding::Do(term) => self.after("do", term),
        }
    }

    fn term(&mut self, term: &Term) {
        match term {
            Term::Function(function) => {
                for &param in &function.params {
                    self.name("\\", param);
                    self.put(" ");
                }
                self.after("->", &function.body);
            }
            Term::Apply(head, arguments, _) => {
                self.atom(head);
                self.arguments(arguments);
            }
            Term::Primitive(prim, operands, _) => {
                let name = match *prim {
                    Prim::Combine(combinator) => combinator.name().to_owned(),
                    Prim::Fresh(name) => format!("fresh.{}", self.symbols.text(name)),
                    Prim::GetField(field) => format!("get.{}", self.symbols.field_name(field)),
                    Prim::SetField(field) => format!("set.{}", self.symbols.field_name(field)),
                    Prim::WithField(field) => format!("with.{}", self.symbols.field_name(field)),
                    Prim::Record(ctor) => format!("record.{}", self.symbols[ctor].name),
                    Prim::RaiseWith(ctor) => format!("raise.{}", self.symbols[ctor].name),
                    _ => format!("{prim:?}").to_lowercase().replace('(', ".").replace(')', ""),
                };
                self.put(&format!("%{name}"));
                self.arguments(operands);
            }
            Term::Match(matching) => self.matching(matching),
            Term::Block(bindings, result) => {
                for binding in bindings {
                    self.binding(binding);
                    self.put(" in");
                    self.line("");
                }
                self.term(result);
            }
            Term::If(parts, _) => {
                self.after("if", &parts[0]);
                self.line("");
                self.after("then", &parts[1]);
                self.line("");
                self.after("else", &parts[2]);
            }
            Term::Delay(inner) => self.after("delay", inner),
            Term::Try(it) => {
                self.after("try", &it.body);
                for (lead, (name, term)) in [("returned ", &it.returned), ("raised ", &it.raised)] {
                    self.line("");
                    self.name(lead, *name);
                    self.after(" ->", term);
                }
            }
            Term::While(parts, _) => {
                self.after("while", &parts[0]);
                self.after(" do", &parts[1]);
            }
            Term::For(it) => {
                self.name("for ", it.counter);
                self.after(" =", &it.bounds[0]);
                self.after(if it.step > 0 { " to" } else { " downto" }, &it.bounds[1]);
                self.after(" do", &it.body);
            }
            _ => self.atom(term),
        }
    }

    fn arguments(&mut self, arguments: &[Term]) {
        for argument in arguments {
            self.put(" ");
            self.atom(argument);
        }
    }

    fn atom(&mut self, term: &Term) {
        match term {
            Term::Variable(name) => self.name("", *name),
            Term::Matchable(name) => self.name("?", *name),
            Term::Literal(literal) => self.put(&literal_text(literal)),
            Term::Constructor(ctor) => self.put(&self.symbols[*ctor].name),
            Term::Wildcard => self.put("_"),
            Term::Fail => self.put("fail"),
            _ => {
                self.put("(");
                self.depth += 1;
                self.term(term);
                self.depth -= 1;
                self.put(")");
            }
        }
    }

    fn matching(&mut self, matching: &Match) {
        let keyword = if matching.ways == Ways::First { "match" } else { "match%all" };
        self.after(keyword, &matching.subject);
        for case in &matching.cases {
            self.line("| ");
            self.case_head(case);
            if let Some(guard) = &case.guard {
                self.after(" when", guard);
            }
            self.after(" ->", &case.body);
        }
    }

    fn case_head(&mut self, case: &Case) {
        let binders: Vec<&str> = case.binders.iter().map(|&name| self.symbols.text(name)).collect();
        self.put(&format!("[{}] ", binders.join(" ")));
        self.pattern(&case.pattern, case, false);
    }

    fn pattern(&mut self, pattern: &Pattern, case: &Case, nested: bool) {
        let head = match pattern {
            Pattern::Computed(part) if nested => return self.atom(&case.computed[*part]),
            Pattern::Computed(part) => return self.term(&case.computed[*part]),
            Pattern::Wildcard => "_".to_owned(),
            Pattern::Bind(name) => format!("?{}", self.symbols.text(*name)),
            Pattern::Literal(literal) => literal_text(literal),
            Pattern::Range(low, high) => {
                [*low, *high].map(|c| literal_text(&Literal::Char(c))).join("..")
            }
            Pattern::Data(ctor, _) => self.symbols[*ctor].name.to_string(),
            Pattern::Compound(..) => String::new(),
            Pattern::Both(_) => "%both".to_owned(),
            Pattern::Either(_) => "%either".to_owned(),
            Pattern::Array(_) => "%array".to_owned(),
            Pattern::Record(ctor, _) => format!("%record.{}", self.symbols[*ctor].name),
            Pattern::Force(_) => "%force".to_owned(),
        };
        let enclosed = nested && pattern.children().next().is_some();
        self.put(if enclosed { "(" } else { "" });
        self.put(&head);
        for (index, child) in pattern.children().enumerate() {
            self.put(if index > 0 || !head.is_empty() { " " } else { "" });
            self.pattern(child, case, true);
        }
        self.put(if enclosed { ")" } else { "" });
    }
}

/// The pattern of `case`, on one line.
pub fn pattern_text(case: &Case, symbols: &Symbols) -> String {
    let mut printer = Printer { symbols, text: String::new(), depth: 0 };
    printer.pattern(&case.pattern, case, false);
    printer.text.split_whitespace().collect::<Vec<_>>().join(" ")
}

pub fn literal_text(literal: &Literal) -> String {
    let mut text = Vec::new();
    match literal {
        Literal::Int(int) => return int.to_string(),
        Literal::Float(float) => return float_text(*float),
        Literal::Char(char) => quote(&[*char], b'\'', &mut text),
        Literal::String(bytes) => quote(bytes, b'"', &mut text),
    }
    String::from_utf8_lossy(&text).into_owned()
}
