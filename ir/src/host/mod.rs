//! The world outside a running program, and the primitives that work on plain numbers and bytes.
//!
//! Each engine converts its own values to [`Plain`] ones and calls [`Host::call`].

mod files;
mod math;
pub mod number;
mod replace;
pub mod text;

pub use math::Math;
pub use replace::abandon_drafts;

use crate::Ctor;
use crate::ppc::Operand;
use std::io::{self, BufRead, Read, Write};
use std::time::Instant;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum HostCall {
    /// Writes to standard output (1) or standard error (2).
    Write,
    Flush,
    ReadLine,
    ReadInput,
    ReadFile,
    WriteFile,
    Exit,
    ArgumentCount,
    Argument,
    Time,
    StringOfInt,
    IntOfString,
    StringOfFloat,
    FloatOfString,
    /// Takes a conversion letter of `printf`, a precision and a float.
    FormatFloat,
}

impl HostCall {
    /// Whether it only converts its operands.
    pub fn is_pure(self) -> bool {
        use HostCall::*;
        matches!(self, StringOfInt | IntOfString | StringOfFloat | FloatOfString | FormatFloat)
    }

    pub fn operands(self) -> &'static [Operand] {
        use HostCall::*;
        match self {
            Write => &[Operand::Int, Operand::String],
            Flush | Exit | Argument | StringOfInt => &[Operand::Int],
            ReadLine | ReadInput | ArgumentCount | Time => &[Operand::Any],
            ReadFile | IntOfString | FloatOfString => &[Operand::String],
            WriteFile => &[Operand::String, Operand::String],
            StringOfFloat => &[Operand::Float],
            FormatFloat => &[Operand::Char, Operand::Int, Operand::Float],
        }
    }
}

/// An operand (`Bytes` is a slice) or a result (`Bytes` is a vector) of a host call.
#[derive(Debug)]
pub enum Plain<Bytes> {
    Unit,
    Int(i64),
    Float(f64),
    Char(u8),
    String(Bytes),
}

/// Why a primitive gave no result.
#[derive(Debug)]
pub enum Fault {
    /// Raise this built-in exception, with this message if it takes one.
    Raise(Ctor, Option<String>),
    /// End the program with this status. No handler sees it.
    Exit(i32),
}

impl Fault {
    pub const OUT_OF_MEMORY: Fault = Fault::Raise(Ctor::OUT_OF_MEMORY, None);
    pub const STACK_OVERFLOW: Fault = Fault::Raise(Ctor::STACK_OVERFLOW, None);
    pub const DIVISION_BY_ZERO: Fault = Fault::Raise(Ctor::DIVISION_BY_ZERO, None);
    pub const UNDEFINED: Fault = Fault::Raise(Ctor::UNDEFINED, None);

    pub fn invalid(message: &str) -> Fault {
        Fault::Raise(Ctor::INVALID_ARGUMENT, Some(message.to_owned()))
    }

    pub fn out_of_bounds() -> Fault {
        Fault::invalid("index out of bounds")
    }

    fn failure(message: &str) -> Fault {
        Fault::Raise(Ctor::FAILURE, Some(message.to_owned()))
    }
}

impl From<io::Error> for Fault {
    fn from(error: io::Error) -> Fault {
        match error.kind() {
            // Whoever reads the output has all that they want.
            io::ErrorKind::BrokenPipe => Fault::Exit(0),
            io::ErrorKind::OutOfMemory => Fault::OUT_OF_MEMORY,
            _ => Fault::Raise(Ctor::SYS_ERROR, Some(describe(&error))),
        }
    }
}

/// `written`, but no error if it only failed because the reader has gone.
pub fn unless_unread(written: io::Result<()>) -> io::Result<()> {
    written.or_else(
        |error| if error.kind() == io::ErrorKind::BrokenPipe { Ok(()) } else { Err(error) },
    )
}

/// The text of an I/O error, without Rust's "(os error N)".
pub fn describe(error: &io::Error) -> String {
    let text = error.to_string();
    text.split(" (os error").next().unwrap_or_default().to_owned()
}

/// The most items that a string or an array can be asked to have, as in OCaml.
pub const MAX_LENGTH: i64 = (1 << 54) - 1;

