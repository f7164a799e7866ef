//! What a program sees in the browser: the standard streams and a clock, but no files or commands.

use crate::worker;
use motif_ir::Ctor;
use motif_ir::host::{Answer, Fault, Plain, System, input};
use motif_ir::ppc::HostCall;

/// A page stays responsive with this much output, sent in this many pieces.
const MAX_BYTES: usize = 1_000_000;
const MAX_PIECES: usize = 50_000;

pub struct Browser<'a> {
    input: &'a [u8],
    /// Standard output is buffered by lines, as on a terminal.
    line: Vec<u8>,
    bytes: usize,
    pieces: usize,
    started: f64,
    seed: i64,
    /// Whether the program was stopped for the amount of its output.
    pub is_flooded: bool,
}

impl Browser<'_> {
    pub fn new(input: &[u8]) -> Browser<'_> {
        let (started, seed) = (worker::now(), random_below(1_000_000));
        Browser { input, line: Vec::new(), bytes: 0, pieces: 0, started, seed, is_flooded: false }
    }

    pub fn flush(&mut self) {
        let line = std::mem::take(&mut self.line);
        self.send(1, &line);
    }

    fn send(&mut self, channel: u32, text: &[u8]) {
        if !text.is_empty() {
            self.pieces += 1;
            worker::send(channel, text);
        }
    }

    fn write(&mut self, channel: i64, text: &[u8]) -> Answer {
        let room = if self.pieces < MAX_PIECES { MAX_BYTES - self.bytes } else { 0 };
        let kept = &text[..text.len().min(room)];
        self.bytes += kept.len();
        if channel == 1 {
            self.line.extend(kept);
        }
        if channel == 2 || kept.contains(&b'\n') {
            self.flush();
        }
        if channel == 2 {
            self.send(2, kept);
        }
        self.is_flooded |= kept.len() < text.len();
        if self.is_flooded { Err(Fault::Exit(1)) } else { Ok(Plain::Unit) }
    }

    fn read(&mut self, call: HostCall, operands: &[Plain<&[u8]>]) -> Answer {
        self.flush();
        // Reading from memory cannot fail.
        let taken = input::read(&mut self.input, call, operands, usize::MAX).ok().flatten();
        taken.map(|it| it.answer).ok_or(Fault::END_OF_FILE)
    }
}

fn random_below(bound: i64) -> i64 {
    (worker::random() * bound as f64) as i64
}

impl System for Browser<'_> {
    fn call(&mut self, call: HostCall, operands: &[Plain<&[u8]>]) -> Answer {
        use HostCall::*;
        use Plain::{Char, Float, Int, String, Unit};
        Ok(match (call, operands) {
            (Write, [Int(channel @ 1..=2), String(text)]) => self.write(*channel, text)?,
            (WriteChar, [Int(channel @ 1..=2), Char(char)]) => self.write(*channel, &[*char])?,
            (Remark, [String(text)]) => self.write(2, &[text, &b"\n"[..]].concat())?,
            (ReadLine | ReadChar | ReadSome, [Int(0), ..]) | (ReadInput, _) => {
                self.read(call, operands)?
            }
            (Flush | FlushAll | Close | SetBuffered, _) => {
                self.flush();
                Unit
            }
            (Exit, [Int(status)]) => return Err(Fault::Exit(*status as i32 & 0xff)),
            (ArgumentCount | IsBuffered, _) => Int(1),
            (Argument, [Int(0)]) => String(crate::PATH.into()),
            (Argument, _) => return Err(Fault::out_of_bounds()),
            (Environment, _) => String(Vec::new()),
            (Exists | IsTerminal, _) => Int(0),
            (Time, _) => Float((worker::now() - self.started) / 1e3),
            (Clock, _) => Int((worker::now() * 1e6) as i64),
            (LocalOffset, [Int(seconds)]) => Int(worker::local_offset(*seconds as f64) as i64),
            (Entropy, _) => Int(random_below(1 << 30)),
            (Seed, _) => Int(self.seed),
            _ => {
                let message = "the playground has no files or commands";
                return Err(Fault::Raise(Ctor::SYS_ERROR, Some(message.to_owned())));
            }
        })
    }
}
