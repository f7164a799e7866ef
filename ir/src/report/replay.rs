//! Finding why no case of a match fitted, once the program has ended.
//!
//! The engine hands over the subject and the patterns that the dynamic parts evaluated to. This
//! module replays each dynamic case on those values. It calls no function and forces no delay, so
//! no effect runs twice; where the replay meets a view, it can only say so.

use super::unequal::unequal;
use super::{Inspect, Layer, Parts, Printer};
use crate::ppc::{Combinator, Failure, Literal, Origin, Pattern};
use crate::reason::Reason;
use crate::{Ctor, Name, Place, Symbols};

/// A remark under an uncaught exception, about a place if it has one.
#[derive(Debug)]
pub struct Note {
    pub place: Place,
    pub text: String,
}

/// `witnesses` has an entry for each dynamic part: its pattern, if the attempt got that far.
pub fn explain<I: Inspect>(
    values: &I,
    origin: &Origin,
    subject: &I::Value,
    witnesses: &[Option<I::Value>],
) -> Vec<Note> {
    let brief = || Printer::brief(values, subject);
    let lines = match (origin.failure, values.layer(subject)) {
        (Failure::Unequal, Layer::Data(_, sides)) => unequal(values, &sides[0], &sides[1]),
        (Failure::Test, Layer::Data(Ctor::FALSE, _)) => vec!["it is false".to_owned()],
        (Failure::Test, _) => vec![format!("a test must be true or (), and this is {}", brief())],
        _ => vec![format!("no case matches the value {}", brief())],
    };
    let mut notes: Vec<Note> =
        lines.into_iter().map(|text| Note { place: Place::NONE, text }).collect();
    let mut rest = witnesses;
    for case in &origin.explained {
        let Some(witnesses) = rest.split_off(..case.parts) else { break };
        let nodes = Nodes { values, witnesses };
        let pattern = Node::Written(&case.pattern);
        let mut replay =
            Replay { nodes: &nodes, binders: &case.binders, bound: Vec::new(), fuel: 10_000 };
        let reason = replay
            .pair(&Node::Value(subject.clone()), &pattern)
            .err()
            .unwrap_or_else(|| replay.after_pairs());
        let text = format!(
            "this pattern evaluated to {}: {reason}",
            Printer::brief_pattern(&nodes, &pattern)
        );
        notes.push(Note { place: case.place, text });
    }
    notes
}

/// A value, or a written pattern seen as the value that it stands for.
#[derive(Clone)]
enum Node<'p, V> {
    Value(V),
    Written(&'p Pattern),
    /// Data without its last arguments, keeping this many.
    Prefix(Box<Node<'p, V>>, usize),
}

struct Nodes<'p, I: Inspect> {
    values: &'p I,
    witnesses: &'p [Option<I::Value>],
}

impl<'p, I: Inspect> Inspect for Nodes<'p, I> {
    type Value = Node<'p, I::Value>;

    fn layer(&self, node: &Self::Value) -> Layer<'_, Self::Value> {
        let written = |parts: &'p [Pattern]| parts.iter().map(Node::Written).collect();
        match node {
            Node::Value(value) => self.lift(value),
            Node::Prefix(whole, count) => match self.layer(whole) {
                Layer::Data(ctor, parts) => Layer::Data(ctor, parts[..*count].into()),
                Layer::Compound(head, _) if *count == 0 => self.layer(&head),
                Layer::Compound(head, parts) => Layer::Compound(head, parts[..*count].into()),
                atom => atom,
            },
            Node::Written(pattern) => match pattern {
                Pattern::Wildcard => Layer::Wildcard,
                Pattern::Bind(name) => Layer::Matchable(*name),
                Pattern::Literal(Literal::Int(int)) => Layer::Int(*int),
                Pattern::Literal(Literal::Float(float)) => Layer::Float(*float),
                Pattern::Literal(Literal::Char(char)) => Layer::Char(*char),
                Pattern::Literal(Literal::String(bytes)) => Layer::String(bytes[..].into()),
                Pattern::Data(ctor, parts) => Layer::Data(*ctor, written(parts)),
                Pattern::Compound(head, parts) => {
                    Layer::Compound(Node::Written(head), written(parts))
                }
                Pattern::Both(sides) => {
                    Layer::Both(Node::Written(&sides[0]), Node::Written(&sides[1]))
                }
                Pattern::Either(sides) => {
                    Layer::Either(Node::Written(&sides[0]), Node::Written(&sides[1]))
                }
                Pattern::Force(inner) => self.layer(&Node::Written(inner)),
                Pattern::Range(..) | Pattern::Array(_) | Pattern::Record(..) => {
                    Layer::Combined(Combinator::View, Parts::new())
                }
                Pattern::Computed(part) => match &self.witnesses[*part] {
                    Some(witness) => self.lift(witness),
                    // It was never reached, so all that is known is that it is a pattern.
                    None => Layer::Combined(Combinator::View, Parts::new()),
                },
            },
        }
    }

    fn symbols(&self) -> &Symbols {
        self.values.symbols()
    }
}

