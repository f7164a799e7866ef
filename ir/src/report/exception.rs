//! `Printexc.to_string`, which shows an exception as OCaml's runtime does.

use super::{Inspect, Layer, Printer};
use crate::Ctor;
use crate::spelling::float_text;

/// The text, or a delayed value to evaluate before asking again.
pub fn exception_text<I: Inspect>(values: &I, exception: &I::Value) -> Result<Vec<u8>, I::Value> {
    let symbols = values.symbols();
    let Layer::Data(ctor, mut parts) = values.layer(exception) else {
        return Ok(Printer::brief(values, exception).into());
    };
    let constructor = &symbols[ctor];
    parts.drain(..usize::from(constructor.is_local).min(parts.len()));
    let is_located = matches!(ctor, Ctor::MATCH_FAILURE | Ctor::ASSERT_FAILURE);
    // The fields of an inline record, whose type has the exception's name, count as its own.
    if let [only] = &parts[..]
        && let Layer::Data(inner, fields) = values.layer(only)
        && (is_located
            || symbols[inner].name == constructor.name && !symbols[inner].fields().is_empty())
    {
        parts = fields;
    }
    let texts = parts.iter().map(|part| field(values, part)).collect::<Result<Vec<_>, _>>()?;
    let located = |file: &str, line: &str, column: &str, length: i64, what: &str| {
        let end = column.parse().unwrap_or(0) + length;
        format!("File {file}, line {line}, characters {column}-{end}: {what}")
    };
    Ok(match (ctor, &texts[..]) {
        (Ctor::OUT_OF_MEMORY, _) => "Out of memory".to_owned(),
        (Ctor::STACK_OVERFLOW, _) => "Stack overflow".to_owned(),
        (Ctor::MATCH_FAILURE, [file, line, column]) => {
            located(file, line, column, 5, "Pattern matching failed")
        }
        (Ctor::ASSERT_FAILURE, [file, line, column]) => {
            located(file, line, column, 6, "Assertion failed")
        }
        (_, []) => format!("{}{}", constructor.path, constructor.name),
        _ => format!("{}{}({})", constructor.path, constructor.name, texts.join(", ")),
    }
    .into())
}

fn field<I: Inspect>(values: &I, value: &I::Value) -> Result<String, I::Value> {
    let escaped = |&byte: &u8| match byte {
        b'\'' => "'".to_owned(),
        8 => "\\b".to_owned(),
        b'\n' | b'\t' | b'\r' | b' '..=b'~' => byte.escape_ascii().to_string(),
        _ => format!("\\{byte:03}"),
    };
    Ok(match values.layer(value) {
        Layer::Delayed => return Err(value.clone()),
        Layer::Int(int) => int.to_string(),
        Layer::Char(code) => code.to_string(),
        Layer::Float(float) => float_text(float),
        Layer::String(bytes) => format!("\"{}\"", bytes.iter().map(escaped).collect::<String>()),
        Layer::Data(Ctor::BYTES, parts) => return field(values, &parts[0]),
        Layer::Data(ctor, parts)
            if parts.is_empty() && !values.symbols()[ctor].family.is_empty() =>
        {
            values.symbols()[ctor].ordinal.to_string()
        }
        _ => "_".to_owned(),
    })
}
