//! What exists before any source is read: the built-in constructors, and the primitives, which
//! only the library can name, as `Prim.add` and so on.

use super::Desugarer;
use crate::scope::{Meaning, Scope};
use motif_ir::host::{HostCall, Math};
use motif_ir::ppc::{Binding, Combinator, Comparison, FloatOp, IntOp, Prim, Probe, Raw, Term};
use motif_ir::{Ctor, Field, Form, Place, Symbols};

/// A function that a call with all its arguments expands in place.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Builtin {
    Prim(Prim),
    And,
    Or,
    Not,
    Negate,
    Ignore,
    Ref,
    /// `Prim.never`, the pattern with which the library says that there is no way.
    Never,
    /// `Prim.is_strict`: whether the file is read under the strategy `value`.
    IsStrict,
}

pub fn predefined(symbols: &mut Symbols) -> Scope {
    let results = symbols.declare_variant(&[("Ok", 1), ("Error", 1)]);
    symbols.declare_exception("Not_found", 0, None);
    symbols.declare_exception("Exit", 0, None);
    let mut scope = Scope::default();
    for (ctor, constructor) in symbols.constructors() {
        let is_global_exception = constructor.form == Form::Exception
            && ![Ctor::UNDEFINED, Ctor::INTERRUPTED].contains(&ctor);
        if is_global_exception
            || [Ctor::NONE, Ctor::SOME].contains(&ctor)
            || results.contains(&ctor)
        {
            scope.define(&constructor.name, Meaning::Constructor(ctor));
        }
    }
    scope.define("contents", Meaning::Field(Ctor::REF));
    let types = [
        ("list", Some(Ctor::NIL)),
        ("option", Some(Ctor::NONE)),
        ("result", Some(results[0])),
        ("array", None),
        ("ref", None),
    ];
    types.into_iter().for_each(|(name, constructor)| {
        scope.define(name, Meaning::Type { has_parameters: true, constructor })
    });
    scope
}

/// The meaning of `Prim.name`.
pub fn primitive_named(name: &str) -> Option<Meaning> {
    let builtin = match name {
        "Undefined" => return Some(Meaning::Constructor(Ctor::UNDEFINED)),
        "both_true" => Builtin::And,
        "either_true" => Builtin::Or,
        "not" => Builtin::Not,
        "negate" => Builtin::Negate,
        "ignore" => Builtin::Ignore,
        "ref" => Builtin::Ref,
        "never" => Builtin::Never,
        "is_strict" => Builtin::IsStrict,
        _ => Builtin::Prim(
            arithmetic(name)
                .or_else(|| structure(name))
                .or_else(|| pattern(name))
                .or_else(|| host_call(name).map(Prim::Host))?,
        ),
    };
    Some(Meaning::Builtin(builtin))
}

fn arithmetic(name: &str) -> Option<Prim> {
    Some(match name {
        "add" => Prim::Int(IntOp::Add),
        "subtract" => Prim::Int(IntOp::Sub),
        "multiply" => Prim::Int(IntOp::Mul),
        "divide" => Prim::Int(IntOp::Div),
        "remainder" => Prim::Int(IntOp::Rem),
        "bit_and" => Prim::Int(IntOp::And),
        "bit_or" => Prim::Int(IntOp::Or),
        "bit_xor" => Prim::Int(IntOp::Xor),
        "shift_left" => Prim::Int(IntOp::Lsl),
        "shift_right" => Prim::Int(IntOp::Lsr),
        "shift_right_signed" => Prim::Int(IntOp::Asr),
        "float_add" => Prim::Float(FloatOp::Add),
        "float_subtract" => Prim::Float(FloatOp::Sub),
        "float_multiply" => Prim::Float(FloatOp::Mul),
        "float_divide" => Prim::Float(FloatOp::Div),
        "float_negate" => Prim::Float(FloatOp::Neg),
        "abs_float" => Prim::Float(FloatOp::Abs),
        "sqrt" => Prim::Float(FloatOp::Sqrt),
        "floor" => Prim::Float(FloatOp::Floor),
        "ceil" => Prim::Float(FloatOp::Ceil),
        "float_of_int" => Prim::FloatOfInt,
        "int_of_float" => Prim::IntOfFloat,
        "equal" => Prim::Test(Comparison::Eq),
        "unequal" => Prim::Test(Comparison::Ne),
        "less" => Prim::Test(Comparison::Lt),
        "at_most" => Prim::Test(Comparison::Le),
        "greater" => Prim::Test(Comparison::Gt),
        "at_least" => Prim::Test(Comparison::Ge),
        _ => Prim::Math(Math::named(name)?),
    })
}

