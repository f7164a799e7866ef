//! The text form of PPC_EM, as `motif emit --stage em` and `--stage opt` print it.

use super::{
    Atom, Block, Const, FuncId, Function, Graph, Instr, Key, Op, Program, Raising, Service, Solve,
    Transfer, atoms,
};
use crate::ppc::Literal;
use crate::ppc::literal_text;
use crate::report::Wanted;
use crate::{Shape, Symbols};
use std::fmt::Write;

pub fn print(id: FuncId, function: &Function, program: &Program, symbols: &Symbols) -> String {
    let printer = Printer { program, symbols };
    let mut text =
        format!("function {}.{id}({})\n", function.label, printer.list(&atoms(function.params())));
    for (index, id) in Graph::of(function).order.into_iter().enumerate() {
        let block = &function.blocks[id];
        let _ = match block.params.len() {
            _ if index == 0 => Ok(()),
            0 => writeln!(text, "  {id}:"),
            _ => writeln!(text, "  {id}({}):", printer.list(&atoms(&block.params))),
        };
        for line in block.body.iter().map(|instr| printer.instr(instr)).chain([printer.exit(block)])
        {
            let _ = match line.split_once('\t') {
                Some((code, rule)) => writeln!(text, "    {code:<60} ; {rule}"),
                None => writeln!(text, "    {line}"),
            };
        }
    }
    text
}

struct Printer<'a> {
    program: &'a Program,
    symbols: &'a Symbols,
}

