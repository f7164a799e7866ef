//! A program as a term of the paper: `motif emit --stage pure`.
//!
//! Failure is the identity, so `([θ] p -> \k -> b) a rest` is `b` when `a` matches and `rest` when
//! it does not. That gives `match`, guards and `if`; a fixed point gives `let rec`.

use super::{Notation, Sym, Term};
use crate::ppc::literal_text;
use crate::ppc::{self, Binding, Case, Combinator, Item, Pattern, Prim, Ways, free_names};
use crate::{Ctor, Form, Name, Place, Symbols};
use rustc_hash::{FxHashMap, FxHashSet};
use std::fmt::Write;

/// A construct that has no expansion.
pub struct Impure {
    pub construct: String,
    pub place: Place,
}

type Expanded<T = Term> = Result<T, Impure>;

/// The text of a `.ppc` file whose value is that of the program's last bare expression.
pub fn expand(items: &[Item], symbols: &Symbols) -> Expanded<String> {
    refuse_search(items)?;
    let library = items
        .iter()
        .filter(|item| !item.from_user)
        .flat_map(|item| item.binding.names().into_iter().map(|name| (name, &item.binding)));
    let taken = ["fix", "let", "fail"].into_iter().map(Sym::from).collect();
    let text = "let fix = \\f -> (\\x -> f (x x)) (\\x -> f (x x));\n".to_owned();
    let mut expander = Expander {
        symbols,
        library: library.collect(),
        names: FxHashMap::default(),
        taken,
        text,
        place: Place::NONE,
    };
    for item in items.iter().filter(|item| item.from_user) {
        expander.abbreviate(&item.binding)?;
    }
    // A printed result is bound to a name, and followed by an item of the frontend's own.
    let result = match items {
        [
            ..,
            Item { binding: Binding::Let(result, _), from_user: true, .. },
            Item { from_user: false, .. },
        ] => expander.name(*result),
        _ => "Unit".into(),
    };
    Ok(format!("{}{result}\n", expander.text))
}

/// Names the first form of search, before anything that it is made of can be refused in its place.
fn refuse_search(items: &[Item]) -> Expanded<()> {
    let mut found = None;
    let (own, library): (Vec<&Item>, Vec<&Item>) = items.iter().partition(|item| item.from_user);
    for item in own.into_iter().chain(library) {
        item.binding.walk(&mut |term| {
            let (construct, place) = match term {
                ppc::Term::Match(it) if it.ways != Ways::First => ("`match%all`", it.origin.place),
                ppc::Term::Primitive(Prim::Combine(combinator), _, place) => match combinator {
                    Combinator::Test => ("a test in a pattern (`#` or `when`)", *place),
                    Combinator::Given if item.from_user => ("a quotation `?( … )`", *place),
                    Combinator::Choice => ("`Search.choice`", *place),
                    Combinator::Named => ("`Rule.var`", *place),
                    _ => return,
                },
                _ => return,
            };
            found.get_or_insert(Impure { construct: construct.to_owned(), place });
        });
    }
    found.map_or(Ok(()), Err)
}

#[derive(PartialEq, Eq, Hash)]
enum Named {
    Variable(Name),
    Constructor(Ctor),
}

struct Expander<'p> {
    symbols: &'p Symbols,
    /// The library's definitions that are not written out yet.
    library: FxHashMap<Name, &'p Binding>,
    names: FxHashMap<Named, Sym>,
    taken: FxHashSet<Sym>,
    text: String,
    /// The latest place passed in the user's code.
    place: Place,
}

impl<'p> Expander<'p> {
    fn refuse<T>(&self, construct: impl Into<String>) -> Expanded<T> {
        Err(Impure { construct: construct.into(), place: self.place })
    }

    /// A name that nothing else has, so that no binder can capture it.
    fn fresh(&mut self, stem: &str) -> Sym {
        let stem =
            if stem.starts_with(|char: char| char.is_ascii_alphabetic()) { stem } else { "v" };
        let name = if self.taken.contains(stem) {
            format!("{stem}_{}'", self.taken.len()).into()
        } else {
            Sym::from(stem)
        };
        self.taken.insert(name.clone());
        name
    }

