//! From a main file to a whole program, as PPC.

use crate::reading::{Reading, Tests};
use crate::report::{complaint, refusal, report};
use motif_frontend::{
    Arena, Compiled, Diagnostic, Frontend, Hosted, Loader, ParsedTerm, Sources, parse_term,
};
use motif_ir::foreign::Interface;
use motif_ir::ppc::{Item, keep_reachable};
use motif_ir::report::Ending;
use motif_ir::{Symbols, calculus};
use std::path::PathBuf;

/// A main file.
#[derive(Clone, Debug)]
pub struct Input {
    pub path: PathBuf,
    pub bytes: Vec<u8>,
}

impl Input {
    pub fn is_term(&self) -> bool {
        self.path.extension().is_some_and(|extension| extension == "ppc")
    }

    /// Reads it as a term of the calculus, which may be open. The error is ready to print.
    pub fn term(&self, colour: bool) -> Result<calculus::Term, String> {
        let mut sources = Sources::default();
        let parsed =
            sources.add_bytes(&self.path, &self.bytes).and_then(|file| parse_term(&sources, file));
        parsed.map(|parsed| parsed.term).map_err(|error| error.render(&sources, colour))
    }
}

/// A whole program, as PPC.
pub struct Unit {
    pub sources: Sources,
    pub symbols: Symbols,
    pub items: Vec<Item>,
    pub path: PathBuf,
    pub explained_cases: usize,
    pub interface: String,
    /// If it was read for a host. Its last item is then the one that answers calls.
    pub foreign: Option<Interface>,
    warnings: Vec<Diagnostic>,
}

impl Unit {
    /// The error has every diagnostic that refuses the program, ready to print.
    pub fn compile(
        loader: Box<dyn Loader>,
        input: &Input,
        reading: &Reading,
        colour: bool,
    ) -> Result<Unit, String> {
        let arena = Arena::default();
        let mut front = reading.frontend(&arena, loader);
        if input.is_term() {
            return closed_term(front, input, colour);
        }
        let compiled = front.compile(&input.path, &input.bytes, false);
        if compiled.is_refused() {
            return Err(refusal(&compiled, front.sources(), colour));
        }
        let Compiled {
            diagnostics: mut warnings,
            needed,
            mut own,
            explained_cases,
            interface,
            hosted,
        } = compiled;
        warnings.retain(|it| reading.lints.keeps(it));
        if let Tests::Run(filter) = &reading.tests {
            own.retain(|item| item.test.as_ref().is_none_or(|test| test.name.contains(filter)));
            own.truncate(
                own.iter().rposition(|item| item.test.is_some()).map_or(0, |last| last + 1),
            );
        }
        let (foreign, last) = match hosted {
            Some(Hosted { interface, items }) => (Some(interface), Vec::from(items)),
            None => (None, Vec::from_iter(front.final_item())),
        };
        let items = needed.into_iter().chain(own).chain(last).collect();
        let (sources, symbols) = front.into_tables();
        let items = keep_reachable(items, &symbols);
        let path = input.path.clone();
        let unit =
            Unit { sources, symbols, items, path, explained_cases, interface, foreign, warnings };
        let has = |test: fn(&Diagnostic) -> bool| unit.warnings.iter().any(test);
        let denial = if reading.denies_warnings && has(Diagnostic::is_warning) {
            "--deny-warnings refuses a program with a warning"
        } else if reading.denies_lints && has(|it| it.lint().is_some()) {
            "--deny-lints refuses a program with a lint"
        } else {
            return Ok(unit);
        };
        Err(unit.warnings(colour).concat() + &complaint(denial))
    }

    pub fn warnings(&self, colour: bool) -> Vec<String> {
        self.warnings.iter().map(|warning| warning.render(&self.sources, colour)).collect()
    }

    pub fn report(&self, ending: &Ending, colour: bool) -> String {
        report(&self.sources, ending, colour)
    }
}

fn closed_term(mut front: Frontend, input: &Input, colour: bool) -> Result<Unit, String> {
    let (file, mut items) = (front.add(&input.path, &input.bytes), front.matcher_items());
    let (sources, mut symbols) = front.into_tables();
    let own = file.and_then(|file| embedded(parse_term(&sources, file)?, &mut symbols));
    items.extend(own.map_err(|error| error.render(&sources, colour))?);
    let (items, path) = (keep_reachable(items, &symbols), input.path.clone());
    Ok(Unit {
        sources,
        symbols,
        items,
        path,
        explained_cases: 0,
        interface: String::new(),
        foreign: None,
        warnings: Vec::new(),
    })
}

fn embedded(parsed: ParsedTerm, symbols: &mut Symbols) -> Result<Vec<Item>, Diagnostic> {
    let free = parsed.term.free_variables().iter().map(|name| (parsed.variables[name], name));
    if let Some((place, name)) = free.min_by_key(|(place, _)| place.start) {
        return Err(Diagnostic::error(
            place,
            format!("the variable `{name}` is free, and only a closed term can be run"),
        )
        .note(format!(
            "a constructor is written `?{name}` or with a capital; `motif reduce` takes open terms"
        )));
    }
    if !parsed.term.is_well_formed() {
        return Err(Diagnostic::error(
            parsed.place,
            "this term is not well formed: the left of each `@` must be data",
        ));
    }
    if parsed.term.free_matchables().len() as u32 + symbols.shape_count() > Symbols::MAX_SHAPES {
        return Err(Diagnostic::error(
            parsed.place,
            "this term has too many different constructors",
        ));
    }
    Ok(calculus::embed(&parsed.term, parsed.place, symbols))
}
