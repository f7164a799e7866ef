//! Getting the next phrase, from a terminal or from a pipe.

use motif_frontend::{Colour, Phrase, colours, phrase_state};
use rustyline::completion::Completer;
use rustyline::error::ReadlineError;
use rustyline::highlight::{CmdKind, Highlighter};
use rustyline::history::FileHistory;
use rustyline::{ColorMode, CompletionType, Config, Context, Editor, Helper, Hinter, Validator};
use std::borrow::Cow;
use std::collections::BTreeSet;
use std::io::{self, BufRead, IsTerminal};
use std::path::PathBuf;

pub struct Reader {
    /// `None` when the input is not a terminal.
    editor: Option<Editor<Assistant, FileHistory>>,
    /// What has been read and not yet handed out.
    pending: String,
    /// The last phrase, if it declared a type and only Enter ended it.
    open_type: Option<String>,
}

#[derive(Helper, Hinter, Validator)]
struct Assistant {
    /// What Tab can complete to.
    names: BTreeSet<String>,
    /// The earlier lines of the phrase, in which a comment or a string may have begun.
    earlier: String,
}

impl Highlighter for Assistant {
    fn highlight<'l>(&self, line: &'l str, _: usize) -> Cow<'l, str> {
        let text = self.earlier.clone() + line;
        let mut shown = String::new();
        let mut end = self.earlier.len();
        for (range, colour) in
            colours(&text).into_iter().filter(|(range, _)| range.end > self.earlier.len())
        {
            let code = match colour {
                Colour::Keyword => "35",
                Colour::Capitalised => "34",
                Colour::Number => "36",
                Colour::Text => "32",
                Colour::Mark => "33",
                Colour::Comment => "2",
            };
            let start = range.start.max(end);
            shown +=
                &format!("{}\x1b[{code}m{}\x1b[0m", &text[end..start], &text[start..range.end]);
            end = range.end;
        }
        (shown + &text[end..]).into()
    }

    /// Drawing the line again for each character of a long paste would be slow.
    fn highlight_char(&self, line: &str, _: usize, kind: CmdKind) -> bool {
        const MAX_LENGTH: usize = 500;
        kind != CmdKind::MoveCursor && line.len() < MAX_LENGTH
    }
}

impl Completer for Assistant {
    type Candidate = String;

    fn complete(
        &self,
        line: &str,
        position: usize,
        _: &Context,
    ) -> rustyline::Result<(usize, Vec<String>)> {
        let before = &line[..position];
        let start = before
            .trim_end_matches(|char: char| char.is_ascii_alphanumeric() || "_'.".contains(char))
            .len();
        let start = if &before[..start] == ":" { 0 } else { start };
        let typed = &before[start..];
        // A module is completed up to its dot, and only then into its names.
        let up_to_dot = |name: &String| {
            name[..name[typed.len()..].find('.').map_or(name.len(), |dot| typed.len() + dot + 1)]
                .to_owned()
        };
        let candidates: BTreeSet<String> =
            self.names.iter().filter(|name| name.starts_with(typed)).map(up_to_dot).collect();
        Ok((start, candidates.into_iter().collect()))
    }
}

fn history_file() -> Option<PathBuf> {
    let state =
        std::env::var_os("XDG_STATE_HOME").map(PathBuf::from).filter(|path| path.is_absolute());
    Some(state.or_else(|| Some(std::env::home_dir()?.join(".local/state")))?.join("motif/history"))
}

impl Reader {
    pub fn new() -> Reader {
        let mode = if crate::console::wants_colour(&io::stdout()) {
            ColorMode::Enabled
        } else {
            ColorMode::Disabled
        };
        let config =
            Config::builder().completion_type(CompletionType::List).color_mode(mode).build();
        let mut editor =
            io::stdin().is_terminal().then(|| Editor::with_config(config).ok()).flatten();
        if let Some((editor, file)) = editor.as_mut().zip(history_file()) {
            // A session works without its history.
            let _ = file.parent().map(std::fs::create_dir_all);
            let _ = editor.load_history(&file);
        }
        Reader { editor, pending: String::new(), open_type: None }
    }

    pub fn is_interactive(&self) -> bool {
        self.editor.is_some()
    }

    /// The next phrase or command, or `None` at the end of the input. `names` are for completion.
    pub fn next(&mut self, names: impl FnOnce() -> BTreeSet<String>) -> Option<String> {
        if let Some(editor) = &mut self.editor {
            editor.set_helper(Some(Assistant { names: names(), earlier: String::new() }));
        }
        let mut may_end = true;
        let phrase = loop {
            if let Some(phrase) = may_end.then(|| self.take_phrase()).flatten() {
                break phrase;
            }
            let Some(line) = self.read_line() else {
                break Some(std::mem::take(&mut self.pending))
                    .filter(|rest| !rest.trim().is_empty())?;
            };
            may_end = self.is_interactive()
                || line.contains(";;")
                || self.pending.trim().is_empty()
                || line.trim_start().starts_with(':');
            self.pending.push_str(&line);
        };
        let phrase = self.continued(phrase);
        if let Some(editor) = &mut self.editor {
            let _ = editor.add_history_entry(phrase.trim());
            let _ = history_file().map(|file| editor.append_history(&file));
        }
        Some(phrase)
    }

    /// `phrase`, after the type declaration that it goes on with, if there is one. That is declared again.
    fn continued(&mut self, phrase: String) -> String {
        let first_word = |text: &str| text.split_whitespace().next().unwrap_or_default().to_owned();
        let goes_on = phrase.starts_with('|') || first_word(&phrase) == "and";
        let phrase = self.open_type.take().filter(|_| goes_on).unwrap_or_default() + &phrase;
        let is_open =
            self.is_interactive() && first_word(&phrase) == "type" && !phrase.ends_with(";;");
        self.open_type = is_open.then(|| phrase.clone());
        phrase
    }

    fn take_phrase(&mut self) -> Option<String> {
        self.pending.drain(..self.pending.len() - self.pending.trim_start().len());
        let first_line = self.pending.find('\n')? + 1;
        let length = match phrase_state(&self.pending) {
            _ if self.pending.starts_with(':') => first_line,
            Phrase::Ended(length) => length,
            Phrase::Blank => {
                self.pending.clear();
                return None;
            }
            Phrase::Complete if self.is_interactive() && first_line == self.pending.len() => {
                first_line
            }
            Phrase::Complete | Phrase::Unfinished => return None,
        };
        let rest = self.pending.split_off(length);
        Some(std::mem::replace(&mut self.pending, rest))
    }

    /// A line with its newline. Ctrl-C drops what has been typed of the phrase.
    fn read_line(&mut self) -> Option<String> {
        let Some(editor) = &mut self.editor else {
            let mut line = Vec::new();
            io::stdin().lock().read_until(b'\n', &mut line).ok().filter(|&count| count > 0)?;
            return Some(motif_frontend::decode_line(&line));
        };
        if let Some(assistant) = editor.helper_mut() {
            assistant.earlier.clone_from(&self.pending);
        }
        match editor.readline(if self.pending.trim().is_empty() { "# " } else { "  " }) {
            Ok(line) => Some(line + "\n"),
            Err(ReadlineError::Interrupted) => {
                self.pending.clear();
                Some(String::new())
            }
            Err(_) => None,
        }
    }
}
