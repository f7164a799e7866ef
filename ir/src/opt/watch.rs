//! What happens around each pass: `motif emit --pass` sees it, and a debug build verifies its result.

use super::Context;
use crate::em::{FuncId, Function, print, verify};
use std::rc::Rc;

/// A pass, and the text of the user's functions before and after each time that it changed one.
pub struct Watch {
    pub pass: &'static str,
    pub changes: Vec<[String; 2]>,
}

impl Watch {
    /// Each pass, with the other name that `--pass` accepts for it.
    pub const PASSES: [(&str, Option<&str>); 17] = [
        ("cheap_eagerness", Some("speculate")),
        ("cleanup", Some("tidy")),
        ("decide", None),
        ("jump_threading", Some("thread")),
        ("load_elimination", Some("reuse")),
        ("local_handlers", Some("handlers")),
        ("loop_peeling", Some("first_turn")),
        ("returned_exceptions", Some("throws")),
        ("scalar_replacement", Some("cells")),
        ("simplify", None),
        ("sink", None),
        ("split", None),
        ("strictness", Some("strict")),
        ("tail_recursion", Some("loops")),
        ("thunk_inlining", Some("relay")),
        ("unbox", None),
        ("walks", None),
    ];
}

impl Context<'_> {
    pub(super) fn pass(
        &mut self,
        name: &str,
        id: FuncId,
        function: &mut Rc<Function>,
        pass: impl FnOnce(&mut Self, &mut Rc<Function>) -> bool,
    ) -> bool {
        let text = |cx: &Self, function: &Function| print(id, function, cx.program, cx.symbols);
        let is_watched =
            function.from_user && self.state.watch.as_ref().is_some_and(|it| it.pass == name);
        let before = is_watched.then(|| text(self, function));
        let changed = pass(self, function);
        if let Some(change) = before.map(|before| [before, text(self, function)])
            && let Some(watch) = self.state.watch.as_mut().filter(|_| change[0] != change[1])
        {
            watch.changes.push(change);
        }
        if cfg!(debug_assertions)
            && changed
            && let Err(fault) = verify(function, self.program)
        {
            panic!("after {name}: {fault}\n{}", text(self, function));
        }
        changed
    }
}
