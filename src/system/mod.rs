//! The files, streams and process that a running program sees.

mod channels;
mod command;
mod files;
mod replace;
mod replay;
mod standard;

pub use channels::{Channels, flush_everywhere};
pub use replace::{abandon_drafts, replace_executable};
pub use replay::{Log, Recorder, Replayer};

use motif_ir::Ctor;
use motif_ir::host::{Answer, Fault, Plain, System, describe};
use motif_ir::ppc::HostCall;
use standard::{BORROWED_INPUT, Standard};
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
    pub standard: Standard,
    /// Whether a command gets the streams of the process. Otherwise what it writes is collected.
    pub shares_streams: bool,
    command_output: [Vec<u8>; 2],
    /// The channels that are flushed after each write.
    unbuffered: Vec<i64>,
    started: Instant,
    /// The seed for `Check`, once there is one.
    seed: Option<u32>,
    /// What `Check` has said of the test that is running. Outside tests, it goes to standard error.
    remarks: Option<Vec<String>>,
}

pub struct Running<'a> {
    process: &'a mut Process,
    input: &'a mut dyn BufRead,
    output: &'a mut dyn Write,
    errors: &'a mut dyn Write,
    is_flushed: bool,
    /// How many bytes of `input` are known to be in its buffer, so that reading them will not wait.
    ready: usize,
}

impl Process {
    pub fn new(arguments: Vec<Vec<u8>>, max_heap: usize) -> Process {
        Process {
            arguments,
            max_heap,
            channels: Channels::default(),
            started: Instant::now(),
            standard: Standard::default(),
            shares_streams: false,
            command_output: Default::default(),
            unbuffered: Vec::new(),
            seed: None,
            remarks: None,
        }
    }

    pub fn begin_tests(&mut self, seed: u32) {
        (self.seed, self.remarks) = (Some(seed), Some(Vec::new()));
    }

    pub fn take_remarks(&mut self) -> Vec<String> {
        self.remarks.as_mut().map(std::mem::take).unwrap_or_default()
    }

    pub fn with<'a>(&'a mut self, (input, output, errors): Streams<'a>) -> Running<'a> {
        Running { process: self, input, output, errors, is_flushed: false, ready: 0 }
    }
}

impl Running<'_> {
    fn output(&mut self, channel: i64, text: &[u8]) -> Answer {
        self.write(channel, text)?;
        if self.process.unbuffered.contains(&channel) {
            return self.call(HostCall::Flush, &[Plain::Int(channel)]);
        }
        Ok(Plain::Unit)
    }
}

impl System for Running<'_> {
    fn lend_line(&mut self, channel: i64, take: &mut dyn FnMut(&[u8])) {
        match channel {
            0 | BORROWED_INPUT => self.lend_input_line(channel, take),
            _ => self.process.channels.lend_line(channel, self.process.max_heap, take),
        }
    }

    fn call(&mut self, call: HostCall, operands: &[Plain<&[u8]>]) -> Answer {
        use Plain::{Char, Float, Int, String, Unit};
        Ok(match (call, operands) {
            (HostCall::Write, [Int(channel), String(text)]) => self.output(*channel, text)?,
            (HostCall::WriteChar, [Int(channel), Char(char)]) => self.output(*channel, &[*char])?,
            (
                HostCall::ReadLine | HostCall::ReadChar | HostCall::ReadSome,
                [Int(channel @ (0 | BORROWED_INPUT)), ..],
            ) => self.read_input(*channel, call, operands)?,
            (HostCall::ReadInput, _) => self.read_input(0, call, operands)?,
            (HostCall::Flush | HostCall::Close, [Int(1)]) => {
                self.flush().map(|()| Unit).map_err(fault)?
            }
            (HostCall::Flush | HostCall::Close, [Int(channel @ (BORROWED_INPUT | 0 | 2))]) => {
                self.process.standard.is_input_closed |= call == HostCall::Close && *channel == 0;
                self.flush_in_passing().map(|()| Unit)?
            }
            (HostCall::FlushAll, _) => {
                let _ = self.process.channels.flush_all();
                self.flush_in_passing().map(|()| Unit)?
            }
            (
                HostCall::Position | HostCall::ChannelLength | HostCall::Seek,
                [Int(channel @ BORROWED_INPUT..=2), ..],
            ) => self.seek(*channel, call, operands).map_err(fault)?,
            (HostCall::OpenInput, [String(path), ..]) if files::descriptor(path) == Some(0) => {
                Int(BORROWED_INPUT)
            }
            (HostCall::OpenOutput, [String(path), Int(flags), _])
                if let Some(own @ 1..=2) = files::descriptor(path)
                    && crate::host::OpenFlags::of_bits(*flags).writes =>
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
            (HostCall::Clock, _) => Int(jiff::Timestamp::now().as_nanosecond() as i64),
            (HostCall::LocalOffset, [Int(seconds)]) => {
                let instant = jiff::Timestamp::from_second(*seconds).unwrap_or_default();
                Int(jiff::tz::TimeZone::system().to_offset(instant).seconds().into())
            }
            (HostCall::Command, [String(line)]) => Int(self.run_command(line)?.into()),
            (HostCall::CommandOutput, [Int(stream)]) => {
                String(std::mem::take(&mut self.process.command_output[usize::from(*stream == 2)]))
            }
            (HostCall::IsTerminal, [Int(channel)]) => Int(self.is_terminal(*channel).into()),
            (HostCall::IsBuffered, [Int(channel)]) => {
                Int((!self.process.unbuffered.contains(channel)).into())
            }
            (HostCall::SetBuffered, [Int(channel), Int(is_buffered)]) => {
                self.process.unbuffered.retain(|other| other != channel);
                self.process.unbuffered.extend(Some(*channel).filter(|_| *is_buffered == 0));
                self.call(HostCall::Flush, &[Int(*channel)])?
            }
            (HostCall::Seed, _) => Int((*self.process.seed.get_or_insert_with(new_seed)).into()),
            (HostCall::Remark, [String(text)]) => match &mut self.process.remarks {
                Some(remarks) => {
                    let text = std::string::String::from_utf8_lossy(text);
                    remarks.extend(text.lines().map(str::to_owned));
                    Unit
                }
                None => self.write(2, &[text, &b"\n"[..]].concat()).map(|()| Unit)?,
            },
            (HostCall::OpenInput | HostCall::OpenOutput, _) | (_, [Int(_), ..])
                if call != HostCall::CurrentDirectory =>
            {
                self.process.channels.call(call, operands, self.process.max_heap)?
            }
            _ => files::call(call, operands, self.process.max_heap)?,
        })
    }
}

/// It is short, so that it is easy to type again.
pub fn new_seed() -> u32 {
    fastrand::u32(..1_000_000)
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
