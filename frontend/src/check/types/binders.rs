//! What a pattern function does with a binder. It must put it in its result exactly once.
//!
//! The body is read for how often the parameter gets there ([`Placing`]). The parts of data add up,
//! branches are alternatives, and a call multiplies by what the callee does. Whatever is not plain
//! counts as unknown, and draws no warning.

use super::Checker;
use super::call::Call;
use super::flow::Flow;
use super::mutable::{ADVICE, has_hole, is_data, is_data_with_hole};
use super::unify::Arrow;
use crate::Diagnostic;
use crate::tree::*;
use motif_ir::Place;

/// A function, from one of its parameters on.
#[derive(Clone, Copy)]
pub struct Function<'a> {
    params: &'a [Parameter<'a>],
    body: Expr<'a>,
}

#[derive(Clone, Copy, PartialEq)]
enum Count {
    Never,
    Once,
    Repeatedly,
    Unknown,
}

#[derive(Clone, Copy, PartialEq)]
enum Fault {
    Drops,
    Repeats,
    Computes,
    /// It goes into an array or a mutable record.
    Hides,
}

#[derive(Clone, Copy)]
pub struct Placing {
    count: Count,
    /// A place at which it certainly goes wrong.
    fault: Option<(Fault, Place)>,
    /// The function to which all is left, if its one use is as the argument of one that is not known here.
    left_to: Option<Flow>,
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
    pub(super) fn note_function(
        &mut self,
        flow: Flow,
        params: &'a [Parameter<'a>],
        body: Expr<'a>,
    ) {
        if flow != Flow::NONE && !self.is_quiet {
            self.known.functions.entry(flow).or_default().push(Function { params, body });
        }
    }

    /// Notes what a call says of the argument that `arrow` has just taken.
    pub(super) fn note_argument(&mut self, call: Call<'_, 'a>, index: usize, arrow: Arrow) {
        let operand = call.operands[index];
        if arrow.flow != Flow::NONE && call.constructor().is_none() {
            self.argument_flows.insert(operand.place(), arrow.flow);
        }
        let head = match call.head {
            Node::Expr(head) | Node::Pattern(&Located { it: PatternKind::Value(head), .. }) => head,
            _ => return,
        };
        if let Node::Pattern(pattern) = operand
            && let Some(binder) = self.first_binder(pattern).filter(|_| self.store.flows.is_on)
        {
            self.store.flows.mark(arrow.flow, binder);
            if self.in_library(head) == Some(("pattern", "neg")) {
                let message = "`Pattern.neg` drops this binder, so the case never matches";
                self.warn(Diagnostic::about_types(binder, message).suggest(
                    binder,
                    "_",
                    "write `_` here",
                ));
            }
        }
        let matched = match (self.in_library(head), index) {
            (Some(("generic", "collect" | "update" | "find") | ("pattern", "extract")), 0) => {
                let Some(function) = self.as_arrow(arrow.parameter) else { return };
                self.store.flows.mark(function.flow, head.place);
                Some(function.result)
                    .filter(|_| self.in_library(head).is_some_and(|it| it.0 == "generic"))
            }
            (Some(("generic", "exists") | ("search", "anywhere")), 0)
            | (Some(("search", "within")), 1) => Some(arrow.parameter),
            _ => None,
        };
        if let Some(ty) = matched.filter(|&ty| self.as_arrow(ty).is_some()) {
            self.warn_of_function(ty, operand.place());
        }
        if let Node::Expr(operand) = operand
            && let (
                Some(
                    ("pattern", "matches" | "neg" | "explain")
                    | ("generic", "exists")
                    | ("rule", "bindings" | "all"),
                ),
                0,
            )
            | (Some(("pattern", "both" | "either") | ("search", _)), _) =
                (self.in_library(head), index)
        {
            self.check_as_pattern(operand);
        }
    }

    /// A quotation's own binders need not be bound, and a test is no binder.
    fn first_binder(&self, pattern: Pattern<'a>) -> Option<Place> {
        let mut found = None;
        match pattern.it {
            _ if !self.store.spend() => {}
            PatternKind::Bind(id) => {
                found = Some(pattern.place).filter(|_| !self.quoted_binders.contains(&id))
            }
            _ => Node::Pattern(pattern).parts(&mut |part| {
                if let (Node::Pattern(part), None) = (part, found) {
                    found = self.first_binder(part);
                }
            }),
        }
        found
    }

    pub(super) fn check_pattern_functions(&mut self) {
        while let marked @ [_, ..] = &self.store.flows.newly_marked()[..] {
            for &(flow, binder) in marked {
                let functions = self.known.functions.remove(&flow).unwrap_or_default();
                for function in functions {
                    self.check_pattern_function(function, binder);
                }
            }
        }
    }

    fn check_pattern_function(&mut self, function: Function<'a>, binder: Place) {
        self.store.refill();
        let (Some(Parameter::Value(head)), true) = (function.params.first(), self.is_listening())
        else {
            return;
        };
        let fault = match self.placing_by(function) {
            Placing { fault: Some(fault), .. } => fault,
            Placing { count: Count::Never, .. } => (Fault::Drops, function.body.place),
            Placing { count: Count::Repeatedly, .. } => (Fault::Repeats, function.body.place),
            Placing { left_to: Some(flow), .. } => return self.store.flows.mark(flow, binder),
            _ => return,
        };
        self.warn_of_binder(function, head.pattern.place, binder, fault);
    }

    fn warn_of_binder(
        &mut self,
        function: Function<'a>,
        param: Place,
        binder: Place,
        (fault, place): (Fault, Place),
    ) {
        let name =
            self.quoted(param).filter(|name| name != "`_`").unwrap_or("its parameter".to_owned());
        let (verb, label, advice) = match fault {
            Fault::Drops => (
                "drops",
                format!("{name} is not in this"),
                "a match fails unless each binder is bound; pass `_` for a part that is not wanted",
            ),
            Fault::Repeats => (
                "repeats",
                format!("{name} is in this more than once"),
                "a binder can be bound only once; for equal parts, write `?((p as ?x), #x)`",
            ),
            Fault::Computes => (
                "computes with",
                format!("this needs the value of {name}"),
                "a binder has no value until the match succeeds; use `Pattern.view` or `(p when e)`",
            ),
            Fault::Hides => ("hides", format!("{name} goes into something mutable"), ADVICE),
        };
        if fault == Fault::Hides && self.warnings.iter().any(|earlier| earlier.marks(place)) {
            return;
        }
        // A function with a name may have other uses, so the call is blamed. One without is made for this.
        let is_own = |value: &Option<Expr>| matches!(value, Some(Located { it: ExprKind::Fun(_, body), .. }) if std::ptr::eq(*body, function.body));
        let warning = match self.known.written.iter().find(|(_, value)| is_own(value)) {
            Some((id, _)) => {
                let own = self.definitions.values[id].name;
                let warning = Diagnostic::about_types(
                    binder,
                    format!("`{own}` {verb} the binder that it gets from here"),
                );
                self.with_label(
                    self.with_label(warning, place, label),
                    param,
                    "it becomes this parameter".to_owned(),
                )
            }
            None => {
                let warning = Diagnostic::about_types(
                    place,
                    format!("this pattern function {verb} its binder: {label}"),
                );
                self.with_label(warning, binder, "it gets a binder from here".to_owned())
            }
        };
        self.warn(warning.note(advice));
    }

    /// What `function` does with its first argument.
    fn placing_by(&mut self, Function { params, body }: Function<'a>) -> Placing {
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
            (Some(("pattern", "neg")), _) => return Count::Never.into(),
            (
                Some(
                    ("pattern", "both")
                    | ("search", "member" | "append" | "pick" | "bag" | "anywhere" | "within"),
                ),
                _,
            )
            | (
                Some(("text", "concat" | "int" | "float") | ("stdlib", "@") | ("list", "append")),
                _,
            )
            | (Some(("pattern", "view") | ("search", "each") | ("text", "split")), 1) => {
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
        if index >= params.len() || params.iter().any(|it| matches!(it, Parameter::Type(_))) {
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