impl Printer<'_> {
    fn list(&self, atoms: &[Atom]) -> String {
        self.list_at(atoms, 0)
    }

    fn list_at(&self, atoms: &[Atom], depth: usize) -> String {
        atoms.iter().map(|&atom| self.atom(atom, depth)).collect::<Vec<_>>().join(", ")
    }

    fn atom(&self, atom: Atom, depth: usize) -> String {
        const MAX_DEPTH: usize = 4;
        let constant = match atom {
            Atom::Var(var) => return var.to_string(),
            Atom::Int(int) => return int.to_string(),
            Atom::Raw(bits) => return format!("#{:?}", f64::from_bits(bits)),
            Atom::Const(_) if depth > MAX_DEPTH => return "…".to_owned(),
            Atom::Const(id) => &self.program.constants[id],
        };
        let head = match constant {
            Const::Float(bits) => literal_text(&Literal::Float(f64::from_bits(*bits))),
            Const::Char(char) => literal_text(&Literal::Char(*char)),
            Const::String(bytes) => literal_text(&Literal::String(bytes.clone())),
            Const::Pack(_) => "pack".to_owned(),
            Const::Opaque(kinds) => format!("<{kinds}>"),
            Const::Data(shape, _) | Const::Record(shape, _) => {
                self.symbols[shape.ctor].name.to_string()
            }
            Const::Closure(function, _) | Const::Delay(function, _) => self.function(*function),
            Const::Combined(combinator, _) => combinator.name().to_owned(),
            Const::Wildcard => "_".to_owned(),
            Const::Absent => "∅".to_owned(),
            Const::Fail => lower(constant),
        };
        if constant.parts().is_empty() {
            head
        } else {
            format!("{head}[{}]", self.list_at(constant.parts(), depth + 1))
        }
    }

    fn function(&self, id: FuncId) -> String {
        format!("{}.{id}", self.program.functions[id].label)
    }

    fn shape(&self, shape: Shape) -> String {
        format!("{}{}", self.symbols[shape.ctor].name, " • _".repeat(shape.count as usize))
    }

    /// A tab separates the instruction from the rule of the paper that it performs.
    fn instr(&self, instr: &Instr) -> String {
        let (result, args) = (instr.result, self.list(&instr.args));
        let name = |shape: Shape| &self.symbols[shape.ctor].name;
        let op = match instr.op {
            Op::Note(index) => return self.program.notes[index].replace("{}", &args),
            Op::Force => return format!("{result} = eval {args}"),
            Op::Field(shape, index) => {
                return format!("{result} = split {args} as {}.{index}\tm: compound", name(shape));
            }
            Op::Prefix | Op::Last => {
                return format!("{result} = split {args} as {}\tm: compound", lower(instr.op));
            }
            Op::Construct(shape) => {
                return format!("{result} = {} • {}\t•", name(shape), args.replace(", ", " • "));
            }
            Op::Call(callee) if let Some(solve) = &self.program.functions[callee].solve => {
                return format!("{result} = {}", self.solve(solve, &instr.args));
            }
            Op::Combine(combinator) => combinator.name().to_owned(),
            Op::Expect(Wanted::Operand(kind)) => format!("expect {}", lower(kind)),
            Op::Expect(wanted) => format!("expect {}", lower(wanted)),
            Op::Is(kinds) => format!("is {kinds}"),
            Op::Assume(kinds) => format!("assume {kinds}"),
            Op::Narrow(shape) => format!("assume {}", self.shape(shape)),
            Op::Record(shape) | Op::FloatRecord(shape) => format!("record {}", name(shape)),
            Op::Load(shape, index) | Op::LoadFloat(shape, index) => {
                format!("load {}.{index}", name(shape))
            }
            Op::Store(shape, index) | Op::StoreFloat(shape, index) => {
                format!("store {}.{index}", name(shape))
            }
            Op::Matchable(binder) => {
                return format!("{result} = fresh ?{}", self.symbols.text(binder));
            }
            Op::Global(global) => format!("global {}", self.symbols.text(global)),
            Op::SetGlobal(global) => format!("define {}", self.symbols.text(global)),
            Op::Closure(code) => format!("closure {}", self.function(code)),
            Op::Delay(code) => format!("delay {}", self.function(code)),
            Op::Call(callee) => format!("call {}", self.function(callee)),
            Op::Compare(Some(test)) => format!("compare.{}", lower(test)),
            Op::Compare(None) => "compare".to_owned(),
            Op::Service(Service::Prim(prim)) => format!("runtime {}", lower(prim)),
            Op::Service(service) => format!("runtime {}", lower(service)),
            op => lower(op),
        };
        format!("{result} = {op} {args}").trim_end().to_owned()
    }

    fn exit(&self, block: &Block) -> String {
        let (targets, args) = (&block.exit.targets, self.list(&block.exit.args));
        match &block.exit.transfer {
            Transfer::Unreachable => "unreachable".to_owned(),
            Transfer::Jump if args.is_empty() => format!("jump {}", targets[0]),
            Transfer::Jump => format!("jump {}({args})", targets[0]),
            Transfer::Return => format!("return {args}"),
            Transfer::Switch(keys) if keys[..] == [(Key::TRUE, 0)] => {
                format!("if {args} then {} else {}", targets[0], targets[1])
            }
            Transfer::Switch(keys) => {
                let arms: String = keys
                    .iter()
                    .map(|&(key, target)| format!("{} → {}, ", self.key(key), targets[target]))
                    .collect();
                format!("test {args}: {arms}else {}\tm: constructor", targets[targets.len() - 1])
            }
            Transfer::Raise(Raising::NoCase(..)) => format!("raise Match_failure {args}"),
            Transfer::Raise(Raising::Wrong(_)) => format!("raise Type_error {args}"),
            Transfer::Raise(_) => format!("raise {args}"),
            Transfer::Try(callee) => format!(
                "try {}({args}) → {}, raised {}",
                self.function(*callee),
                targets[0],
                targets[1]
            ),
        }
    }

    fn solve(&self, solve: &Solve, args: &[Atom]) -> String {
        let (subject, given, mut captured) = solve.split(args);
        let theta: Vec<&str> = solve.binders.iter().map(|&name| self.symbols.text(name)).collect();
        let mut text = format!(
            "solve ⟨{} | ∅ | ({}, {}({}))⟩",
            if theta.is_empty() { "∅".to_owned() } else { theta.join(" ") },
            self.atom(*subject, 0),
            self.function(solve.pattern),
            self.list(given),
        );
        for step in &solve.steps {
            let own = captured.split_off(..step.captured).unwrap_or_default();
            let _ = write!(text, " → {}({})", self.function(step.function), self.list(own));
        }
        text + "\tm at run time, and r: check dom(σ) = θ, for each way"
    }

    fn key(&self, key: Key) -> String {
        match key {
            Key::Shape(shape) => self.shape(shape),
            Key::Int(int) => int.to_string(),
            Key::Char(char) => literal_text(&Literal::Char(char)),
            Key::Boxed(id) => self.atom(Atom::Const(id), 0),
            Key::Arity(arity) => format!("closure/{arity}"),
            Key::Combined(combinator) => combinator.name().to_owned(),
        }
    }
}

/// `IsBound` as `is_bound`, `Int(Add)` as `int.add`.
fn lower(item: impl std::fmt::Debug) -> String {
    let mut text = String::new();
    for char in format!("{item:?}").chars().filter(|&char| char != ')') {
        if char.is_uppercase() && text.ends_with(char::is_alphanumeric) {
            text.push('_');
        }
        text.push(if char == '(' { '.' } else { char.to_ascii_lowercase() });
    }
    text
}
