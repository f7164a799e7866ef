//! The host calls that read, on any buffered stream.

use super::Plain;
use crate::ppc::HostCall;
use std::io::{self, BufRead, Read};

/// What a call that reads has come to.
pub struct Taken {
    pub answer: Plain<Vec<u8>>,
    /// How many bytes it consumed, and how many more are known to be in the buffer.
    pub count: usize,
    pub ready: usize,
}

/// It is `None` at the end.
pub fn read(
    source: &mut dyn BufRead,
    call: HostCall,
    operands: &[Plain<&[u8]>],
    limit: usize,
) -> io::Result<Option<Taken>> {
    let (mut bytes, mut ready) = (Vec::new(), 0);
    let count = match (call, operands) {
        (HostCall::ReadChar, _) => {
            let first = source.fill_buf()?.first().copied();
            source.consume(first.iter().len());
            return Ok(first.map(|char| Taken { answer: Plain::Char(char), count: 1, ready }));
        }
        (HostCall::ReadSome, &[_, Plain::Int(most)]) => {
            let buffer = source.fill_buf()?;
            bytes.extend(&buffer[..buffer.len().min(super::to_index(most))]);
            source.consume(bytes.len());
            bytes.len()
        }
        (HostCall::ReadLine, _) => {
            ready = read_line(source, limit, &mut bytes)?;
            let count = bytes.len();
            if count == 0 {
                return Ok(None);
            }
            bytes.pop_if(|last| *last == b'\n');
            count
        }
        _ => source.take(limit as u64).read_to_end(&mut bytes)?,
    };
    if count >= limit {
        Err(io::ErrorKind::OutOfMemory.into())
    } else {
        Ok(Some(Taken { answer: Plain::String(bytes), count, ready }))
    }
}

/// As `read_until`, but gives how many bytes it leaves in the buffer.
fn read_line(source: &mut dyn BufRead, limit: usize, line: &mut Vec<u8>) -> io::Result<usize> {
    loop {
        let buffer = match source.fill_buf() {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
            other => other?,
        };
        let end = memchr::memchr(b'\n', buffer).map(|end| end + 1);
        let count = end.unwrap_or(buffer.len()).min(limit - line.len());
        let left = buffer.len() - count;
        line.extend_from_slice(&buffer[..count]);
        source.consume(count);
        if end.is_some() || count == 0 {
            return Ok(left);
        }
    }
}
