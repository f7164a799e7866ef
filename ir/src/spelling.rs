//! How floats, chars and strings are written.

/// Strings keep their bytes above 127, so that UTF-8 stays readable. A lone char does not.
pub fn quote(bytes: &[u8], mark: u8, text: &mut Vec<u8>) {
    text.push(mark);
    for &byte in bytes {
        if byte >= 128 && mark == b'"' { text.push(byte) } else { escape(byte, mark, text) }
    }
    text.push(mark);
}

/// Adds `byte` as it is written in ASCII between two of `mark`.
pub fn escape(byte: u8, mark: u8, text: &mut Vec<u8>) {
    match byte {
        b'\n' => text.extend(b"\\n"),
        b'\t' => text.extend(b"\\t"),
        b'\r' => text.extend(b"\\r"),
        8 => text.extend(b"\\b"),
        _ if byte == mark || byte == b'\\' => text.extend([b'\\', byte]),
        b' '..=b'~' => text.push(byte),
        _ => text.extend(format!("\\{byte:03}").as_bytes()),
    }
}

/// `string_of_float`.
pub fn float_text(value: f64) -> String {
    let text = format_float(b'g', 12, value);
    if text.bytes().all(|byte| byte.is_ascii_digit() || byte == b'-') { text + "." } else { text }
}

/// C's `%f`, `%e` or `%g`. Every NaN is `nan`: its sign depends on how it was computed.
pub fn format_float(letter: u8, precision: usize, value: f64) -> String {
    /// No float has more digits than this, and Rust's formatter takes only so many.
    const MAX_PRECISION: usize = 2000;
    let precision = precision.min(MAX_PRECISION);
    match letter {
        _ if value.is_nan() => "nan".to_owned(),
        _ if value.is_infinite() => value.to_string(),
        b'f' => format!("{value:.precision$}"),
        b'e' => {
            let (digits, exponent) = scientific(value, precision);
            format!("{digits}e{exponent:+03}")
        }
        _ => {
            let significant = precision.max(1);
            let (digits, exponent) = scientific(value, significant - 1);
            if exponent < -4 || exponent >= significant as i32 {
                format!("{}e{exponent:+03}", without_trailing_zeros(&digits))
            } else {
                let decimals = (significant as i32 - 1 - exponent) as usize;
                without_trailing_zeros(&format!("{value:.decimals$}")).to_owned()
            }
        }
    }
}

/// OCaml's `%h`, with this many digits after the point or else as many as it takes.
pub fn format_hexadecimal(precision: Option<usize>, value: f64) -> String {
    const DIGITS: usize = 13;
    const MAX_PRECISION: usize = 2000;
    let sign = if value < 0.0 || value.to_bits() == 1 << 63 { "-" } else { "" };
    if !value.is_finite() {
        return format!("{sign}{}", if value.is_nan() { "nan" } else { "infinity" });
    }
    let biased = (value.to_bits() >> 52 & 0x7ff) as i32;
    let fraction = value.to_bits() & ((1 << 52) - 1);
    let exponent = if value == 0.0 { 0 } else { biased.max(1) - 1023 };
    let mut mantissa = u64::from(biased > 0) << 52 | fraction;
    if let Some(kept) = precision.filter(|&kept| kept < DIGITS) {
        // To the nearest, and from a tie to the even one.
        let unit = 1 << (4 * (DIGITS - kept));
        mantissa = (mantissa + unit / 2 - u64::from(mantissa & unit == 0)) / unit * unit;
    }
    let digits = format!("{mantissa:014x}");
    let (whole, fraction) = (&digits[..1], digits[1..].trim_end_matches('0'));
    let width = precision.unwrap_or(0).min(MAX_PRECISION);
    let point = if fraction.is_empty() && width == 0 { "" } else { "." };
    format!("{sign}0x{whole}{point}{fraction:0<width$}p{exponent:+}")
}

fn scientific(value: f64, decimals: usize) -> (String, i32) {
    let text = format!("{value:.decimals$e}");
    let (digits, exponent) = text.split_once('e').unwrap_or((&text, "0"));
    (digits.to_owned(), exponent.parse().unwrap_or(0))
}

fn without_trailing_zeros(digits: &str) -> &str {
    if digits.contains('.') { digits.trim_end_matches('0').trim_end_matches('.') } else { digits }
}
