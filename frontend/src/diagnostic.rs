//! Errors and warnings, and how they look.

use crate::Sources;
use codespan_reporting::diagnostic::{self as codespan, Label, LabelStyle, Severity};
use codespan_reporting::term::{
    self,
    termcolor::{Buffer, ColorSpec, WriteColor},
};
use motif_ir::Place;
use std::io::{self, Write};

#[derive(Clone, Debug)]
pub struct Diagnostic(Box<Parts>);

#[derive(Clone, Debug)]
struct Parts {
    severity: Severity,
    message: String,
    /// The first is the place of the problem.
    labels: Vec<(Place, String)>,
    notes: Vec<String>,
    is_about_types: bool,
    lint: Option<Lint>,
    fixes: Vec<Fix>,
}

/// A remark on a valid program. It is no warning, so a new one cannot make `--deny-warnings` refuse
/// an older program.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Lint {
    /// The program probably does not do what was meant.
    Suspicious,
    Unused,
}

/// A text that may mend a problem.
#[derive(Clone, Debug)]
pub struct Fix {
    pub place: Place,
    pub text: String,
    pub title: String,
}

pub(crate) type Result<T> = std::result::Result<T, Diagnostic>;

impl Diagnostic {
    pub fn error(place: Place, message: impl Into<String>) -> Diagnostic {
        let labels = vec![(place, String::new())];
        Diagnostic(Box::new(Parts {
            severity: Severity::Error,
            message: message.into(),
            labels,
            notes: Vec::new(),
            is_about_types: false,
            lint: None,
            fixes: Vec::new(),
        }))
    }

    pub fn warning(place: Place, message: impl Into<String>) -> Diagnostic {
        let mut warning = Diagnostic::error(place, message);
        warning.0.severity = Severity::Warning;
        warning
    }

    pub(crate) fn about_types(place: Place, message: impl Into<String>) -> Diagnostic {
        Diagnostic::error(place, message).into_type_warning()
    }

    /// A remark on the work of the type checker, which is no fault of the program.
    pub(crate) fn type_note(place: Place, message: impl Into<String>) -> Diagnostic {
        let mut note = Diagnostic::about_types(place, message);
        note.0.severity = Severity::Note;
        note
    }

    pub(crate) fn of_lint(lint: Lint, place: Place, message: impl Into<String>) -> Diagnostic {
        let mut note = Diagnostic::error(place, message);
        (note.0.severity, note.0.lint) = (Severity::Note, Some(lint));
        note
    }

    pub(crate) fn into_type_warning(mut self) -> Diagnostic {
        (self.0.severity, self.0.is_about_types) = (Severity::Warning, true);
        self
    }

    /// Adds a note that proposes `text` for what is at `place`.
    pub(crate) fn suggest(
        mut self,
        place: Place,
        text: impl Into<String>,
        note: impl Into<String>,
    ) -> Diagnostic {
        let title = note.into();
        self.0.fixes.push(Fix { place, text: text.into(), title: title.clone() });
        self.note(title)
    }

    /// Adds a remark about another place.
    pub fn label(mut self, place: Place, text: impl Into<String>) -> Diagnostic {
        self.0.labels.push((place, text.into()));
        self
    }

    pub fn note(mut self, text: impl Into<String>) -> Diagnostic {
        self.0.notes.push(text.into());
        self
    }

    pub fn place(&self) -> Place {
        self.0.labels[0].0
    }

    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// Its other places, each with a remark.
    pub fn labels(&self) -> &[(Place, String)] {
        &self.0.labels[1..]
    }

    pub fn notes(&self) -> &[String] {
        &self.0.notes
    }

    pub fn fixes(&self) -> &[Fix] {
        &self.0.fixes
    }

    pub(crate) fn fixes_mut(&mut self) -> &mut [Fix] {
        &mut self.0.fixes
    }

    pub fn lint(&self) -> Option<Lint> {
        self.0.lint
    }

