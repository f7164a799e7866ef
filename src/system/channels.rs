//! The files that a program has open.

use super::files::{about, to_path};
use crate::host::OpenFlags;
use motif_ir::host::input::read;
use motif_ir::host::{Answer, Fault, Plain};
use motif_ir::ppc::HostCall;
use std::collections::{BTreeMap, VecDeque};
use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter, IsTerminal, Seek, SeekFrom, Write};
use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

const BUFFER_BYTES: usize = 1 << 16;
/// The number of the first. Those before it are the standard streams.
const FIRST: i64 = 3;

type Writer = Mutex<BufWriter<File>>;

/// Those of every program in the process, so that a signal can flush them.
static WRITERS: Mutex<Vec<Weak<Writer>>> = Mutex::new(Vec::new());

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// For a process that is about to end, and so has no use for errors.
pub fn flush_everywhere() {
    let writers: Vec<Arc<Writer>> = lock(&WRITERS).iter().filter_map(Weak::upgrade).collect();
    for writer in &writers {
        let _ = lock(writer).flush();
    }
}

enum Open {
    Reader(BufReader<File>),
    Writer(Arc<Writer>),
}

/// No number is used twice, so a channel that was closed stays so.
#[derive(Default)]
pub struct Channels {
    open: BTreeMap<i64, (PathBuf, Open)>,
    opened: i64,
    /// The last few to be closed, for the error about using one.
    closed: VecDeque<(i64, PathBuf)>,
}

impl Channels {
    pub fn call(&mut self, call: HostCall, operands: &[Plain<&[u8]>], limit: usize) -> Answer {
        let channel = match *operands {
            [Plain::String(path), Plain::Int(flags), Plain::Int(permissions)] => {
                let flags = OpenFlags::of_bits(flags);
                return self.open(to_path(path), flags, permissions, call == HostCall::OpenOutput);
            }
            [Plain::Int(channel), ..] => channel,
            _ => unreachable!("the engines check the kinds of operands"),
        };
        if call == HostCall::Close {
            return self.close(channel).map(|()| Plain::Unit);
        }
        let Some((path, open)) = self.open.get_mut(&channel) else {
            return if call == HostCall::Flush {
                Ok(Plain::Unit)
            } else {
                Err(self.not_open(channel))
            };
        };
        let outcome = match (open, call) {
            (
                Open::Reader(reader),
                HostCall::ReadLine | HostCall::ReadChar | HostCall::ReadSome,
            ) => {
                let read =
                    read(reader, call, operands, limit).map_err(|error| about(path, error))?;
                return read.map(|taken| taken.answer).ok_or(Fault::END_OF_FILE);
            }
            (Open::Writer(writer), HostCall::Flush) => lock(writer).flush().map(|()| Plain::Unit),
            (Open::Reader(reader), _) => seek(reader, call, operands),
            (Open::Writer(writer), _) => seek(&mut *lock(writer), call, operands),
        };
        outcome.map_err(|error| about(path, error))
    }

    /// See [`motif_ir::host::System::lend_line`].
    pub fn lend_line(&mut self, channel: i64, limit: usize, take: &mut dyn FnMut(&[u8])) {
        if let Some((_, Open::Reader(reader))) = self.open.get_mut(&channel) {
            let count = lend_line(reader.buffer(), limit, take);
            reader.consume(count);
        }
    }

    pub fn write(&mut self, channel: i64, text: &[u8]) -> Result<(), Fault> {
        match self.open.get(&channel) {
            Some((path, Open::Writer(writer))) => {
                lock(writer).write_all(text).map_err(|error| about(path, error))
            }
            _ => Err(self.not_open(channel)),
        }
    }

    pub fn is_terminal(&self, channel: i64) -> bool {
        self.open.get(&channel).is_some_and(|(_, open)| match open {
            Open::Reader(reader) => reader.get_ref().is_terminal(),
            Open::Writer(writer) => lock(writer).get_ref().is_terminal(),
        })
    }

    /// Flushes each, and gives the first failure.
    pub fn flush_all(&mut self) -> Result<(), Fault> {
        let flush = |(path, open): &(PathBuf, Open)| match open {
            Open::Writer(writer) => lock(writer).flush().map_err(|error| about(path, error)),
            Open::Reader(_) => Ok(()),
        };
        self.open.values().map(flush).collect::<Vec<_>>().into_iter().collect()
    }

    fn open(&mut self, path: PathBuf, flags: OpenFlags, mode: i64, is_output: bool) -> Answer {
        let file = crate::host::open_options(flags, mode as u32)
            .open(&path)
            .map_err(|error| about(&path, error))?;
        let open = if is_output {
            let writer = Arc::new(Mutex::new(BufWriter::with_capacity(BUFFER_BYTES, file)));
            let mut writers = lock(&WRITERS);
            writers.retain(|writer| writer.strong_count() > 0);
            writers.push(Arc::downgrade(&writer));
            Open::Writer(writer)
        } else {
            Open::Reader(BufReader::with_capacity(BUFFER_BYTES, file))
        };
        let channel = FIRST + self.opened;
        self.opened += 1;
        self.open.insert(channel, (path, open));
        Ok(Plain::Int(channel))
    }

    fn close(&mut self, channel: i64) -> Result<(), Fault> {
        const REMEMBERED: usize = 64;
        let Some((path, open)) = self.open.remove(&channel) else { return Ok(()) };
        let flushed = if let Open::Writer(writer) = open { lock(&writer).flush() } else { Ok(()) };
        let outcome = flushed.map_err(|error| about(&path, error));
        self.closed.push_front((channel, path));
        self.closed.truncate(REMEMBERED);
        outcome
    }

    fn not_open(&self, channel: i64) -> Fault {
        let closed = self.closed.iter().find(|(own, _)| *own == channel).map(|(_, path)| path);
        match closed.or(self.open.get(&channel).map(|(path, _)| path)) {
            Some(path) => about(path, bad_descriptor()),
            None => super::fault(bad_descriptor()),
        }
    }
}

pub fn bad_descriptor() -> io::Error {
    io::Error::other("Bad file descriptor")
}

fn seek(
    stream: &mut impl Seek,
    call: HostCall,
    operands: &[Plain<&[u8]>],
) -> io::Result<Plain<Vec<u8>>> {
    Ok(match (call, operands) {
        (HostCall::Seek, &[_, Plain::Int(position)]) => {
            stream.seek(SeekFrom::Start(position as u64))?;
            Plain::Unit
        }
        (HostCall::Position, _) => Plain::Int(stream.stream_position()? as i64),
        (HostCall::ChannelLength, _) => {
            let (position, end) = (stream.stream_position()?, stream.seek(SeekFrom::End(0))?);
            stream.seek(SeekFrom::Start(position))?;
            Plain::Int(end as i64)
        }
        _ => return Err(bad_descriptor()),
    })
}

/// Lends the first line of `buffer` to `take`, if all of it is there, and gives its length with its newline.
pub fn lend_line(buffer: &[u8], limit: usize, take: &mut dyn FnMut(&[u8])) -> usize {
    let Some(end) = memchr::memchr(b'\n', buffer).filter(|end| end + 1 < limit) else { return 0 };
    take(&buffer[..end]);
    end + 1
}
