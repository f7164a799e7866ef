//! Substitution (Figure 2), which renames bound names so that it captures neither variables nor
//! matchables.

use super::term::Binds;
use super::{Kind, Matching, Sym, Term};

#[derive(Clone, Default)]
pub struct Substitution {
    pub variables: Vec<(Sym, Term)>,
    /// Only α-conversion replaces matchables.
    matchables: Vec<(Sym, Term)>,
}

impl Substitution {
    pub fn of(variables: Vec<(Sym, Term)>) -> Substitution {
        Substitution { variables, matchables: Vec::new() }
    }

    pub fn apply(&self, term: &Term) -> Term {
        let relevant = |entries: &[(Sym, Term)], free: &[Sym]| -> Vec<(Sym, Term)> {
            entries.iter().filter(|(name, _)| free.binary_search(name).is_ok()).cloned().collect()
        };
        let own = Substitution {
            variables: relevant(&self.variables, term.free_variables()),
            matchables: relevant(&self.matchables, term.free_matchables()),
        };
        let incoming: Vec<&Term> =
            own.variables.iter().chain(&own.matchables).map(|(_, term)| term).collect();
        match (term.kind(), incoming.first()) {
            (_, None) => term.clone(),
            (Kind::Variable(_) | Kind::Matchable(_), Some(&replacement)) => replacement.clone(),
            (kind, _) => own.under(kind, &incoming).into(),
        }
    }

    /// Applies it to the parts of `kind`, after renaming the names of θ that `avoided` mention.
    fn under(&self, kind: &Kind, avoided: &[&Term]) -> Kind {
        let (parts, old) = (kind.parts(), kind.theta());
        let mut theta = old.to_vec();
        for index in
            (0..old.len()).filter(|&index| avoided.iter().any(|term| term.mentions(&old[index])))
        {
            let is_taken = |name: &Sym| {
                theta.contains(name)
                    || parts
                        .iter()
                        .map(|(part, _)| part)
                        .chain(avoided)
                        .any(|term| term.mentions(name))
            };
            let stem = old[index].trim_end_matches(|char: char| char.is_ascii_digit());
            theta[index] = (1..)
                .map(|number| Sym::from(format!("{stem}{number}")))
                .find(|name| !is_taken(name))
                .unwrap_or_default();
        }
        let shadowed = |entries: &[(Sym, Term)], occurrence: fn(&str) -> Term| {
            let renamed = old
                .iter()
                .zip(&theta)
                .filter(|(old, new)| old != new)
                .map(|(old, new)| (old.clone(), occurrence(new)));
            entries.iter().filter(|(name, _)| !old.contains(name)).cloned().chain(renamed).collect()
        };
        let inside = |(part, binds): (&Term, Binds)| match binds {
            Binds::Nothing => self.apply(part),
            Binds::Variables => Substitution {
                variables: shadowed(&self.variables, Term::variable),
                ..self.clone()
            }
            .apply(part),
            Binds::Matchables => Substitution {
                matchables: shadowed(&self.matchables, Term::matchable),
                ..self.clone()
            }
            .apply(part),
        };
        kind.rebuilt(&theta, parts.into_iter().map(inside).collect())
    }
}

impl Matching {
    /// This matching as a term, with θ renamed away from the arguments. That makes the side
    /// condition fn(a) ∩ θ = ∅ of the first rule m hold for good: no step brings in a new name.
    pub fn hygienic(self) -> Term {
        let kind = Kind::Matching(self);
        let arguments: Vec<&Term> = kind
            .parts()
            .into_iter()
            .filter(|(_, binds)| *binds == Binds::Nothing)
            .map(|(part, _)| part)
            .collect();
        Substitution::default().under(&kind, &arguments).into()
    }
}
