//! Cutting a module of the library into items, by how its lines start and without parsing it.

use super::scope::Space;

/// An item, with the doc comment and the `val` lines before it.
#[derive(Default)]
pub struct Piece {
    pub text: &'static str,
    /// The values, the module or the signature that it defines, each with whether it is public.
    pub names: Vec<(Space, &'static str, bool)>,
}

pub fn pieces(text: &'static str) -> Vec<Piece> {
    let (mut pieces, mut stated) = (Vec::<Piece>::new(), Vec::new());
    let (mut start, mut has_item, mut is_type) = (0, true, false);
    for line_start in
        std::iter::once(0).chain(memchr::memchr_iter(b'\n', text.as_bytes()).map(|at| at + 1))
    {
        let line = &text[line_start..];
        let (keyword, rest) = first_word(line);
        let is_item = matches!(
            keyword,
            "let" | "type" | "exception" | "module" | "[@@@recent]" | "[@@@recent"
        );
        if is_item || matches!(keyword, "(**" | "val") {
            if has_item {
                if let Some(last) = pieces.last_mut() {
                    last.text = &text[start..line_start];
                }
                pieces.push(Piece { text: line, names: Vec::new() });
                stated.clear();
                (start, is_type) = (line_start, false);
            }
            has_item = is_item;
        }
        let Some(piece) = pieces.last_mut().filter(|_| !is_type) else { continue };
        match keyword {
            "type" => is_type = true,
            "val" => stated.push(name_in(rest)),
            "let" | "and" => {
                let name = name_in(rest);
                piece.names.push((Space::Value, name, stated.contains(&name)));
            }
            "module" => {
                let (space, rest) = match rest.strip_prefix("type ") {
                    Some(rest) => (Space::Signature, rest),
                    None => (Space::Module, rest),
                };
                piece.names.push((space, name_in(rest), piece.text.starts_with("(** ")));
            }
            _ => {}
        }
    }
    pieces
}

/// What `text` has before its first space or line break, and after it.
fn first_word(text: &'static str) -> (&'static str, &'static str) {
    match text.bytes().position(|byte| matches!(byte, b' ' | b'\n')) {
        Some(end) => (&text[..end], &text[end + 1..]),
        None => (text, ""),
    }
}

fn name_in(text: &'static str) -> &'static str {
    match first_word(text) {
        ("rec" | "(", rest) => name_in(rest),
        (name, _) => name,
    }
}
