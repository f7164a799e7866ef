//! `show`: the text of a value, of any depth, without recursion.

use super::{Inspect, Layer, Parts};
use crate::host::big;
use crate::ppc::Combinator;
use crate::spelling::{float_text, quote};
use crate::{Ctor, Form};

pub struct Printer<'a, I: Inspect> {
    values: &'a I,
    text: Vec<u8>,
    tasks: Vec<Task<'a, I::Value>>,
    bounds: Bounds,
    /// The first value met that was not evaluated.
    delayed: Option<I::Value>,
    /// Whether to spell out `both` and `either`, as an explanation does.
    opens_patterns: bool,
    /// Whether to write all patterns and data as a program would.
    is_source: bool,
}

/// What lies beyond a bound is printed as `...`.
#[derive(Clone, Copy)]
struct Bounds {
    depth: usize,
    items: usize,
    bytes: usize,
}

const PREVIEW: Bounds = Bounds { depth: 20, items: 100, bytes: 4000 };
const SOURCE: Bounds = Bounds { depth: 1000, items: 10_000, bytes: 1 << 20 };
const BRIEF: Bounds = Bounds { depth: 12, items: 24, bytes: 1000 };

enum Task<'a, V> {
    Text(&'a str),
    /// A string, without its quotes.
    Name(V),
    Value {
        value: V,
        depth: usize,
        as_argument: bool,
    },
}

impl<'a, I: Inspect> Printer<'a, I> {
    /// The whole text, unless it has more than `limit` bytes.
    pub fn show(values: &'a I, value: &I::Value, limit: usize) -> Option<Vec<u8>> {
        let bounds = Bounds { depth: usize::MAX, items: limit / 16, bytes: limit };
        let mut printer = Printer::start(values, value, bounds);
        while let Some(task) = printer.tasks.pop() {
            printer.perform(task);
            if printer.text.len() + printer.tasks.len() * size_of::<Task<I::Value>>() > limit {
                return None;
            }
        }
        Some(printer.text)
    }

    /// The bounded text, or a delayed value to evaluate before asking again.
    pub fn preview(values: &'a I, value: &I::Value) -> Result<Vec<u8>, I::Value> {
        let printer = Printer::start(values, value, PREVIEW).finish();
        printer.delayed.map_or(Ok(printer.text), Err)
    }

    /// The same, for a pattern as it would be written.
    pub fn source(values: &'a I, value: &I::Value) -> Result<Vec<u8>, I::Value> {
        let start = Printer::start(values, value, SOURCE);
        let printer = Printer { opens_patterns: true, is_source: true, ..start }.finish();
        printer.delayed.map_or(Ok(printer.text), Err)
    }

    /// A short text for a message.
    pub fn brief(values: &'a I, value: &I::Value) -> String {
        String::from_utf8_lossy(&Printer::start(values, value, BRIEF).finish().text).into_owned()
    }

    pub fn brief_pattern(values: &'a I, value: &I::Value) -> String {
        let printer = Printer { opens_patterns: true, ..Printer::start(values, value, BRIEF) };
        String::from_utf8_lossy(&printer.finish().text).into_owned()
    }

    fn start(values: &'a I, value: &I::Value, bounds: Bounds) -> Self {
        let tasks = vec![Task::Value { value: value.clone(), depth: 0, as_argument: false }];
        Printer {
            values,
            text: Vec::new(),
            tasks,
            bounds,
            delayed: None,
            opens_patterns: false,
            is_source: false,
        }
    }

    fn finish(mut self) -> Self {
        while let Some(task) = self.tasks.pop() {
            self.perform(task);
        }
        self
    }

    fn perform(&mut self, task: Task<'a, I::Value>) {
        match task {
            Task::Text(text) => self.put(text),
            Task::Name(name) => match self.values.layer(&name) {
                Layer::String(bytes) => self.text.extend(&*bytes),
                _ => self.value(name, 0, false),
            },
            Task::Value { depth, .. } if depth > self.bounds.depth => self.put("..."),
            Task::Value { .. } if self.text.len() > self.bounds.bytes => self.put("..."),
            Task::Value { value, depth, as_argument } => {
                // The parts are scheduled in reading order, then turned round for the stack.
                let first = self.tasks.len();
                self.value(value, depth + 1, as_argument);
                self.tasks[first..].reverse();
            }
        }
    }

    fn put(&mut self, text: &str) {
        self.text.extend(text.as_bytes());
    }

