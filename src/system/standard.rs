//! A program's standard input, output and error.

use super::channels;
use super::{Running, fault, files, unless_unread};
use motif_ir::host::input::{self, Taken};
use motif_ir::host::{Answer, Fault, Plain};
use motif_ir::ppc::HostCall;
use std::io::{self, IsTerminal, Seek, SeekFrom};

/// The channel for `/dev/stdin`. It reads standard input, and closing it leaves `stdin` open.
pub const BORROWED_INPUT: i64 = -1;

#[derive(Default)]
pub struct Standard {
    /// Whether the streams are those of the process, so that one which is a file can be sought in.
    pub is_inherited: bool,
    pub(super) is_input_closed: bool,
    /// How many bytes have gone through each stream. It is the position of one that is no file.
    counts: [usize; 3],
}

impl Running<'_> {
    pub(super) fn flush(&mut self) -> io::Result<()> {
        if !self.is_flushed {
            self.output.flush()?;
            self.is_flushed = true;
        }
        Ok(())
    }

    /// Flushes the output for the sake of another call, which its failure does not fail. What was not
    /// written stays in the buffer, so the failure is reported when the program ends.
    pub(super) fn flush_in_passing(&mut self) -> Result<(), Fault> {
        match self.flush().map_err(fault) {
            Err(exit @ Fault::Exit(_)) => Err(exit),
            _ => Ok(()),
        }
    }

    pub(super) fn write(&mut self, channel: i64, text: &[u8]) -> Result<(), Fault> {
        let written = match channel {
            1 => {
                self.is_flushed = false;
                self.output.write_all(text)
            }
            // The program goes on whatever has become of its output, and of the reader of its errors.
            2 => {
                let _ = self.flush();
                unless_unread(self.errors.write_all(text))
            }
            _ => return self.process.channels.write(channel, text),
        };
        self.process.standard.counts[channel as usize] += text.len();
        written.map_err(fault)
    }

    pub(super) fn write_file(&mut self, path: &[u8], text: &[u8]) -> Result<(), Fault> {
        if let Some(own @ 1..=2) = files::descriptor(path) {
            return self.write(own.into(), text);
        }
        let _ = self.flush();
        files::write(path, text)
    }

    pub(super) fn is_terminal(&self, channel: i64) -> bool {
        match channel {
            ..=2 if !self.process.shares_streams => false,
            ..=0 => io::stdin().is_terminal(),
            1 => io::stdout().is_terminal(),
            2 => io::stderr().is_terminal(),
            _ => self.process.channels.is_terminal(channel),
        }
    }

    fn check_open(&self, channel: i64) -> io::Result<()> {
        let is_closed = channel == 0 && self.process.standard.is_input_closed;
        if is_closed { Err(channels::bad_descriptor()) } else { Ok(()) }
    }

    /// A prompt is shown before the program waits.
    pub(super) fn read_input(
        &mut self,
        channel: i64,
        call: HostCall,
        operands: &[Plain<&[u8]>],
    ) -> Answer {
        self.flush_in_passing()?;
        self.check_open(channel).map_err(fault)?;
        self.ready = 0;
        let read = input::read(self.input, call, operands, self.process.max_heap).map_err(fault)?;
        let Taken { answer, count, ready } = read.ok_or(Fault::END_OF_FILE)?;
        self.process.standard.counts[0] += count;
        self.ready = ready;
        Ok(answer)
    }

    /// The program does not wait for such a line, so its output need not be flushed.
    pub(super) fn lend_input_line(&mut self, channel: i64, take: &mut dyn FnMut(&[u8])) {
        if self.ready > 0
            && self.check_open(channel).is_ok()
            && let Ok(buffer) = self.input.fill_buf()
        {
            let count = channels::lend_line(buffer, self.process.max_heap, take);
            self.ready = buffer.len() - count;
            self.input.consume(count);
            self.process.standard.counts[0] += count;
        }
    }

    /// Answers a call about the position or the length of a standard stream.
    pub(super) fn seek(
        &mut self,
        channel: i64,
        call: HostCall,
        operands: &[Plain<&[u8]>],
    ) -> io::Result<Plain<Vec<u8>>> {
        self.check_open(channel)?;
        let (stream, standard) = (channel.max(0) as usize, &self.process.standard);
        let is_visible = standard.is_inherited || call == HostCall::ChannelLength;
        let Some(mut file) = is_visible.then(|| crate::host::standard_file(stream)).flatten()
        else {
            return match call {
                HostCall::Position => Ok(Plain::Int(standard.counts[stream] as i64)),
                _ => Err(io::Error::other("Illegal seek")),
            };
        };
        // Reading a regular file never waits, so this only finds how far the buffer is ahead.
        let unread = match stream {
            0 => self.input.fill_buf()?.len(),
            _ => self.flush().map(|()| 0)?,
        };
        Ok(match operands {
            [_, Plain::Int(position)] => {
                file.seek(SeekFrom::Start(*position as u64))?;
                self.input.consume(unread);
                self.ready = 0;
                Plain::Unit
            }
            _ if call == HostCall::Position => {
                Plain::Int(file.stream_position()? as i64 - unread as i64)
            }
            _ => Plain::Int(file.metadata()?.len() as i64),
        })
    }
}
