//! The stages in order: a file is resolved, with all that it needs, then checked, then desugared.

use crate::desugar::{self, Echoed, Explaining, Line};
use crate::resolve::{Library, Resolved, Resolver, View};
use crate::tree::{self, Role, Strategy, Unit, ValueId};
use crate::{Diagnostic, FileId, Fix, Loader, Sources, check};
use bumpalo::Bump;
use motif_ir::foreign::Interface;
use motif_ir::ppc::{Binding, Item, Prim, Term};
use motif_ir::{Place, Symbols};
use std::path::Path;

/// Holds the trees of a [`Frontend`].
#[derive(Default)]
pub struct Arena(pub(crate) Bump);

pub struct Frontend<'a> {
    pub(crate) resolver: Resolver<'a>,
    types: check::Types<'a>,
    pub typing: Typing,
    echoed: Echoed,
    /// The line whose cases are to report their failures.
    pub explained: Option<Line>,
    /// Whether the label of each function starts with its file and line.
    pub is_profiled: bool,
}

/// What is done about types.
#[derive(Clone, Copy, Debug, Default)]
pub struct Typing {
    /// Whether their warnings are left out.
    pub is_silent: bool,
    /// Whether each value that is defined is given with its type.
    pub is_shown: bool,
}

/// What a main file or a phrase came to.
#[derive(Default)]
pub struct Compiled {
    /// In the order of their places. If one is an error, there are no items.
    pub diagnostics: Vec<Diagnostic>,
    /// The items of the library and of other files that it is the first to need, then its own.
    pub needed: Vec<Item>,
    pub own: Vec<Item>,
    /// How many cases were found on the line to be explained.
    pub explained_cases: usize,
    /// A `val` line for each value that it defines, if types are shown.
    pub interface: String,
    pub hosted: Option<Hosted>,
}

/// What a host needs of a program that it loads.
pub struct Hosted {
    pub interface: Interface,
    /// To be run after the program's own: the first once, and the second whenever a call is waiting
    /// and it is not running. It answers calls until one fails.
    pub items: [Item; 2],
}

impl Compiled {
    pub fn is_refused(&self) -> bool {
        self.diagnostics.iter().any(Diagnostic::is_error)
    }
}

/// A point of a session to come back to.
#[derive(Clone, Copy)]
pub struct Mark(View);