    fn value(&mut self, value: I::Value, depth: usize, as_argument: bool) {
        let symbols = self.values.symbols();
        match self.values.layer(&value) {
            Layer::Int(int) => self.number(&int.to_string(), as_argument),
            Layer::Float(float) => self.number(&float_text(float), as_argument),
            Layer::Char(char) => quote(&[char], b'\'', &mut self.text),
            Layer::String(bytes) => {
                let shown = bytes.len().min(self.bounds.bytes);
                quote(&bytes[..shown], b'"', &mut self.text);
                self.put(if shown < bytes.len() { "..." } else { "" });
            }
            Layer::Data(ctor, parts) => self.data(ctor, parts, depth, as_argument),
            Layer::Compound(head, parts) => {
                let head = Task::Value { value: head, depth, as_argument: true };
                self.application(head, parts, depth, as_argument);
            }
            Layer::Array(items) => self.sequence(["[|", "; ", "|]"], items, depth),
            Layer::Function => self.put("<fun>"),
            Layer::Fail => self.put("fail"),
            Layer::Wildcard => self.put("_"),
            Layer::Matchable(name) => self.put(&format!("?{}", symbols.text(name))),
            Layer::Both(left, right) if self.opens_patterns => {
                self.application(
                    Task::Text(if self.is_source { "Pattern.both" } else { "both" }),
                    Parts::from_iter([left, right]),
                    depth,
                    as_argument,
                );
            }
            Layer::Either(left, right) if self.opens_patterns => {
                self.sequence(["(", " | ", ")"], [left, right], depth);
            }
            Layer::Combined(combinator, sides) if self.is_source => {
                self.combined(combinator, sides, depth, as_argument)
            }
            Layer::Both(..) | Layer::Either(..) | Layer::Combined(..) => self.put("<pattern>"),
            Layer::Delayed => {
                self.delayed.get_or_insert(value);
                self.put("<delayed>");
            }
        }
    }

    fn combined(
        &mut self,
        combinator: Combinator,
        sides: Parts<I::Value>,
        depth: usize,
        as_argument: bool,
    ) {
        let name = |name: &'a str| Task::Text(name);
        let (head, arguments) = match (combinator, self.values.layer(&sides[0])) {
            (Combinator::Named | Combinator::Defined, Layer::Delayed) => {
                return self.value(sides[0].clone(), depth, as_argument);
            }
            (Combinator::Named, Layer::String(name)) if is_identifier(&name) => {
                return self.text.extend([b"?", &*name].concat());
            }
            (Combinator::Named, _) => (name("Rule.var"), sides[..1].into()),
            (Combinator::Defined, Layer::Data(_, mut parts)) => {
                (Task::Name(parts.remove(0)), parts)
            }
            (Combinator::Choice, _) => (name("Search.choice"), sides),
            (Combinator::View, _) => match self.values.layer(&sides[1]) {
                Layer::Data(Ctor::TRUE, _) => (name("Pattern.where"), sides[..1].into()),
                _ => (name("Pattern.view"), sides),
            },
            (Combinator::Test, _) => return self.put("<test>"),
            _ => return self.put("<pattern>"),
        };
        self.application(head, arguments, depth, as_argument)
    }

    fn number(&mut self, text: &str, as_argument: bool) {
        if as_argument && text.starts_with('-') {
            self.put(&format!("({text})"))
        } else {
            self.put(text)
        }
    }

