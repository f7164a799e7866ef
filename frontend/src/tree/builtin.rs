//! The primitives, which only the library can name, as `Prim.add` and so on.

use motif_ir::ppc::{Combinator, Comparison, FloatOp, HostCall, IntOp, Math, Prim, Probe, Raw};
use motif_ir::{Ctor, Field};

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

impl Builtin {
    /// The meaning of `Prim.name`.
    pub fn named(name: &str) -> Option<Builtin> {
        Some(match name {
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
                    .or_else(|| HostCall::named(name).map(Prim::Host))?,
            ),
        })
    }

    pub fn arity(self) -> usize {
        match self {
            Builtin::Prim(Prim::Record(_)) => 1,
            Builtin::Prim(prim) => prim.operands().len(),
            Builtin::And | Builtin::Or => 2,
            Builtin::Not | Builtin::Negate | Builtin::Ignore | Builtin::Ref => 1,
            Builtin::Never | Builtin::IsStrict => 0,
        }
    }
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
        "hash_with" => Prim::HashWith,
        "exception_text" => Prim::ExceptionText,
        "bytes" => Prim::Record(Ctor::BYTES),
        "bytes_string" => Prim::GetField(Field::BYTES),
        _ => return None,
    })
}

fn pattern(name: &str) -> Option<Prim> {
    Some(match name {
        "is_function" => Prim::Probe(Probe::IsFunction),
        "is_matchable" => Prim::Probe(Probe::IsMatchable),
        "is_string" => Prim::Probe(Probe::IsString),
        "is_constant" => Prim::Probe(Probe::IsConstant),
        "is_pattern" => Prim::Probe(Probe::IsPattern),
        "is_int" => Prim::Probe(Probe::IsInt),
        "is_float" => Prim::Probe(Probe::IsFloat),
        "is_array" => Prim::Probe(Probe::IsArray),
        "source" => Prim::Source,
        "cut" => Prim::Cut,
        "longest" => Prim::Longest,
        "first" => Prim::Probe(Probe::Side(0)),
        "second" => Prim::Probe(Probe::Side(1)),
        "word" => Prim::Raw(Raw::Word),
        "match_part" => Prim::Raw(Raw::MatchPart),
        "first_way" => Prim::Raw(Raw::FirstWay),
        "next_way" => Prim::Raw(Raw::NextWay),
        _ => match name.split_once('_') {
            Some(("wide", rest)) if let Prim::Int(op) = arithmetic(rest)? => Prim::Wide(op),
            Some(("is", rest)) => Prim::Probe(Probe::IsCombined(Combinator::named(rest)?)),
            Some(("uses", rest)) => Prim::Raw(Raw::Uses(Combinator::named(rest)?)),
            _ => Prim::Combine(Combinator::named(name)?),
        },
    })
}
