//! How often a function puts a parameter in its result.
//!
//! The parts of data add up, branches are alternatives, and a call multiplies by what the callee
//! does. Whatever is not plain counts as unknown, and draws no warning.

use super::Checker;
use super::flow::Flow;
use super::mutable::{has_hole, is_data, is_data_with_hole};
use crate::tree::*;
use motif_ir::Place;

/// A function, from one of its parameters on.
#[derive(Clone, Copy)]
pub struct Function<'a> {
    pub params: &'a [Parameter<'a>],
    pub body: Expr<'a>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Count {
    Never,
    Once,
    Repeatedly,
    Unknown,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Fault {
    Drops,
    Repeats,
    Computes,
    /// It goes into an array or a mutable record.
    Hides,
}

#[derive(Clone, Copy)]
pub struct Placing {
    pub count: Count,
    /// A place at which it certainly goes wrong.
    pub fault: Option<(Fault, Place)>,
    /// The function to which all is left, if its one use is as the argument of one that is not known here.
    pub left_to: Option<Flow>,
}

impl From<Count> for Placing {
    fn from(count: Count) -> Placing {
        Placing { count, fault: None, left_to: None }
    }
}

impl Placing {
    fn faulty(fault: Fault, place: Place) -> Placing {
        Placing { fault: Some((fault, place)), ..Count::Unknown.into() }
    }

    fn and(self, other: Placing) -> Placing {
        let count = match (self.count, other.count) {
            (Count::Never, count) | (count, Count::Never) => count,
            (Count::Unknown, _) | (_, Count::Unknown) => Count::Unknown,
            _ => Count::Repeatedly,
        };
        // What one part drops on some path, the other may place on that path.
        let is_shared = self.count != Count::Never && other.count != Count::Never;
        let holds = |(fault, _): &(Fault, Place)| *fault != Fault::Drops || !is_shared;
        let left_to = self.left_to.or(other.left_to).filter(|_| !is_shared);
        Placing { count, fault: self.fault.filter(holds).or(other.fault.filter(holds)), left_to }
    }

    /// For an argument that is placed so, to a function that does `callee` with it.
    fn through(self, callee: Placing) -> Placing {
        let count = match (self.count, callee.count) {
            (Count::Never, _) => return self,
            (_, Count::Never) => Count::Never,
            (Count::Unknown, _) | (_, Count::Unknown) => Count::Unknown,
            (Count::Once, count) | (count, _) => count,
        };
        let left_to = match (self.count, callee.count) {
            (Count::Once, _) => callee.left_to,
            (_, Count::Once) => self.left_to,
            _ => None,
        };
        // A function that is not known may take it out of what hides it.
        let stands =
            |(fault, _): &(Fault, Place)| *fault != Fault::Hides || callee.count != Count::Unknown;
        Placing {
            count,
            fault: self
                .fault
                .filter(stands)
                .or(callee.fault.filter(|_| self.count != Count::Unknown)),
            left_to,
        }
    }

    /// For a use that places nothing.
    fn aside(self) -> Placing {
        Placing {
            fault: self.fault.filter(|(fault, _)| *fault == Fault::Computes),
            ..Count::Never.into()
        }
    }

    fn unsure(self) -> Placing {
        Placing {
            count: if self.count == Count::Never { Count::Never } else { Count::Unknown },
            ..self.aside()
        }
    }

    fn misused(self, fault: Fault, place: Place) -> Placing {
        if matches!(self.count, Count::Once | Count::Repeatedly) {
            Placing::faulty(fault, place)
        } else {
            self.unsure()
        }
    }
}

/// The variables that hold the binder, and how often each does.
type Holders = Vec<(ValueId, Placing)>;