    fn data(&mut self, ctor: Ctor, mut parts: Parts<I::Value>, depth: usize, as_argument: bool) {
        let symbols = self.values.symbols();
        let constructor = &symbols[ctor];
        let full = parts.len() == constructor.arity as usize;
        parts.drain(..usize::from(constructor.is_local).min(parts.len()));
        match &constructor.form {
            _ if ctor == Ctor::INT64
                && let Some(int) = super::int64(self.values, &parts) =>
            {
                self.number(&format!("{int}L"), as_argument)
            }
            _ if ctor == Ctor::INT32
                && full
                && let Layer::Int(int) = self.values.layer(&parts[0]) =>
            {
                self.number(&format!("{int}l"), as_argument)
            }
            _ if ctor == Ctor::Z && full => match self.values.layer(&parts[1]) {
                Layer::String(bytes) => {
                    let [open, close] = if as_argument { ["(", ")"] } else { ["", ""] };
                    let digits = big::to_text(&bytes, self.bounds.bytes);
                    self.put(&format!("{open}Z.of_string \"{digits}\"{close}"))
                }
                _ => {
                    self.application(Task::Text("Z.of_int"), parts[1..].into(), depth, as_argument)
                }
            },
            _ if ctor == Ctor::BYTES => {
                self.application(Task::Text("Bytes.of_string"), parts, depth, as_argument)
            }
            _ if full && ctor == Ctor::CONS => self.list(parts, depth, as_argument),
            Form::Tuple if full => self.sequence(["(", ", ", ")"], parts, depth),
            Form::Record(fields) if full => {
                for (index, (field, value)) in fields.iter().zip(parts).enumerate() {
                    let lead = if index == 0 { "{" } else { "; " };
                    self.tasks
                        .extend([lead, symbols.field_name(field.field), " = "].map(Task::Text));
                    self.tasks.push(Task::Value { value, depth, as_argument: false });
                }
                self.tasks.push(Task::Text("}"));
            }
            Form::Record(_) => {
                let enclosed = as_argument && !parts.is_empty();
                self.put(&format!("{}{{{}}}", if enclosed { "(" } else { "" }, constructor.name));
                self.application(Task::Text(""), parts, depth, false);
                self.tasks.push(Task::Text(if enclosed { ")" } else { "" }));
            }
            _ if self.is_source && full && parts.len() > 1 => {
                self.put(&format!("{}{} ", if as_argument { "(" } else { "" }, constructor.name));
                self.sequence(["(", ", ", if as_argument { "))" } else { ")" }], parts, depth)
            }
            _ => self.application(Task::Text(&constructor.name), parts, depth, as_argument),
        }
    }

    fn application(
        &mut self,
        head: Task<'a, I::Value>,
        parts: Parts<I::Value>,
        depth: usize,
        as_argument: bool,
    ) {
        let enclosed = as_argument && !parts.is_empty();
        if enclosed {
            self.tasks.push(Task::Text("("));
        }
        self.tasks.push(head);
        for value in parts {
            self.tasks.extend([Task::Text(" "), Task::Value { value, depth, as_argument: true }]);
        }
        if enclosed {
            self.tasks.push(Task::Text(")"));
        }
    }

    fn sequence(
        &mut self,
        [open, between, close]: [&'a str; 3],
        items: impl IntoIterator<Item = I::Value>,
        depth: usize,
    ) {
        self.put(open);
        for (index, value) in items.into_iter().enumerate() {
            if index > 0 {
                self.tasks.push(Task::Text(between));
            }
            if index == self.bounds.items {
                self.tasks.push(Task::Text("..."));
                break;
            }
            self.tasks.push(Task::Value { value, depth, as_argument: false });
        }
        self.tasks.push(Task::Text(close));
    }

    /// A chain of `::` is a list if it ends in `[]`, and else plain data.
    fn list(&mut self, cell: Parts<I::Value>, depth: usize, as_argument: bool) {
        let (mut items, mut rest) = (vec![cell[0].clone()], cell[1].clone());
        while items.len() <= self.bounds.items {
            match self.values.layer(&rest) {
                Layer::Data(Ctor::CONS, cell) if cell.len() == 2 => {
                    items.push(cell[0].clone());
                    rest = cell[1].clone();
                }
                Layer::Data(Ctor::NIL, none) if none.is_empty() => break,
                _ => return self.open_list(items, rest, depth, as_argument),
            }
        }
        self.sequence(["[", "; ", "]"], items, depth);
    }

    fn open_list(&mut self, items: Vec<I::Value>, rest: I::Value, depth: usize, as_argument: bool) {
        if self.is_source {
            self.put(if as_argument { "(" } else { "" });
            for value in items {
                let as_argument = matches!(self.values.layer(&value), Layer::Data(Ctor::CONS, _));
                self.tasks.extend([Task::Value { value, depth, as_argument }, Task::Text(" :: ")]);
            }
            let close = Task::Text(if as_argument { ")" } else { "" });
            return self
                .tasks
                .extend([Task::Value { value: rest, depth, as_argument: false }, close]);
        }
        let unclosed = items.len() - usize::from(!as_argument);
        for (index, value) in items.into_iter().enumerate() {
            let lead = if index > 0 || as_argument { "((::) " } else { "(::) " };
            self.tasks.extend([
                Task::Text(lead),
                Task::Value { value, depth, as_argument: true },
                Task::Text(" "),
            ]);
        }
        self.tasks.push(Task::Value { value: rest, depth, as_argument: true });
        self.tasks.extend((0..unclosed).map(|_| Task::Text(")")));
    }
}

fn is_identifier(name: &[u8]) -> bool {
    let is_inner = |byte: &u8| byte.is_ascii_alphanumeric() || b"_'".contains(byte);
    name.first().is_some_and(|first| !first.is_ascii_digit()) && name.iter().all(is_inner)
}
