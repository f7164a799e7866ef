//! Letting a second run of a program see just what the first saw, and change nothing.
//!
//! The first run has its effects, and its calls are logged. The second must make the same calls, and
//! gets the logged answers. Only the standard streams are each run's own.

use super::files;
use motif_ir::host::{Answer, Fault, Plain, System};
use motif_ir::ppc::HostCall;

type Operands = Vec<Plain<Vec<u8>>>;

#[derive(Default)]
pub struct Log {
    calls: Vec<(HostCall, Operands, Answer)>,
    bytes: usize,
}

impl Log {
    const MAX_BYTES: usize = 1 << 30;

    fn is_whole(&self) -> bool {
        self.bytes <= Log::MAX_BYTES
    }

    /// Why it cannot be replayed, if it cannot.
    pub fn overflow(&self) -> Option<String> {
        let limit = Log::MAX_BYTES >> 30;
        (!self.is_whole()).then(|| format!("the record of its reads and writes passes {limit} GiB"))
    }
}

pub struct Recorder<'a> {
    pub system: &'a mut dyn System,
    pub log: &'a mut Log,
}

impl System for Recorder<'_> {
    fn call(&mut self, call: HostCall, operands: &[Plain<&[u8]>]) -> Answer {
        const BYTES_PER_CALL: usize = 200;
        let answer = self.system.call(call, operands);
        if !is_standard(call, operands) && self.log.is_whole() {
            let operands: Operands = operands.iter().map(owned).collect();
            let size =
                |it: &Plain<Vec<u8>>| if let Plain::String(bytes) = it { bytes.len() } else { 0 };
            self.log.bytes +=
                BYTES_PER_CALL + operands.iter().chain(&answer).map(size).sum::<usize>();
            self.log.calls.push((call, operands, answer.clone()));
        }
        answer
    }
}

pub struct Replayer<'a> {
    system: &'a mut dyn System,
    left: &'a [(HostCall, Operands, Answer)],
    /// The call at which this run left the log.
    strayed: Option<String>,
}

impl<'a> Replayer<'a> {
    pub fn new(system: &'a mut dyn System, log: &'a Log) -> Replayer<'a> {
        Replayer { system, left: &log.calls, strayed: None }
    }

    /// What the first run did and what this one did, where they first differ.
    pub fn difference(self) -> Option<[String; 2]> {
        let logged = self.left.first().map(|(call, operands, _)| describe(*call, operands));
        let texts = [logged, self.strayed];
        texts
            .iter()
            .any(Option::is_some)
            .then(|| texts.map(|it| it.unwrap_or("(no more)".to_owned())))
    }
}

impl System for Replayer<'_> {
    fn call(&mut self, call: HostCall, operands: &[Plain<&[u8]>]) -> Answer {
        if is_standard(call, operands) {
            return self.system.call(call, operands);
        }
        let operands: Operands = operands.iter().map(owned).collect();
        match self.left {
            [(logged, given, answer), rest @ ..] if *logged == call && *given == operands => {
                self.left = rest;
                answer.clone()
            }
            _ => {
                self.strayed = Some(describe(call, &operands));
                Err(Fault::Exit(1))
            }
        }
    }
}

fn is_standard(call: HostCall, operands: &[Plain<&[u8]>]) -> bool {
    use HostCall::*;
    match (call, operands) {
        (
            Write | WriteChar | Flush | Close | ReadLine | ReadChar | ReadSome,
            [Plain::Int(channel), ..],
        ) => (super::BORROWED_INPUT..=2).contains(channel),
        (WriteFile, [Plain::String(path), _]) => matches!(files::descriptor(path), Some(1 | 2)),
        _ => matches!(call, ReadInput | Remark | Exit | ArgumentCount | Argument),
    }
}

fn owned(operand: &Plain<&[u8]>) -> Plain<Vec<u8>> {
    match *operand {
        Plain::Unit => Plain::Unit,
        Plain::Int(int) => Plain::Int(int),
        Plain::Float(float) => Plain::Float(float),
        Plain::Char(char) => Plain::Char(char),
        Plain::String(bytes) => Plain::String(bytes.to_vec()),
    }
}

fn describe(call: HostCall, operands: &Operands) -> String {
    const SHOWN: usize = 200;
    let text = |operand: &Plain<Vec<u8>>| match operand {
        Plain::String(bytes) => format!(" \"{}\"", bytes[..bytes.len().min(SHOWN)].escape_ascii()),
        Plain::Int(int) => format!(" {int}"),
        Plain::Char(char) => format!(" '{}'", char.escape_ascii()),
        Plain::Unit | Plain::Float(_) => String::new(),
    };
    format!("{call:?}{}", operands.iter().map(text).collect::<String>())
}