    fn named(&mut self, named: Named, stem: &str) -> Sym {
        let name = self.names.get(&named).cloned().unwrap_or_else(|| self.fresh(stem));
        self.names.insert(named, name.clone());
        name
    }

    fn name(&mut self, name: Name) -> Sym {
        self.named(Named::Variable(name), self.symbols.text(name))
    }

    fn constructor(&mut self, ctor: Ctor) -> Term {
        let constructor = &self.symbols[ctor];
        let stem = match ctor {
            Ctor::UNIT => "Unit".to_owned(),
            Ctor::NIL => "Nil".to_owned(),
            Ctor::CONS => "Cons".to_owned(),
            _ if constructor.form == Form::Tuple => format!("Tuple{}", constructor.arity),
            _ => constructor.name[..1].to_uppercase().replace('_', "R") + &constructor.name[1..],
        };
        Term::matchable(&self.named(Named::Constructor(ctor), &stem))
    }

    fn abbreviate(&mut self, binding: &'p Binding) -> Expanded<()> {
        for (name, term) in self.definitions(binding)? {
            let _ = writeln!(self.text, "let {name} = {};", term.to_text(Notation::Text));
        }
        Ok(())
    }

    /// The names that `binding` defines, in order, each with its term.
    fn definitions(&mut self, binding: &'p Binding) -> Expanded<Vec<(Sym, Term)>> {
        let names: Vec<Sym> = binding.names().into_iter().map(|name| self.name(name)).collect();
        let (whole, group) = (self.fresh("group"), self.fresh("Group"));
        let gather =
            |parts: Vec<Term>| parts.into_iter().fold(Term::matchable(&group), Term::apply);
        let pattern = gather(names.iter().map(|name| Term::matchable(name)).collect());
        let project = |name: &Sym| {
            (
                name.clone(),
                Term::case(names.clone(), pattern.clone(), Term::variable(name))
                    .apply(Term::variable(&whole)),
            )
        };
        let projections: Vec<(Sym, Term)> = names.iter().map(project).collect();
        let fix = |name: &Sym, body: Term| Term::variable("fix").apply(Term::lambda(name, body));
        let all = match binding {
            Binding::Do(term) => return self.term(term).map(|_| Vec::new()),
            Binding::Let(_, term) => return Ok(vec![(names[0].clone(), self.term(term)?)]),
            Binding::Rec(only) if only.len() == 1 => {
                return Ok(vec![(names[0].clone(), fix(&names[0], self.term(&only[0].1)?))]);
            }
            Binding::Rec(members) => {
                let terms =
                    members.iter().map(|(_, term)| self.term(term)).collect::<Expanded<_>>()?;
                fix(&whole, scoped(projections.clone(), gather(terms)))
            }
            Binding::Destructure(matching) => {
                let subject = self.term(&matching.subject)?;
                let bound = gather(names.iter().map(|name| Term::variable(name)).collect());
                self.matches(
                    subject,
                    &matching.cases[0].pattern,
                    &matching.cases[0],
                    bound,
                    Term::fail(),
                )?
            }
        };
        Ok([vec![(whole.clone(), all)], projections].concat())
    }

