//! The files, streams and process that a running program sees.

mod channels;
mod files;
mod replace;
mod replay;

pub use channels::{Channels, flush_everywhere};
pub use replace::abandon_drafts;
pub use replay::{Log, Recorder, Replayer};

use motif_ir::Ctor;
use motif_ir::host::{Answer, Fault, Plain, System, describe};
use motif_ir::ppc::HostCall;
use std::io::{self, BufRead, Write};
use std::time::Instant;

/// A program's standard input, output and error.
pub type Streams<'a> = (&'a mut dyn BufRead, &'a mut dyn Write, &'a mut dyn Write);

/// What lasts from one phrase of a session to the next.
pub struct Process {
    /// The program's name, then its arguments.
    pub arguments: Vec<Vec<u8>>,
    /// The most bytes that one read may give.
    pub max_heap: usize,
    pub channels: Channels,
    started: Instant,
    /// How many bytes have gone through each standard stream.
    positions: [usize; 3],
}

pub struct Running<'a> {
    process: &'a mut Process,
    input: &'a mut dyn BufRead,
    output: &'a mut dyn Write,
    errors: &'a mut dyn Write,
    is_flushed: bool,
}

impl Process {
    pub fn new(arguments: Vec<Vec<u8>>, max_heap: usize) -> Process {
        Process {
            arguments,
            max_heap,
            channels: Channels::default(),
            started: Instant::now(),
            positions: [0; 3],
        }
    }

    pub fn with<'a>(&'a mut self, (input, output, errors): Streams<'a>) -> Running<'a> {
        Running { process: self, input, output, errors, is_flushed: false }
    }
}

impl System for Running<'_> {
    fn call(&mut self, call: HostCall, operands: &[Plain<&[u8]>]) -> Answer {
        use Plain::{Char, Float, Int, String, Unit};
        Ok(match (call, operands) {
            (HostCall::Write, [Int(channel), String(text)]) => {
                self.write(*channel, text).map(|()| Unit)?
            }
            (HostCall::WriteChar, [Int(channel), Char(char)]) => {
                self.write(*channel, &[*char]).map(|()| Unit)?
            }
            (HostCall::ReadLine | HostCall::ReadChar | HostCall::ReadSome, [Int(0), ..])
            | (HostCall::ReadInput, _) => self.read_input(call, operands)?,
            (HostCall::Flush | HostCall::Close, [Int(0..=2)]) => {
                self.flush().map(|()| Unit).map_err(fault)?
            }
            (HostCall::FlushAll, _) => {
                self.flush().map_err(fault)?;
                self.process.channels.flush_all().map(|()| Unit)?
            }
            (HostCall::Position, [Int(channel @ 0..=2)]) => {
                Int(self.process.positions[*channel as usize] as i64)
            }
            (HostCall::ChannelLength, [Int(channel @ 0..=2)]) => {
                Int(files::standard_length(*channel)?)
            }
            (HostCall::Seek, [Int(0..=2), _]) => {
                return Err(fault(io::Error::other("Illegal seek")));
            }
            (HostCall::OpenInput, [String(path), ..]) if files::descriptor(path) == Some(0) => {
                Int(0)
            }
            (HostCall::OpenOutput, [String(path), ..])
                if let Some(own @ 1..=2) = files::descriptor(path) =>
            {
                Int(own.into())
            }
            (HostCall::WriteFile, [String(path), String(text)]) => {
                self.write_file(path, text).map(|()| Unit)?
            }
            (HostCall::Exit, [Int(status)]) => return Err(Fault::Exit(*status as i32 & 0xff)),
            (HostCall::ArgumentCount, _) => Int(self.process.arguments.len() as i64),
            (HostCall::Argument, [Int(index)]) => String(
                self.process
                    .arguments
                    .get(*index as usize)
                    .ok_or_else(Fault::out_of_bounds)?
                    .clone(),
            ),
            (HostCall::Environment, [String(name)]) => {
                String(environment(name).unwrap_or_default())
            }
            (HostCall::Time, _) => Float(self.process.started.elapsed().as_secs_f64()),
            (HostCall::Entropy, _) => Int(fastrand::i64(0..1 << 30)),
            (HostCall::OpenInput | HostCall::OpenOutput, _) | (_, [Int(_), ..])
                if call != HostCall::CurrentDirectory =>
            {
                self.process.channels.call(call, operands, self.process.max_heap)?
            }
            _ => files::call(call, operands, self.process.max_heap)?,
        })
    }
}

impl Running<'_> {
    fn flush(&mut self) -> io::Result<()> {
        if !self.is_flushed {
            self.output.flush()?;
            self.is_flushed = true;
        }
        Ok(())
    }

    fn write(&mut self, channel: i64, text: &[u8]) -> Result<(), Fault> {
        let written = match channel {
            1 => {
                self.is_flushed = false;
                self.output.write_all(text)
            }
            // The program goes on whether or not anyone still reads its errors.
            2 => unless_unread(self.flush())
                .and_then(|()| unless_unread(self.errors.write_all(text))),
            _ => return self.process.channels.write(channel, text),
        };
        self.process.positions[channel as usize] += text.len();
        written.map_err(fault)
    }

    fn write_file(&mut self, path: &[u8], text: &[u8]) -> Result<(), Fault> {
        if let Some(own @ 1..=2) = files::descriptor(path) {
            return self.write(own.into(), text);
        }
        unless_unread(self.flush()).map_err(fault)?;
        files::write(path, text)
    }

    /// A prompt is shown before the program waits.
    fn read_input(&mut self, call: HostCall, operands: &[Plain<&[u8]>]) -> Answer {
        self.flush().map_err(fault)?;
        let read =
            channels::read(self.input, call, operands, self.process.max_heap).map_err(fault)?;
        let (answer, count) = read.ok_or(channels::END_OF_FILE)?;
        self.process.positions[0] += count;
        Ok(answer)
    }
}

fn environment(name: &[u8]) -> Option<Vec<u8>> {
    let is_name = !name.is_empty() && !name.contains(&0) && !name.contains(&b'=');
    let value = std::env::var_os(Some(files::to_path(name)).filter(|_| is_name)?)?;
    Some([b"=", value.as_encoded_bytes()].concat())
}

/// What a program gets for a failure of a standard stream.
fn fault(error: io::Error) -> Fault {
    match error.kind() {
        // Whoever reads the output has all that they want.
        io::ErrorKind::BrokenPipe => Fault::Exit(0),
        io::ErrorKind::OutOfMemory => Fault::OUT_OF_MEMORY,
        _ => Fault::Raise(Ctor::SYS_ERROR, Some(describe(&error))),
    }
}

/// `written`, but no error if it only failed because the reader has gone.
pub fn unless_unread(written: io::Result<()>) -> io::Result<()> {
    written.or_else(
        |error| if error.kind() == io::ErrorKind::BrokenPipe { Ok(()) } else { Err(error) },
    )
}