impl<'a> Checker<'_, 'a> {
    /// What `function` does with its first argument.
    pub(super) fn placing_by(&mut self, Function { params, body }: Function<'a>) -> Placing {
        let Some(Parameter::Value(head)) = params.first() else { return Count::Unknown.into() };
        let mut body = untyped(body);
        while let ExprKind::Fun(_, inner) = body.it {
            body = untyped(inner);
        }
        match bare(head.pattern).it {
            PatternKind::Wildcard => Count::Never.into(),
            PatternKind::Bind(id) => self.placing(body, &mut vec![(id, Count::Once.into())]),
            _ => Count::Unknown.into(),
        }
    }

    fn placing(&mut self, expr: Expr<'a>, holders: &mut Holders) -> Placing {
        if !self.store.spend() {
            return Count::Unknown.into();
        }
        match expr.it {
            ExprKind::Value(id) => holders
                .iter()
                .find(|it| it.0 == id && self.store.spend())
                .map_or(Count::Never.into(), |it| it.1),
            ExprKind::Apply(head, arguments) => {
                let arguments: Vec<Node> = arguments.iter().map(|&it| Node::Expr(it)).collect();
                self.placing_in_call(expr.place, head, &arguments, holders)
            }
            ExprKind::Array(_) => {
                self.sum(Node::Expr(expr), holders).misused(Fault::Hides, expr.place)
            }
            ExprKind::Record(fields) | ExprKind::Update(_, fields, _)
                if self.is_mutable(fields[0].0.record) =>
            {
                self.sum(Node::Expr(expr), holders).misused(Fault::Hides, expr.place)
            }
            ExprKind::Update(base, ..) if self.placing(base, holders).count != Count::Never => {
                Count::Unknown.into()
            }
            ExprKind::Tuple(_) | ExprKind::List(_) | ExprKind::Record(_) | ExprKind::Update(..) => {
                self.sum(Node::Expr(expr), holders)
            }
            ExprKind::Lazy(_) | ExprKind::Typed(..) | ExprKind::Quote(_) => {
                self.sum(Node::Expr(expr), holders)
            }
            ExprKind::If(condition, yes, Some(no)) => {
                let condition = self.placing(condition, holders).aside();
                self.alternatives(&[Node::Expr(yes), Node::Expr(no)], holders).and(condition)
            }
            ExprKind::Match(subject, cases, [])
                if self.placing(subject, holders).count == Count::Never =>
            {
                self.alternatives(
                    &cases.iter().map(|case| Node::Expr(case.body)).collect::<Vec<_>>(),
                    holders,
                )
            }
            ExprKind::Block(items, result) => {
                let mut others = Placing::from(Count::Never);
                for item in items {
                    match *item {
                        Item::Let(Let {
                            recursive: false,
                            bindings: &[Binding { target: Target::Name(id, _), value, .. }],
                            ..
                        }) => {
                            let held = self.placing(value, holders);
                            if held.count != Count::Never {
                                holders.push((id, held));
                            }
                            others = others.and(held.aside());
                        }
                        _ => others = others.and(self.sum(Node::Item(item), holders).unsure()),
                    }
                }
                self.placing(result, holders).and(others)
            }
            _ => self.sum(Node::Expr(expr), holders).unsure(),
        }
    }

    fn placing_in(&mut self, node: Node<'a>, holders: &mut Holders) -> Placing {
        let nodes =
            |parts: &[Pattern<'a>]| parts.iter().map(|&it| Node::Pattern(it)).collect::<Vec<_>>();
        match node {
            Node::Expr(expr) => self.placing(expr, holders),
            Node::Pattern(pattern) => match pattern.it {
                PatternKind::Either(sides) => self.sides(&nodes(sides), holders),
                PatternKind::Call(&Located { it: PatternKind::Value(head), .. }, arguments) => {
                    self.placing_in_call(pattern.place, head, &nodes(arguments), holders)
                }
                PatternKind::Call(..) => self.sum(node, holders).unsure(),
                PatternKind::Equal(test) => {
                    self.placing(test.expr, holders).misused(Fault::Computes, pattern.place)
                }
                PatternKind::When(inner, test) => self
                    .placing_in(Node::Pattern(inner), holders)
                    .and(self.placing(test.expr, holders).aside()),
                _ => self.sum(node, holders),
            },
            Node::Item(_) => self.sum(node, holders).unsure(),
        }
    }

    fn sum(&mut self, node: Node<'a>, holders: &mut Holders) -> Placing {
        let mut total = Placing::from(Count::Never);
        node.parts(&mut |part| total = total.and(self.placing_in(part, holders)));
        total
    }

    /// A branch with no binder may be meant to fail. It is a slip if it has a `_` where the binder could be.
    fn alternatives(&mut self, branches: &[Node<'a>], holders: &mut Holders) -> Placing {
        self.one_of(branches, holders, Self::has_gap)
    }

    /// A side of an `either` that is plain data is there to match.
    fn sides(&mut self, sides: &[Node<'a>], holders: &mut Holders) -> Placing {
        self.one_of(sides, holders, |this, side| this.has_gap(side) || is_data(side))
    }

    fn has_gap(&self, branch: Node<'a>) -> bool {
        match branch {
            Node::Expr(&Located { it: ExprKind::Apply(head, arguments), .. })
                if self.in_library(head).is_none() =>
            {
                arguments.iter().any(|&it| has_hole(Node::Expr(it)))
            }
            _ => is_data_with_hole(branch),
        }
    }

    fn one_of(
        &mut self,
        branches: &[Node<'a>],
        holders: &mut Holders,
        is_slip: fn(&Self, Node<'a>) -> bool,
    ) -> Placing {
        let all: Vec<Placing> = branches.iter().map(|&it| self.placing_in(it, holders)).collect();
        if all.iter().all(|it| it.count == all[0].count) {
            return Placing { fault: all.iter().find_map(|it| it.fault), ..all[0] };
        }
        let is_placed = all.iter().any(|it| it.count == Count::Once);
        let fault = all.iter().zip(branches).find_map(|(placing, branch)| match placing.count {
            _ if placing.fault.is_some() => placing.fault,
            Count::Repeatedly => Some((Fault::Repeats, branch.place())),
            Count::Never if is_placed && is_slip(self, *branch) => {
                Some((Fault::Drops, branch.place()))
            }
            _ => None,
        });
        Placing { fault, ..Count::Unknown.into() }
    }

    fn placing_in_call(
        &mut self,
        place: Place,
        head: Expr<'a>,
        arguments: &[Node<'a>],
        holders: &mut Holders,
    ) -> Placing {
        if let (Some(("pattern", "either") | ("search", "choice")), 2) =
            (self.in_library(head), arguments.len())
        {
            return self.sides(arguments, holders);
        }
        let mut total = self.placing(head, holders).unsure();
        for (index, &argument) in arguments.iter().enumerate() {
            let own = self.placing_in(argument, holders);
            total = total.and(match own.count {
                Count::Never => own,
                _ => own.through(self.placing_by_callee(place, head, arguments, index)),
            });
        }
        total
    }

    fn placing_by_callee(
        &mut self,
        place: Place,
        head: Expr<'a>,
        arguments: &[Node<'a>],
        index: usize,
    ) -> Placing {
        let unknown = Placing {
            left_to: self.argument_flows.get(&arguments[index].place()).copied(),
            ..Count::Unknown.into()
        };
        let id = match head.it {
            ExprKind::Constructor(_) => return Count::Once.into(),
            ExprKind::Value(id) => id,
            _ => return unknown,
        };
        let has_literal = arguments
            .iter()
            .any(|it| matches!(it, Node::Expr(Located { it: ExprKind::Literal(_), .. })));
        match (self.in_library(head), index) {
            (Some(("pattern", "neg") | ("rule", "unless")), _) | (Some(("search", "span")), 0) => {
                return Count::Never.into();
            }
            (
                Some(
                    ("pattern", "both")
                    | (
                        "search",
                        "member" | "append" | "pick" | "bag" | "anywhere" | "within" | "span"
                        | "subset" | "indexed" | "array",
                    ),
                ),
                _,
            )
            | (
                Some(
                    ("text", "concat" | "int" | "float" | "decimal" | "position")
                    | ("time", "iso")
                    | ("stdlib", "@")
                    | ("list", "append"),
                ),
                _,
            )
            | (
                Some(
                    ("pattern", "view")
                    | ("search", "each" | "repeat")
                    | ("text", "split" | "groups"),
                ),
                1,
            ) => {
                return Count::Once.into();
            }
            (Some(("stdlib", "ref")), _) => return Placing::faulty(Fault::Hides, place),
            (Some(("stdlib", "<" | ">" | "<=" | ">=")), _) => {
                return Placing::faulty(Fault::Computes, place);
            }
            (Some(("stdlib", "=" | "<>")), _) if has_literal => {
                return Placing::faulty(Fault::Computes, place);
            }
            (Some(_), _) if takes_atom(self.definitions.values[id].stated, index) => {
                return Placing::faulty(Fault::Computes, place);
            }
            _ => {}
        }
        let Some(ExprKind::Fun(params, body)) = self.known.written[id].map(|it| untyped(it).it)
        else {
            return unknown;
        };
        if index >= params.len() || params.iter().any(|it| !matches!(it, Parameter::Value(_))) {
            return Count::Unknown.into();
        }
        if let Some(&known) = self.known.placings.get(&(id, index)) {
            return known;
        }
        // A recursive call is taken to be right. The rest of the function then tells.
        self.known.placings.insert((id, index), Count::Once.into());
        let placing = self.placing_by(Function { params: &params[index..], body });
        self.known.placings.insert((id, index), placing);
        placing
    }
}

/// Whether a function of this type needs a number, a char, a string or a bool at `index`.
fn takes_atom(stated: Option<Type>, index: usize) -> bool {
    const ATOMS: [TypeId; 5] =
        [TypeId::INT, TypeId::FLOAT, TypeId::CHAR, TypeId::STRING, TypeId::BOOL];
    matches!(stated, Some(Type::Function([parameters @ .., _]))
        if matches!(parameters.get(index), Some(Type::Named(id, _)) if ATOMS.contains(id)))
}
