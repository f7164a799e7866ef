//! The bits that a subject's signature must have, if the version of a case is to do anything but fail.
//!
//! The version's code is followed with its real keys and an unknown subject, as far as it only tests.
//! So refusing a subject that lacks a bit skips nothing that could be observed.

use crate::native::codegen::{Path, Probes, Reading, text_reading};
use crate::native::memory::Memory;
use crate::native::value::{Word, shape_tag, tag};
use cranelift::codegen::entity::SecondaryMap;
use motif_ir::Symbols;
use motif_ir::em::{
    Atom, BlockId, Const, Effect, FuncId, Function, Instr, Key, Kinds, Op, Program, Transfer, Var,
};
use motif_ir::ppc::Comparison;

const MAX_BLOCKS: usize = 200;
const MAX_PATH: usize = 4;
/// What code that always fails needs.
const IMPOSSIBLE: u64 = u64::MAX;

#[derive(Clone, Default)]
enum Seen {
    #[default]
    Unknown,
    Known(Word),
    Text(u64),
    Part(Path),
    /// A bool that is only true of subjects with this bit.
    Test(u64),
}

pub struct Needs<'a> {
    pub probes: &'a mut Probes,
    pub program: &'a Program,
    pub symbols: &'a Symbols,
    pub memory: &'a Memory,
}

struct Walk<'a> {
    context: Needs<'a>,
    function: &'a Function,
    values: SecondaryMap<Var, Seen>,
    /// The parts whose tags have been tested on the way here.
    tags: Vec<(Path, u64)>,
    fuel: usize,
}

impl Needs<'_> {
    /// `version` takes the subject, and then the keys.
    pub fn of(self, version: FuncId, keys: &[Word]) -> u64 {
        let function = &*self.program.functions[version];
        let given = std::iter::once(Seen::Part(Path::new())).chain(keys.iter().copied().map(Seen::Known));
        let mut values = SecondaryMap::new();
        function.params().iter().zip(given).for_each(|(&param, seen)| values[param] = seen);
        let mut walk = Walk { context: self, function, values, tags: Vec::new(), fuel: MAX_BLOCKS };
        walk.from(BlockId::ENTRY)
    }
}

