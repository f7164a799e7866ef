//! Which redex to contract: the matching-driven strategy (Figure 6), four others, and all of them.

use super::rules::as_case;
use super::{Calculus, Kind, Outcome, Redex, Sym, System, Term, compound_match};

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Strategy {
    Matching,
    #[default]
    Normal,
    Value,
    Parallel,
    Random,
}

pub struct Step {
    /// The redex and the indices of the parts that lead to it. A parallel step has no single one.
    pub redex: Option<(Redex, Vec<usize>)>,
    pub result: Term,
}

impl Step {
    pub fn rule_name(&self) -> &'static str {
        self.redex.as_ref().map_or("parallel", |(redex, _)| redex.rule.name())
    }
}

/// A redex, with the way to it from the inside out.
type Found = Option<(Redex, Vec<usize>)>;

fn within(index: usize, found: Found) -> Found {
    found.map(|(redex, mut path)| {
        path.push(index);
        (redex, path)
    })
}

impl System {
    /// The next step, if there is one. Only [`Strategy::Random`] uses `random`.
    pub fn step(self, term: &Term, strategy: Strategy, random: &mut fastrand::Rng) -> Option<Step> {
        let count = Some(self.count(term)).filter(|&count| count > 0)?;
        let found = match strategy {
            Strategy::Matching => self.matching(term),
            Strategy::Normal => self.matching(term).or_else(|| self.elsewhere(term)),
            Strategy::Value => self.value(term),
            Strategy::Random => self.numbered(term, random.u64(..count)),
            Strategy::Parallel => {
                return Some(Step {
                    redex: None,
                    result: self.parallel(term, &mut |redexes| redexes.first().copied()),
                });
            }
        };
        self.take(term, found)
    }

    /// Every step that `term` can take.
    pub fn steps(self, term: &Term) -> impl Iterator<Item = Step> {
        (0..self.count(term)).filter_map(move |number| self.take(term, self.numbered(term, number)))
    }

    /// A step of the parallel relation (Figure 4), which contracts at each place the redex that
    /// `choose` picks there, if any.
    pub fn parallel(self, term: &Term, choose: &mut impl FnMut(&[Redex]) -> Option<Redex>) -> Term {
        if self.count(term) == 0 {
            return term.clone();
        }
        let inside = term
            .with_parts(term.parts().into_iter().map(|part| self.parallel(part, choose)).collect());
        match choose(&self.redexes(term)) {
            Some(redex) if !inside.is_too_large() => self.contract(&inside, redex),
            _ => inside,
        }
    }

    fn take(self, term: &Term, found: Found) -> Option<Step> {
        let (redex, mut path) = found?;
        path.reverse();
        Some(Step { result: self.rewrite(term, &path, redex), redex: Some((redex, path)) })
    }

    fn rewrite(self, term: &Term, path: &[usize], redex: Redex) -> Term {
        let Some((&index, rest)) = path.split_first() else { return self.contract(term, redex) };
        let mut parts: Vec<Term> = term.parts().into_iter().cloned().collect();
        parts[index] = self.rewrite(&parts[index], rest, redex);
        term.with_parts(parts)
    }

    fn count(self, term: &Term) -> u64 {
        term.redex_count(self.calculus, || {
            self.redexes(term).len() as u64
                + term.parts().into_iter().map(|part| self.count(part)).sum::<u64>()
        })
    }

    fn numbered(self, term: &Term, number: u64) -> Found {
        let redexes = self.redexes(term);
        let Some(mut number) = number.checked_sub(redexes.len() as u64) else {
            return Some((redexes[number as usize], Vec::new()));
        };
        for (index, part) in term.parts().into_iter().enumerate() {
            match number.checked_sub(self.count(part)) {
                Some(rest) => number = rest,
                None => return within(index, self.numbered(part, number)),
            }
        }
        None
    }

    /// A redex at the root, when Δ is a list of which only the first pair can step.
    fn at_root(self, term: &Term) -> Found {
        self.redexes(term)
            .first()
            .filter(|redex| redex.pair.is_none_or(|index| index == 0))
            .map(|&redex| (redex, Vec::new()))
    }

    /// The four context rules.
    fn matching(self, term: &Term) -> Found {
        self.at_root(term).or_else(|| match term.kind() {
            Kind::Apply(function, argument) => match as_case(function) {
                Some((theta, pattern, _)) => {
                    let (is_pattern, found) = self.first_wait(&theta, argument, &pattern);
                    if is_pattern { within(0, within(0, found)) } else { within(1, found) }
                }
                None => within(0, self.matching(function)),
            },
            Kind::Matching(matching) => {
                let (argument, pattern) = matching.pairs.first()?;
                let first = 1 + matching.progress.bound().len();
                match pattern.kind() {
                    Kind::Matchable(_) | Kind::Structural(..) => {
                        within(first, self.matching(argument))
                    }
                    _ => within(first + 1, self.matching(pattern)),
                }
            }
            _ => None,
        })
    }

    /// In PPC: the step at the first place where a match waits, and whether that is in the pattern.
    fn first_wait(self, theta: &[Sym], argument: &Term, pattern: &Term) -> (bool, Found) {
        match (argument.kind(), pattern.kind()) {
            _ if !pattern.is_matchable_form() => (true, self.matching(pattern)),
            (Kind::Apply(a1, a2), Kind::Apply(p1, p2)) if argument.is_matchable_form() => {
                let side = usize::from(!matches!(compound_match(theta, a1, p1), Outcome::Wait));
                let (is_pattern, found) = self.first_wait(theta, [a1, a2][side], [p1, p2][side]);
                (is_pattern, within(side, found))
            }
            _ => (false, self.matching(argument)),
        }
    }

    /// For a term that `matching` is done with: a later pair, or else the leftmost part that can step.
    fn elsewhere(self, term: &Term) -> Found {
        self.redexes(term).first().map(|&redex| (redex, Vec::new())).or_else(|| {
            let (index, part) =
                term.parts().into_iter().enumerate().find(|(_, part)| self.count(part) > 0)?;
            let is_head = index == 0 && matches!(term.kind(), Kind::Apply(..));
            within(
                index,
                (!is_head).then(|| self.matching(part)).flatten().or_else(|| self.elsewhere(part)),
            )
        })
    }

    /// Call by value: the function, the argument and the pattern, before the match. It never
    /// reduces the body of a case.
    fn value(self, term: &Term) -> Found {
        if self.count(term) == 0 {
            return None;
        }
        let part = |index: usize| within(index, self.value(term.parts()[index]));
        let inside = match term.kind() {
            Kind::Apply(function, _) => {
                part(0).or_else(|| part(1)).or_else(|| match function.kind() {
                    Kind::Case(_, pattern, _) if self.calculus == Calculus::Ppc => {
                        within(0, within(0, self.value(pattern)))
                    }
                    _ => None,
                })
            }
            Kind::Structural(..) => part(0).or_else(|| part(1)),
            Kind::Matching(matching)
                if self.at_root(term).is_none_or(|(redex, _)| redex.pair.is_some()) =>
            {
                let first = 1 + matching.progress.bound().len();
                part(first + 1).or_else(|| part(first))
            }
            _ => None,
        };
        inside.or_else(|| self.at_root(term))
    }
}