    /// The word in brackets after its severity.
    pub fn code(&self) -> Option<&'static str> {
        self.0.lint.map(|_| "lint").or(self.0.is_about_types.then_some("type"))
    }

    pub fn is_error(&self) -> bool {
        self.0.severity == Severity::Error
    }

    pub fn is_warning(&self) -> bool {
        self.0.severity == Severity::Warning
    }

    pub(crate) fn marks(&self, place: Place) -> bool {
        self.0.labels.iter().any(|(own, _)| *own == place)
    }

    pub fn is_about_types(&self) -> bool {
        self.0.is_about_types
    }

    pub fn render(&self, sources: &Sources, colour: bool) -> String {
        let Parts { severity, message, labels, notes, .. } = &*self.0;
        let mut report = codespan::Diagnostic::new(*severity)
            .with_message(shortened(message))
            .with_notes(notes.iter().map(|note| shortened(note)).collect());
        report.code = self.code().map(str::to_owned);
        for (index, (place, text)) in labels.iter().enumerate() {
            let Some((file, range)) = sources.locate(*place) else { continue };
            if sources.is_on_long_line(*place) {
                // Quoting a generated one-line file would bury the message.
                report.notes.insert(
                    0,
                    format!("at {} {text}", sources.describe(*place)).trim_end().to_owned(),
                );
                continue;
            }
            let style = if index == 0 { LabelStyle::Primary } else { LabelStyle::Secondary };
            report.labels.push(Label::new(style, file, range).with_message(shortened(text)));
        }
        let mut buffer = Harmless(if colour { Buffer::ansi() } else { Buffer::no_color() });
        match term::emit_to_write_style(&mut buffer, &term::Config::default(), sources, &report) {
            Ok(()) => String::from_utf8_lossy(buffer.0.as_slice()).into_owned(),
            Err(_) => format!("error: {message}\n"),
        }
    }
}

/// `text`, without the middle of any word that would fill the screen.
fn shortened(text: &str) -> String {
    const MAX_WORD: usize = 2000;
    const KEPT: usize = 60;
    let shorten = |word: &str| match word.len() {
        ..=MAX_WORD => word.to_owned(),
        length => format!(
            "{}…{}",
            &word[..word.floor_char_boundary(KEPT)],
            &word[word.floor_char_boundary(length - KEPT)..]
        ),
    };
    text.split_inclusive(' ').map(shorten).collect()
}

/// Shows the control characters of a source text, which a terminal would obey.
struct Harmless(Buffer);

impl Write for Harmless {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        const FIRST_PICTURE: u32 = 0x2400;
        let visible = |char: char| match char {
            '\n' | '\t' => char,
            '\0'..' ' => char::from_u32(FIRST_PICTURE + u32::from(char)).unwrap_or(char),
            // The last two ranges change the direction of text.
            '\x7f'..='\u{9f}' | '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' => {
                char::REPLACEMENT_CHARACTER
            }
            _ => char,
        };
        let text: String = String::from_utf8_lossy(bytes).chars().map(visible).collect();
        self.0.write_all(text.as_bytes()).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

impl WriteColor for Harmless {
    fn supports_color(&self) -> bool {
        self.0.supports_color()
    }

    fn set_color(&mut self, colour: &ColorSpec) -> io::Result<()> {
        self.0.set_color(colour)
    }

    fn reset(&mut self) -> io::Result<()> {
        self.0.reset()
    }
}

/// The candidate that `wanted` is most likely a slip for.
pub fn nearest<'a>(wanted: &str, candidates: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    let allowed = (wanted.len() / 3).min(3);
    let close = candidates.filter(|candidate| {
        candidate.len().abs_diff(wanted.len()) <= allowed && wanted.len() < 100
    });
    let scored = close.map(|candidate| {
        (strsim::osa_distance(&wanted.to_lowercase(), &candidate.to_lowercase()), candidate)
    });
    scored.filter(|&(distance, _)| distance <= allowed).min().map(|(_, candidate)| candidate)
}

pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