impl<'a> Frontend<'a> {
    pub fn new(arena: &'a Arena, loader: Box<dyn Loader>, library: Library) -> Frontend<'a> {
        Frontend {
            resolver: Resolver::new(&arena.0, loader, library),
            types: check::Types::default(),
            typing: Typing::default(),
            echoed: Echoed::default(),
            explained: None,
            is_profiled: false,
        }
    }

    pub fn sources(&self) -> &Sources {
        &self.resolver.sources
    }

    pub fn symbols(&self) -> &Symbols {
        &self.resolver.symbols
    }

    pub fn into_tables(self) -> (Sources, Symbols) {
        (self.resolver.sources, self.resolver.symbols)
    }

    /// The program's strategy, once the command line or the main file has chosen it.
    pub fn strategy(&mut self) -> &mut Option<Strategy> {
        &mut self.resolver.strategy
    }

    /// Has the tests of each main file checked, and made into items.
    pub fn read_tests(&mut self) {
        self.resolver.reads_tests = true;
    }

    /// Accepts `external`, and has [`Compiled::hosted`] filled in.
    pub fn expect_host(&mut self) {
        self.resolver.externals.get_or_insert_default();
    }

    pub fn add(&mut self, path: &Path, bytes: &[u8]) -> Result<FileId, Diagnostic> {
        self.resolver.sources.add_bytes(path, bytes)
    }

    /// Compiles a file in the scope of the earlier ones. A phrase prints what it defines. The modules
    /// that it names are beside `path`. If it is refused, it defines nothing.
    pub fn compile(&mut self, path: &Path, bytes: &[u8], is_phrase: bool) -> Compiled {
        let file = match self.add(path, bytes) {
            Ok(file) => file,
            Err(error) => return Compiled { diagnostics: vec![error], ..Compiled::default() },
        };
        let mark = self.mark();
        let resolved =
            self.resolver.main(file, path, if is_phrase { Role::Prompt } else { Role::Main });
        let mut compiled = Compiled { diagnostics: self.check(&resolved).0, ..Compiled::default() };
        if compiled.is_refused() {
            self.forget_since(mark);
            if resolved.units.len() > 1 {
                self.forget_files();
            }
            return compiled;
        }
        if self.typing.is_shown {
            let values = self.resolver.values_of(&resolved);
            compiled.interface = self.interface(&values);
        }
        if self.resolver.externals.is_some() {
            let values = self.resolver.values_of(&resolved);
            compiled.hosted = Some(self.hosted(&values));
        }
        let mut explaining = self.explained.clone().map(|wanted| self.explaining(wanted));
        compiled.needed = self.library_items();
        for unit in &resolved.units {
            compiled.needed.append(&mut compiled.own);
            compiled.own = self.desugar(unit, explaining.as_mut());
        }
        Compiled { explained_cases: explaining.map_or(0, |it| it.cases), ..compiled }
    }

    pub(crate) fn check(&mut self, resolved: &Resolved<'a>) -> (Vec<Diagnostic>, check::Fields) {
        let mut diagnostics = resolved.diagnostics.clone();
        diagnostics.retain(|it| !(self.typing.is_silent && it.is_about_types()));
        let mut findings = check::Findings::default();
        if !self.typing.is_silent || self.typing.is_shown {
            let mut checker = self.checker();
            for unit in &resolved.units {
                checker.unit(unit);
            }
            findings =
                Some(checker.finish()).filter(|_| !self.typing.is_silent).unwrap_or_default();
        }
        diagnostics.extend(findings.warnings);
        let Resolver { definitions, symbols, sources, .. } = &mut self.resolver;
        for unit in &resolved.units {
            diagnostics.extend(check::check_expressions(unit, definitions, sources));
            diagnostics.extend(check::check_matches(
                unit,
                definitions,
                symbols,
                &findings.mistyped,
            ));
        }
        // Text that is resolved twice says the same twice.
        diagnostics.sort_by(|one, other| {
            (one.place().start, one.message()).cmp(&(other.place().start, other.message()))
        });
        diagnostics.dedup_by(|one, other| {
            (one.place(), one.message()) == (other.place(), other.message())
        });
        for fix in diagnostics.iter_mut().flat_map(Diagnostic::fixes_mut) {
            self.spell_out_pun(fix);
        }
        (diagnostics, findings.fields)
    }

    /// A fix for the value of `{ x }` must keep the field, and one for `~x` the label. One for the field has an `=` already.
    fn spell_out_pun(&self, fix: &mut Fix) {
        if let Some(&start) = self.resolver.label_puns.get(&fix.place.start) {
            let [label, opener] = [fix.place, Place::new(start, fix.place.start)]
                .map(|it| self.sources().text_at(it));
            (fix.text, fix.place.start) = (format!("{label}:{opener}{}", fix.text), start);
            return;
        }
        let Some(&end) = self.resolver.puns.get(&fix.place.start) else { return };
        let field = self.sources().text_at(Place::new(fix.place.start, end));
        let name = field.split([':', ' ']).next().unwrap_or(field);
        if fix.place.end <= end && !fix.text.ends_with(&format!(" = {name}")) {
            (fix.text, fix.place.end) = (format!("{field} = {}", fix.text), end);
        }
    }

    pub(crate) fn checker(&mut self) -> check::Checker<'_, 'a> {
        let Resolver { sources, definitions, symbols, .. } = &self.resolver;
        self.types.checker(definitions, sources, symbols.ways.is_some())
    }

    fn interface(&mut self, values: &[ValueId]) -> String {
        let mut checker = self.checker();
        self.echoed = values.iter().map(|&id| (id, checker.type_of(id))).collect();
        let line = |id: &ValueId| {
            let name = crate::syntax::as_operand(self.resolver.definitions.values[*id].name);
            format!("val {name} : {}\n", self.echoed[id])
        };
        values.iter().map(line).collect()
    }

    fn hosted(&mut self, values: &[ValueId]) -> Hosted {
        /// The most parts that a tuple of Rust has, if `serde` can write it.
        const MAX_TUPLE: u32 = 16;
        // Where a type is not known, the host may give a tuple that the program never makes.
        for width in 2..=MAX_TUPLE {
            self.resolver.symbols.tuple(width);
        }
        let serve = self.resolver.internal_variable("Foreign", "serve");
        let Resolver { sources, definitions, symbols, externals, .. } = &mut self.resolver;
        let mut checker = self.types.checker(definitions, sources, symbols.ways.is_some());
        let (interface, exported) =
            checker.foreign_interface(values, externals.as_deref().unwrap_or_default(), symbols);
        let table = symbols.new_name("exports", true);
        let array = Term::Primitive(
            Prim::Array,
            exported.into_iter().map(Term::Variable).collect(),
            Place::NONE,
        );
        let call = Term::Apply(
            Box::new(Term::Variable(serve)),
            vec![Term::Variable(table), Term::UNIT],
            Place::NONE,
        );
        Hosted {
            interface,
            items: [Binding::Let(table, array), Binding::Do(call)].map(|it| Item::new(it, false)),
        }
    }

    /// The type of an expression in the scope of the earlier phrases, unless it has an error.
    pub fn type_of(&mut self, path: &Path, bytes: &[u8]) -> (Option<String>, Vec<Diagnostic>) {
        let (file, mark) = match self.add(path, bytes) {
            Ok(file) => (file, self.mark()),
            Err(error) => return (None, vec![error]),
        };
        let Resolved { units, mut diagnostics, .. } = self.resolver.main(file, path, Role::Prompt);
        self.forget_since(mark);
        let Some((own, files)) = units.split_last() else { unreachable!("the last is its own") };
        if !files.is_empty() {
            self.forget_files();
        }
        let (&[tree::Item::Result(expr)], false) =
            (own.items, diagnostics.iter().any(Diagnostic::is_error))
        else {
            if !diagnostics.iter().any(Diagnostic::is_error) {
                let start = self.sources().base(file);
                diagnostics.push(Diagnostic::error(
                    Place::new(start, start),
                    "only an expression has a type",
                ));
            }
            return (None, diagnostics);
        };
        let mut checker = self.checker();
        for unit in files {
            checker.unit(unit);
        }
        let text = checker.describe(expr);
        diagnostics.extend(checker.finish().warnings);
        (Some(text), diagnostics)
    }

    /// Reads the whole library, and holds each definition to the type that is stated for it.
    pub fn check_library(&mut self) -> Vec<Diagnostic> {
        self.resolver.read_whole_library();
        let (units, mut diagnostics) = self.resolver.take_library();
        let mut checker = self.checker();
        for unit in &units {
            checker.unit(unit);
        }
        diagnostics.extend(checker.finish().warnings);
        diagnostics
    }

    fn explaining(&mut self, wanted: Line) -> Explaining {
        self.resolver.load_matcher();
        let [traced, judged] =
            ["traced", "judged"].map(|it| self.resolver.internal_variable("Explain", it));
        let stand_ins = desugar::MATCHING.map(|(module, name)| {
            [module, "ExplainRules"].map(|it| self.resolver.internal_variable(it, name)).into()
        });
        Explaining { wanted, cases: 0, traced, judged, stand_ins: stand_ins.into() }
    }

    fn desugar(&mut self, unit: &Unit<'a>, explaining: Option<&mut Explaining>) -> Vec<Item> {
        let Resolver { sources, definitions, symbols, .. } = &mut self.resolver;
        desugar::unit(
            unit,
            sources,
            definitions,
            symbols,
            explaining,
            &self.echoed,
            self.is_profiled,
        )
    }

    /// The items of what has been read of the library since the last call.
    fn library_items(&mut self) -> Vec<Item> {
        let (units, faults) = self.resolver.take_library();
        assert!(!faults.iter().any(Diagnostic::is_error), "the library has an error: {faults:?}");
        units.iter().flat_map(|unit| self.desugar(unit, None)).collect()
    }

    /// The items that the code of dynamic cases calls, for a program that was not written in Motif.
    pub fn matcher_items(&mut self) -> Vec<Item> {
        self.resolver.load_matcher();
        self.library_items()
    }

    /// The item that calls what has been given to `at_exit`, if any code can have done that.
    pub fn final_item(&mut self) -> Option<Item> {
        self.resolver.has_read("Running", "at_exit").then(|| {
            let finish = Term::Variable(self.resolver.internal_variable("Running", "finish"));
            let call = Term::Apply(Box::new(finish), vec![Term::UNIT], Place::NONE);
            Item { is_final: true, ..Item::new(Binding::Do(call), false) }
        })
    }

    pub fn mark(&self) -> Mark {
        Mark(self.resolver.mark())
    }

    /// Takes back the names of a phrase that did not run to its end.
    pub fn forget_since(&mut self, mark: Mark) {
        self.resolver.forget_since(mark.0);
    }

    /// Makes the next use of any file read it again.
    pub fn forget_files(&mut self) {
        self.resolver.forget_files();
    }

    /// The names defined at the prompt, with those inside its modules.
    pub fn session_names(&self) -> Vec<String> {
        self.resolver.session_names()
    }
}