    fn term(&mut self, term: &'p ppc::Term) -> Expanded {
        use ppc::Term as Source;
        if let Source::Apply(.., place)
        | Source::Primitive(.., place)
        | Source::If(_, place)
        | Source::While(_, place) = term
        {
            self.place = place.or(self.place);
        }
        Ok(match term {
            Source::Variable(name) => self.variable(*name)?,
            Source::Matchable(name) => Term::matchable(&self.name(*name)),
            Source::Constructor(ctor) => self.constructor(*ctor),
            Source::Fail => Term::fail(),
            Source::Function(function) => {
                function.params.iter().rfold(self.term(&function.body)?, |body, &param| {
                    Term::lambda(&self.name(param), body)
                })
            }
            Source::Apply(head, arguments, _) => {
                arguments.iter().try_fold(self.term(head)?, |head, argument| {
                    Ok(head.apply(self.term(argument)?))
                })?
            }
            Source::Delay(inner) => self.term(inner)?,
            Source::Primitive(Prim::Force, operands, _) => self.term(&operands[0])?,
            Source::Primitive(Prim::List, items, _) if items.len() < Term::MAX_DEPTH => {
                let items =
                    items.iter().map(|item| self.term(item)).collect::<Expanded<Vec<_>>>()?;
                items.into_iter().rfold(self.constructor(Ctor::NIL), |rest, item| {
                    self.constructor(Ctor::CONS).apply(item).apply(rest)
                })
            }
            Source::Block(bindings, result) => {
                let definitions = bindings
                    .iter()
                    .map(|binding| self.definitions(binding))
                    .collect::<Expanded<Vec<_>>>()?;
                scoped(definitions.concat(), self.term(result)?)
            }
            Source::If(parts, _) => {
                let [condition, yes, no] =
                    [self.term(&parts[0])?, self.term(&parts[1])?, self.term(&parts[2])?];
                self.choice(condition, yes, no)
            }
            Source::Match(matching) => self.matching(matching)?,
            Source::Literal(literal) => {
                return self.refuse(format!("the literal {}", literal_text(literal)));
            }
            Source::Wildcard => return self.refuse("the wildcard as a value"),
            Source::Primitive(Prim::Combine(combinator), ..) => {
                return self.refuse(format!("the primitive {}", combinator.name()));
            }
            Source::Primitive(prim, ..) => {
                return self
                    .refuse(format!("the primitive {}", format!("{prim:?}").to_lowercase()));
            }
            Source::Try(_) => return self.refuse("an exception handler (`try`)"),
            Source::While(..) => return self.refuse("a `while` loop"),
            Source::For(_) => return self.refuse("a `for` loop"),
        })
    }

    fn variable(&mut self, name: Name) -> Expanded {
        if let Some(binding) = self.library.get(&name).copied() {
            for name in &binding.names() {
                _ = self.library.remove(name);
            }
            let within = |inner: Impure| Impure {
                construct: format!("`{}`, which uses {}", self.symbols.text(name), inner.construct),
                ..inner
            };
            self.abbreviate(binding).map_err(within)?;
        }
        Ok(Term::variable(&self.name(name)))
    }

    fn choice(&mut self, condition: Term, yes: Term, no: Term) -> Term {
        Term::case(Vec::new(), self.constructor(Ctor::TRUE), Term::lambda(&self.fresh("k"), yes))
            .apply(condition)
            .apply(no)
    }

    fn matching(&mut self, matching: &'p ppc::Match) -> Expanded {
        self.place = matching.origin.place.or(self.place);
        let value = self.term(&matching.subject)?;
        let subject = self.fresh("subject");
        let next = self.fresh("next");
        let mut cases = Vec::new();
        for case in &matching.cases {
            let guard = case.guard.as_ref().map(|guard| self.term(guard)).transpose()?;
            let body = self.term(&case.body)?;
            let body = guard
                .into_iter()
                .fold(body, |body, guard| self.choice(guard, body, Term::variable(&next)));
            cases.push(Term::lambda(
                &next,
                self.matches(
                    Term::variable(&subject),
                    &case.pattern,
                    case,
                    body,
                    Term::variable(&next),
                )?,
            ));
        }
        Ok(Term::lambda(
            &subject,
            cases.into_iter().rfold(Term::fail(), |rest, case| case.apply(rest)),
        )
        .apply(value))
    }