fn structure(name: &str) -> Option<Prim> {
    Some(match name {
        "compare" => Prim::Compare,
        "same" => Prim::Same,
        "char_code" => Prim::CharCode,
        "char_of_code" => Prim::CharOfCode,
        "string_length" => Prim::StringLength,
        "string_get" => Prim::StringGet,
        "string_concat" => Prim::StringConcat,
        "string_sub" => Prim::StringSub,
        "string_has" => Prim::StringHas,
        "string_find" => Prim::StringFind,
        "string_make" => Prim::StringMake,
        "string_set" => Prim::StringSet,
        "string_blit" => Prim::StringBlit,
        "array_make" => Prim::ArrayMake,
        "array_length" => Prim::ArrayLength,
        "array_get" => Prim::ArrayGet,
        "array_set" => Prim::ArraySet,
        "contents" => Prim::GetField(Field::CONTENTS),
        "assign" => Prim::SetField(Field::CONTENTS),
        "raise" => Prim::Raise,
        "failwith" => Prim::RaiseWith(Ctor::FAILURE),
        "invalid_arg" => Prim::RaiseWith(Ctor::INVALID_ARGUMENT),
        "force" => Prim::Force,
        "preview" => Prim::Preview,
        "glimpse" => Prim::Glimpse,
        "show" => Prim::Show,
        "hash" => Prim::Hash,
        _ => return None,
    })
}

fn pattern(name: &str) -> Option<Prim> {
    Some(match name {
        "is_function" => Prim::Probe(Probe::IsFunction),
        "is_matchable" => Prim::Probe(Probe::IsMatchable),
        "is_string" => Prim::Probe(Probe::IsString),
        "first" => Prim::Probe(Probe::Side(0)),
        "second" => Prim::Probe(Probe::Side(1)),
        "is_wildcard" => Prim::Raw(Raw::IsWildcard),
        "is_combined" => Prim::Raw(Raw::IsCombined),
        "is_float" => Prim::Raw(Raw::IsFloat),
        "is_flat" => Prim::Raw(Raw::IsFlat),
        "width" => Prim::Raw(Raw::Width),
        "same_tag" => Prim::Raw(Raw::SameTag),
        "word" => Prim::Raw(Raw::Word),
        "set_word" => Prim::Raw(Raw::SetWord),
        _ => match name.split_once('_') {
            Some(("is", rest)) => Prim::Probe(Probe::IsCombined(Combinator::named(rest)?)),
            Some(("uses", rest)) => Prim::Raw(Raw::Uses(Combinator::named(rest)?)),
            _ => Prim::Combine(Combinator::named(name)?),
        },
    })
}

fn host_call(name: &str) -> Option<HostCall> {
    Some(match name {
        "write" => HostCall::Write,
        "flush" => HostCall::Flush,
        "read_line" => HostCall::ReadLine,
        "read_input" => HostCall::ReadInput,
        "read_file" => HostCall::ReadFile,
        "write_file" => HostCall::WriteFile,
        "exit" => HostCall::Exit,
        "argument_count" => HostCall::ArgumentCount,
        "argument" => HostCall::Argument,
        "time" => HostCall::Time,
        "string_of_int" => HostCall::StringOfInt,
        "int_of_string" => HostCall::IntOfString,
        "string_of_float" => HostCall::StringOfFloat,
        "float_of_string" => HostCall::FloatOfString,
        "format_float" => HostCall::FormatFloat,
        _ => return None,
    })
}

impl Builtin {
    pub(super) fn arity(self) -> usize {
        match self {
            Builtin::Prim(prim) => prim.operands().len(),
            Builtin::And | Builtin::Or => 2,
            Builtin::Not | Builtin::Negate | Builtin::Ignore | Builtin::Ref => 1,
            Builtin::Never | Builtin::IsStrict => 0,
        }
    }
}

impl Desugarer<'_> {
    /// A call of `builtin` with exactly as many operands as it takes.
    pub(super) fn expand(
        &mut self,
        builtin: Builtin,
        mut operands: Vec<Term>,
        place: Place,
    ) -> Term {
        let (yes, no, at) =
            (Term::Constructor(Ctor::TRUE), Term::Constructor(Ctor::FALSE), self.at(place));
        let mut next = || operands.remove(0);
        match builtin {
            Builtin::And => Term::branch(next(), next(), no, at),
            Builtin::Or => Term::branch(next(), yes, next(), at),
            Builtin::Not => Term::branch(next(), no, yes, at),
            Builtin::Never => Term::Fail,
            Builtin::IsStrict => {
                Term::Constructor(Ctor::of_bool(self.strategy == crate::Strategy::Value))
            }
            Builtin::Negate => {
                self.primitive(Prim::Int(IntOp::Sub), vec![Term::int(0), next()], place)
            }
            Builtin::Ignore => Term::block(vec![Binding::Do(next().forced(at))], Term::UNIT),
            Builtin::Ref if self.strategy == crate::Strategy::Matching => {
                Term::Primitive(Prim::Record(Ctor::REF), vec![next().forced(at)], at)
            }
            Builtin::Ref => self.primitive(Prim::Record(Ctor::REF), operands, place),
            Builtin::Prim(prim) => self.primitive(prim, operands, place),
        }
    }

    /// `builtin` as a value.
    pub(super) fn builtin_value(&mut self, builtin: Builtin, label: &str, place: Place) -> Term {
        let params: Vec<_> =
            (0..builtin.arity()).map(|index| self.temporary(&format!("x{index}"))).collect();
        let body =
            self.expand(builtin, params.iter().copied().map(Term::Variable).collect(), place);
        if params.is_empty() { body } else { Term::function(label, params, body) }
    }
}
