//! `match%all`.

use super::dynamic::Accepting;
use super::{Destination, Lowerer};
use crate::em::CELL;
use crate::em::{Atom, Op};
use crate::ppc::{Match, Ways};
use crate::{EveryWay, Name};

impl Lowerer<'_> {
    pub(super) fn every_way(&mut self, matching: &Match) -> Atom {
        let subject = self.term(&matching.subject);
        if matching.ways == Ways::AllDelayed {
            return self.every_way_delayed(matching, subject);
        }
        let items = self.emit(Op::Record(CELL), &[Atom::NIL]);
        for case in &matching.cases {
            self.builder().place = matching.origin.place;
            self.begin(subject, case);
            self.dynamic_case(subject, case, Accepting::Onto(items), false);
        }
        let reversed = self.emit(Op::Load(CELL, 0), &[items]);
        self.call_library(|it| it.reverse, &[reversed])
    }

    pub(super) fn call_library(&mut self, entry: fn(EveryWay) -> Name, args: &[Atom]) -> Atom {
        let entries = self.symbols.every_way.expect("they are read for the first `match%all`");
        let function = self.lookup((entry(entries), false));
        self.apply(function, args)
    }

    /// Each case is a function that puts its items before the delayed items of the later ones.
    fn every_way_delayed(&mut self, matching: &Match, subject: Atom) -> Atom {
        let mut items = Atom::NIL;
        for (index, case) in matching.cases.iter().enumerate().rev() {
            let (function, mut args) = self.lift("ways", &[], |this| {
                let params = this.builder().inputs(2);
                let (subject, rest) = (params[0], params[1]);
                this.builder().place = matching.origin.place;
                this.begin(subject, case);
                this.dynamic_case(subject, case, Accepting::Before(rest), false);
                this.deliver(rest, Destination::Return);
            });
            args.extend([subject, items]);
            self.builder().place = matching.origin.place;
            items =
                self.emit(if index == 0 { Op::Call(function) } else { Op::Delay(function) }, &args);
        }
        items
    }
}
