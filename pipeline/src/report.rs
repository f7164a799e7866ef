//! What the user is told of a program that is refused, or that ends badly.

use motif_frontend::{Compiled, Diagnostic, Sources};
use motif_ir::Place;
use motif_ir::report::{Ending, Note, Uncaught};

/// An error that has no place in the source.
pub fn complaint(message: impl std::fmt::Display) -> String {
    format!("error: {message}\n")
}

/// The errors of a refused program. Its warnings can wait until it has none.
pub fn refusal(compiled: &Compiled, sources: &Sources, colour: bool) -> String {
    const MAX_SHOWN: usize = 100;
    let mut errors = compiled.diagnostics.iter().filter(|it| it.is_error());
    let shown: String =
        errors.by_ref().take(MAX_SHOWN).map(|it| it.render(sources, colour)).collect();
    match errors.count() {
        0 => shown,
        more => shown + &complaint(format!("and {more} more")),
    }
}

/// What to tell the user about how a run ended; nothing if it ended well.
pub fn report(sources: &Sources, ending: &Ending, colour: bool) -> String {
    let Ending::Raised(raised) = ending else { return String::new() };
    let error = Diagnostic::error(raised.place, format!("uncaught exception {}", raised.text));
    uncaught(sources, error, raised).render(sources, colour)
}

/// `error`, with what is known of how the exception came about.
pub fn uncaught(sources: &Sources, error: Diagnostic, raised: &Uncaught) -> Diagnostic {
    let remark = |error: Diagnostic, note: &Note| match note.place {
        Place::NONE => error.note(&note.text),
        place => error.label(place, &note.text),
    };
    let error = raised.notes.iter().fold(error, remark);
    callers(sources, &raised.callers).into_iter().fold(error, Diagnostic::note)
}

/// A line for each waiting call. A long chain loses its middle.
fn callers(sources: &Sources, callers: &[(Place, usize)]) -> Vec<String> {
    const KEPT: usize = 20;
    let line = |&(place, count): &(Place, usize)| match count {
        1 => format!("called from {}", sources.describe(place)),
        1_000_001.. => format!("called from {} (over a million times)", sources.describe(place)),
        _ => format!("called from {} ({count} times)", sources.describe(place)),
    };
    let mut lines: Vec<String> = callers.iter().map(line).collect();
    if let Some(hidden @ 2..) = lines.len().checked_sub(2 * KEPT) {
        lines.splice(KEPT..KEPT + hidden, [format!("… and from {hidden} more places")]);
    }
    lines
}

pub fn status(ending: &Ending) -> i32 {
    match ending {
        Ending::Finished => 0,
        Ending::Exited(status) => *status,
        Ending::Raised(_) | Ending::Interrupted => 1,
    }
}