/// The range of `length` items from `start`, if it lies within `total`.
pub fn span(start: i64, length: i64, total: usize) -> Option<std::ops::Range<usize>> {
    let fits = start >= 0 && length >= 0 && start + length <= total as i64;
    fits.then(|| start as usize..(start + length) as usize)
}

pub struct Host<'a> {
    pub input: &'a mut dyn BufRead,
    pub output: &'a mut dyn Write,
    pub errors: &'a mut dyn Write,
    /// The program's name, then its arguments.
    pub arguments: &'a [Vec<u8>],
    /// The live data, in bytes, beyond which the program gets `Out_of_memory`.
    pub max_heap: usize,
    pub started: Instant,
}

impl Host<'_> {
    pub fn call(
        &mut self,
        call: HostCall,
        operands: &[Plain<&[u8]>],
    ) -> Result<Plain<Vec<u8>>, Fault> {
        use Plain::{Char, Float, Int, String, Unit};
        let limit = self.max_heap;
        Ok(match (call, operands) {
            (HostCall::Write, [Int(1), String(text)]) => {
                self.output.write_all(text).map(|()| Unit)?
            }
            (HostCall::Write, [_, String(text)]) => self.write_error(text).map(|()| Unit)?,
            (HostCall::Flush, _) => self.output.flush().map(|()| Unit)?,
            (HostCall::ReadLine, _) => String(self.read_line()?),
            (HostCall::ReadInput, _) => {
                self.output.flush()?;
                String(files::read_all(&mut self.input, limit)?)
            }
            (HostCall::ReadFile, [String(path)]) => String(files::read(path, limit)?),
            (HostCall::WriteFile, [String(path), String(text)]) => {
                self.write_file(path, text).map(|()| Unit)?
            }
            (HostCall::Exit, [Int(status)]) => return Err(Fault::Exit(*status as i32 & 0xff)),
            (HostCall::ArgumentCount, _) => Int(self.arguments.len() as i64),
            (HostCall::Argument, [Int(index)]) => String(
                self.arguments.get(*index as usize).ok_or_else(Fault::out_of_bounds)?.clone(),
            ),
            (HostCall::Time, _) => Float(self.started.elapsed().as_secs_f64()),
            (HostCall::StringOfInt, [Int(value)]) => String(value.to_string().into()),
            (HostCall::IntOfString, [String(text)]) => {
                Int(number::parse_int(text).ok_or_else(|| Fault::failure("int_of_string"))?)
            }
            (HostCall::StringOfFloat, [Float(value)]) => String(number::float_text(*value).into()),
            (HostCall::FloatOfString, [String(text)]) => {
                Float(number::parse_float(text).ok_or_else(|| Fault::failure("float_of_string"))?)
            }
            (HostCall::FormatFloat, [Char(b'h'), Int(precision), Float(value)]) => {
                String(number::format_hexadecimal(usize::try_from(*precision).ok(), *value).into())
            }
            (HostCall::FormatFloat, [Char(letter), Int(precision), Float(value)]) => {
                String(number::format_float(*letter, (*precision).max(0) as usize, *value).into())
            }
            _ => unreachable!("the engines check the kinds of operands"),
        })
    }

    /// The program goes on whether or not anyone still reads its errors.
    fn write_error(&mut self, text: &[u8]) -> io::Result<()> {
        unless_unread(self.output.flush())?;
        unless_unread(self.errors.write_all(text))
    }

    fn write_file(&mut self, path: &[u8], text: &[u8]) -> Result<(), Fault> {
        match files::descriptor(path) {
            Some(1) => Ok(self.output.write_all(text)?),
            Some(2) => Ok(self.write_error(text)?),
            _ => {
                unless_unread(self.output.flush())?;
                files::write(path, text)
            }
        }
    }

    fn read_line(&mut self) -> Result<Vec<u8>, Fault> {
        self.output.flush()?;
        let mut line = Vec::new();
        let read = (&mut self.input).take(self.max_heap as u64).read_until(b'\n', &mut line)?;
        if read == 0 {
            return Err(Fault::Raise(Ctor::END_OF_FILE, None));
        }
        if read == self.max_heap {
            return Err(Fault::OUT_OF_MEMORY);
        }
        line.pop_if(|last| *last == b'\n');
        Ok(line)
    }
}