    /// `yes` if `subject` matches `pattern`, and else `no`. Both `subject` and `no` may be repeated.
    fn matches(
        &mut self,
        subject: Term,
        pattern: &'p Pattern,
        case: &'p Case,
        yes: Term,
        no: Term,
    ) -> Expanded {
        match pattern {
            Pattern::Both(sides) => {
                let second = self.matches(subject.clone(), &sides[1], case, yes, no.clone())?;
                self.matches(subject, &sides[0], case, second, no)
            }
            Pattern::Either(sides) => {
                let mut binders = Vec::new();
                let success = self.fresh("success");
                let other = self.fresh("other");
                self.binders(pattern, case, &mut binders);
                let call = binders
                    .iter()
                    .fold(Term::variable(&success), |call, name| call.apply(Term::variable(name)));
                let first = self.matches(
                    subject.clone(),
                    &sides[0],
                    case,
                    call.clone(),
                    Term::variable(&other),
                )?;
                let second = self.matches(subject, &sides[1], case, call, no)?;
                Ok(scoped(
                    vec![
                        (success, binders.iter().rfold(yes, |body, name| Term::lambda(name, body))),
                        (other, second),
                    ],
                    first,
                ))
            }
            _ => {
                let (mut theta, mut later) = (Vec::new(), Vec::new());
                let pattern = self.pattern(pattern, case, &mut theta, &mut later)?;
                let body = later.into_iter().try_rfold(yes, |yes, (name, inner)| {
                    self.matches(Term::variable(&name), inner, case, yes, no.clone())
                })?;
                Ok(Term::case(theta, pattern, Term::lambda(&self.fresh("k"), body))
                    .apply(subject)
                    .apply(no))
            }
        }
    }

    /// The pattern as a term. A part that has no such form is bound to a name, to be matched `later`.
    fn pattern(
        &mut self,
        pattern: &'p Pattern,
        case: &'p Case,
        theta: &mut Vec<Sym>,
        later: &mut Vec<(Sym, &'p Pattern)>,
    ) -> Expanded {
        let (head, parts): (Term, &[Pattern]) = match pattern {
            Pattern::Data(ctor, parts) => (self.constructor(*ctor), parts),
            Pattern::Compound(head, parts) => (self.pattern(head, case, theta, later)?, parts),
            Pattern::Force(inner) => return self.pattern(inner, case, theta, later),
            Pattern::Bind(name) => {
                self.binders(pattern, case, theta);
                return Ok(Term::matchable(&self.name(*name)));
            }
            Pattern::Computed(part) => {
                self.binders(pattern, case, theta);
                return self.term(&case.computed[*part]);
            }
            Pattern::Wildcard | Pattern::Both(_) | Pattern::Either(_) => {
                let name = self.fresh("any");
                theta.push(name.clone());
                if *pattern != Pattern::Wildcard {
                    later.push((name.clone(), pattern));
                }
                return Ok(Term::matchable(&name));
            }
            Pattern::Literal(literal) => {
                return self.refuse(format!("the literal {}", literal_text(literal)));
            }
            Pattern::Range(..) => return self.refuse("a range of chars"),
            Pattern::Array(_) => return self.refuse("an array pattern"),
            Pattern::Record(..) => return self.refuse("a mutable record"),
        };
        parts
            .iter()
            .try_fold(head, |head, part| Ok(head.apply(self.pattern(part, case, theta, later)?)))
    }

    /// Adds the binders of `pattern` to `theta`.
    fn binders(&mut self, pattern: &Pattern, case: &Case, theta: &mut Vec<Sym>) {
        let own: Vec<Name> = match pattern {
            Pattern::Bind(name) => vec![*name],
            Pattern::Computed(part) => {
                free_names([&case.computed[*part]].into_iter(), self.symbols)
                    .into_iter()
                    .map(|(name, _)| name)
                    .collect()
            }
            _ => {
                for child in pattern.children() {
                    self.binders(child, case, theta);
                }
                return;
            }
        };
        for name in
            own.into_iter().filter(|name| case.binders.contains(name)).map(|name| self.name(name))
        {
            if !theta.contains(&name) {
                theta.push(name);
            }
        }
    }
}

/// `let name = term in …` for each definition.
fn scoped(definitions: Vec<(Sym, Term)>, body: Term) -> Term {
    definitions.into_iter().rfold(body, |body, (name, term)| Term::lambda(&name, body).apply(term))
}