impl<'p, I: Inspect> Nodes<'p, I> {
    fn lift(&self, value: &I::Value) -> Layer<'_, Node<'p, I::Value>> {
        let all = |parts: Parts<I::Value>| parts.into_iter().map(Node::Value).collect();
        match self.values.layer(value) {
            Layer::Int(int) => Layer::Int(int),
            Layer::Float(float) => Layer::Float(float),
            Layer::Char(char) => Layer::Char(char),
            Layer::String(bytes) => Layer::String(bytes),
            Layer::Data(ctor, parts) => Layer::Data(ctor, all(parts)),
            Layer::Compound(head, parts) => Layer::Compound(Node::Value(head), all(parts)),
            Layer::Array(parts) => Layer::Array(all(parts)),
            Layer::Function => Layer::Function,
            Layer::Fail => Layer::Fail,
            Layer::Wildcard => Layer::Wildcard,
            Layer::Matchable(name) => Layer::Matchable(name),
            Layer::Both(left, right) => Layer::Both(Node::Value(left), Node::Value(right)),
            Layer::Either(left, right) => Layer::Either(Node::Value(left), Node::Value(right)),
            Layer::Combined(combinator, sides) => Layer::Combined(combinator, all(sides)),
            Layer::Delayed => Layer::Delayed,
        }
    }
}

struct Replay<'a, 'p, I: Inspect> {
    nodes: &'a Nodes<'p, I>,
    binders: &'a [Name],
    bound: Vec<Name>,
    /// Bounds the recursion on deep or cyclic patterns.
    fuel: usize,
}

impl<'p, I: Inspect> Replay<'_, 'p, I> {
    fn pair(
        &mut self,
        argument: &Node<'p, I::Value>,
        pattern: &Node<'p, I::Value>,
    ) -> Result<(), String> {
        let nodes = self.nodes;
        self.fuel = self.fuel.checked_sub(1).ok_or_else(|| sentence(Reason::Unknown, "", ""))?;
        let fail = |reason: Reason| {
            let wanted = Printer::brief_pattern(nodes, pattern);
            Err(sentence(reason, &wanted, &Printer::brief(nodes, argument)))
        };
        match (nodes.layer(argument), nodes.layer(pattern)) {
            (_, Layer::Wildcard) => Ok(()),
            (_, Layer::Matchable(name)) if self.bound.contains(&name) => fail(Reason::Repeated),
            (_, Layer::Matchable(name)) if self.binders.contains(&name) => {
                self.bound.push(name);
                Ok(())
            }
            (_, Layer::Function | Layer::Fail) => fail(Reason::Function),
            (_, Layer::Both(left, right)) => {
                self.pair(argument, &left).and_then(|()| self.pair(argument, &right))
            }
            (_, Layer::Either(left, right)) => {
                let before = self.bound.len();
                self.pair(argument, &left).or_else(|_| {
                    self.bound.truncate(before);
                    self.pair(argument, &right)
                })
            }
            (_, Layer::Combined(Combinator::View, _)) => fail(Reason::AfterView),
            (_, Layer::Combined(Combinator::Test | Combinator::Named, _)) => {
                fail(Reason::AfterTest)
            }
            (_, Layer::Combined(..)) => fail(Reason::AfterSearch),
            (Layer::Delayed, _) | (_, Layer::Delayed) => fail(Reason::Unknown),
            (Layer::Data(found, given), Layer::Data(wanted, asked)) => {
                if found != wanted || given.len() != asked.len() {
                    return fail(if found == wanted {
                        Reason::Arguments
                    } else {
                        Reason::Constructor
                    });
                }
                self.pairs(&given, &asked)
            }
            (Layer::Data(_, given) | Layer::Compound(_, given), Layer::Compound(head, asked))
                if given.len() >= asked.len() =>
            {
                let kept = given.len() - asked.len();
                self.pair(&Node::Prefix(Box::new(argument.clone()), kept), &head)?;
                self.pairs(&given[kept..], &asked)
            }
            (_, Layer::Data(..) | Layer::Compound(..)) => fail(Reason::Constructor),
            _ if Printer::show(nodes, argument, 1 << 20)
                == Printer::show(nodes, pattern, 1 << 20) =>
            {
                Ok(())
            }
            _ => fail(Reason::Constant),
        }
    }

    fn pairs(
        &mut self,
        arguments: &[Node<'p, I::Value>],
        patterns: &[Node<'p, I::Value>],
    ) -> Result<(), String> {
        arguments
            .iter()
            .zip(patterns)
            .try_for_each(|(argument, pattern)| self.pair(argument, pattern))
    }

    fn after_pairs(&self) -> String {
        match self.binders.iter().find(|name| !self.bound.contains(name)) {
            Some(&name) => {
                sentence(Reason::Dropped, &format!("?{}", self.nodes.symbols().text(name)), "")
            }
            None => sentence(Reason::Guard, "", ""),
        }
    }
}

fn sentence(reason: Reason, pattern: &str, value: &str) -> String {
    String::from_utf8_lossy(&reason.text(pattern.as_bytes(), value.as_bytes())).into_owned()
}