impl Walk<'_> {
    fn from(&mut self, id: BlockId) -> u64 {
        let block = &self.function.blocks[id];
        let Some(fuel) = self.fuel.checked_sub(1) else { return 0 };
        self.fuel = fuel;
        for instr in &block.body {
            let Some(seen) = self.result(instr) else { return 0 };
            self.values[instr.result] = seen;
        }
        let args: Vec<Seen> = block.exit.args.iter().map(|&arg| self.seen(arg)).collect();
        match (&block.exit.transfer, &args[..]) {
            (Transfer::Return, [Seen::Known(Word::FALSE)]) => IMPOSSIBLE,
            (Transfer::Return, [Seen::Test(bit)]) => *bit,
            (Transfer::Jump, _) => {
                let target = block.exit.targets[0];
                let params = &self.function.blocks[target].params;
                params.iter().zip(args).for_each(|(&param, seen)| self.values[param] = seen);
                self.from(target)
            }
            (Transfer::Switch(keys), [subject]) => self.switch(subject, keys, &block.exit.targets),
            _ => 0,
        }
    }

    fn switch(&mut self, subject: &Seen, keys: &[(Key, usize)], targets: &[BlockId]) -> u64 {
        let default = targets.len() - 1;
        if let Seen::Known(word @ (Word::TRUE | Word::FALSE)) = *subject {
            let own = if word == Word::TRUE { Key::TRUE } else { Key::FALSE };
            let chosen = keys.iter().find(|(key, _)| *key == own).map_or(default, |(_, it)| *it);
            return self.from(targets[chosen]);
        }
        let mut needs = IMPOSSIBLE;
        // A loop gives variables new values, which the next branch must not see.
        let values = self.values.clone();
        for (key, target) in keys.iter().map(|&(key, it)| (Some(key), it)).chain([(None, default)]) {
            let tested = self.tags.len();
            if let (Seen::Part(path), Some(Key::Shape(shape))) = (subject, key) {
                self.tags.push((path.clone(), shape_tag(self.context.symbols, shape)));
            }
            let later = self.from(targets[target]);
            self.tags.truncate(tested);
            self.values.clone_from(&values);
            let is_true = key.map_or(keys.iter().any(|it| it.0 == Key::FALSE), |it| it == Key::TRUE);
            needs &= later
                | match (subject, key) {
                    _ if later == IMPOSSIBLE => 0,
                    (Seen::Test(bit), _) if is_true => *bit,
                    (Seen::Part(path), Some(key)) => self.bit_of_key(path, key),
                    _ => 0,
                };
            if needs == 0 {
                break;
            }
        }
        needs
    }

    fn bit_of_key(&mut self, path: &Path, key: Key) -> u64 {
        let (reading, found) = match key {
            Key::Shape(shape) => (Reading::Tag, shape_tag(self.context.symbols, shape)),
            Key::Int(int) => (Reading::Whole, Word::int(int).0),
            Key::Char(char) => (Reading::Whole, Word::char(char).0),
            Key::Boxed(id) if let Const::String(bytes) = &self.context.program.constants[id] => {
                (Reading::Text, text_reading(bytes))
            }
            Key::Boxed(_) | Key::Arity(_) => return 0,
        };
        self.context.probes.bit(path, reading, found)
    }

    fn seen(&self, atom: Atom) -> Seen {
        match (atom, self.context.program.constants.get(atom)) {
            (Atom::Var(var), _) => self.values[var].clone(),
            (Atom::Int(int), _) => Seen::Known(Word::int(int)),
            (_, Some(Const::Char(char))) => Seen::Known(Word::char(*char)),
            (_, Some(Const::String(bytes))) => Seen::Text(text_reading(bytes)),
            (_, Some(Const::Data(shape, _))) if shape.count == 0 => {
                Seen::Known(Word::bare(self.context.symbols, shape.ctor))
            }
            _ => Seen::Unknown,
        }
    }

    /// `None` if `instr` may have an effect.
    fn result(&mut self, instr: &Instr) -> Option<Seen> {
        let args: Vec<Seen> = instr.args.iter().map(|&arg| self.seen(arg)).collect();
        let Needs { program, symbols, memory, .. } = self.context;
        let kinds = |index: usize| self.function.kinds_of(instr.args[index], &program.constants);
        let is_evaluated = |index: usize| !program.has_delays || !kinds(index).meets(Kinds::THUNK);
        Some(match (instr.op, &args[..]) {
            (Op::Assume(_) | Op::Narrow(_) | Op::Made(_), [same, ..]) => same.clone(),
            (Op::Force | Op::Peek, [same]) if is_evaluated(0) => same.clone(),
            (Op::Field(shape, index), [Seen::Part(path)]) => {
                let tag = shape_tag(symbols, shape);
                let is_probed = path.len() < MAX_PATH && self.tags.contains(&(path.clone(), tag));
                if is_probed { Seen::Part([path, &[(tag, index)][..]].concat()) } else { Seen::Unknown }
            }
            (Op::Is(kinds), [Seen::Known(word)]) if word.tag() != tag::THUNK => {
                Seen::Known(Word::bool(memory.map.kinds(*word).within(kinds)))
            }
            (Op::Field(..) | Op::Side(_) | Op::Unpack(_), [Seen::Known(word)]) => {
                self.part(instr.op, *word).map_or(Seen::Unknown, Seen::Known)
            }
            (Op::WordTest(Comparison::Eq), [one, other]) => self.equality(one, other, false),
            (Op::Compare(Some(Comparison::Eq)), [one, other])
                if (0..2).all(|index| kinds(index).within(Kinds::WORD_OR_STRING)) =>
            {
                self.equality(one, other, true)
            }
            _ if instr.effect() <= Effect::Reads => Seen::Unknown,
            _ => return None,
        })
    }

    /// Both sides of an unknown test are followed, so `word` may not be what `take` expects.
    fn part(&self, take: Op, word: Word) -> Option<Word> {
        let index = match take {
            Op::Field(shape, index) if self.context.memory.shape(word) == Some(shape) => index,
            Op::Side(index) if word.combinator().is_some() => index,
            Op::Unpack(index) if word.is_function() && index + 1 < word.code().1 => index + 1,
            _ => return None,
        };
        Some(word.get(index))
    }

    fn equality(&mut self, one: &Seen, other: &Seen, reads_strings: bool) -> Seen {
        let ((Seen::Part(path), known) | (known, Seen::Part(path))) = (one, other) else {
            return Seen::Unknown;
        };
        let (reading, found) = match *known {
            Seen::Known(word) if self.context.memory.map.kinds(word).within(Kinds::WORD) => {
                (Reading::Whole, word.0)
            }
            Seen::Known(word) if reads_strings && word.tag() == tag::STRING => {
                (Reading::Text, text_reading(word.bytes()))
            }
            Seen::Text(found) if reads_strings => (Reading::Text, found),
            _ => return Seen::Unknown,
        };
        Seen::Test(self.context.probes.bit(path, reading, found))
    }
}
