//! Applying a text delta in Subversion's `svndiff` format, version 0, as `svnrdump` writes it.

use std::io::{self, BufRead, Read};

/// Subversion's own windows are 100 KiB.
const WINDOW_LIMIT: u64 = 4 << 20;

/// `base(offset, buffer)` fills the buffer from the old text; `emit` gets the new text in pieces.
pub fn apply(
    delta: &mut impl BufRead,
    mut base: impl FnMut(u64, &mut [u8]) -> io::Result<()>,
    mut emit: impl FnMut(&[u8]) -> io::Result<()>,
) -> io::Result<()> {
    if bytes(delta, 4)? != b"SVN\0" {
        return Err(damaged());
    }
    while !delta.fill_buf()?.is_empty() {
        let offset = integer(delta)?;
        let mut source = vec![0; size(delta)?];
        let (length, instructions, data) = (size(delta)?, size(delta)?, size(delta)?);
        let (instructions, data) = (bytes(delta, instructions)?, bytes(delta, data)?);
        base(offset, &mut source)?;
        emit(&window(&source, &instructions, &data, length).ok_or_else(damaged)?)?;
    }
    Ok(())
}

fn window(
    source: &[u8],
    mut instructions: &[u8],
    mut data: &[u8],
    length: usize,
) -> Option<Vec<u8>> {
    let mut target = Vec::with_capacity(length);
    while let Some(code) = instructions.split_off_first() {
        let count = match code & 0x3f {
            0 => size(&mut instructions).ok()?,
            count => usize::from(count),
        };
        if target.len() + count > length {
            return None;
        }
        match code >> 6 {
            0 => target.extend(source.get(size(&mut instructions).ok()?..)?.get(..count)?),
            1 => {
                // Byte by byte, because the run may overlap what it writes.
                let from = size(&mut instructions).ok()?;
                for index in from..from + count {
                    target.push(*target.get(index)?);
                }
            }
            2 => target.extend(data.split_off(..count)?),
            _ => return None,
        }
    }
    (target.len() == length).then_some(target)
}

fn size(input: &mut impl Read) -> io::Result<usize> {
    let size = Some(integer(input)?).filter(|size| *size <= WINDOW_LIMIT);
    size.and_then(|size| size.try_into().ok()).ok_or_else(damaged)
}

/// Seven bits to a byte, the most significant first.
fn integer(input: &mut impl Read) -> io::Result<u64> {
    let mut value = 0;
    for _ in 0..9 {
        let mut byte = [0];
        input.read_exact(&mut byte)?;
        value = value << 7 | u64::from(byte[0] & 0x7f);
        if byte[0] < 0x80 {
            return Ok(value);
        }
    }
    Err(damaged())
}

fn bytes(input: &mut impl Read, count: usize) -> io::Result<Vec<u8>> {
    let mut bytes = vec![0; count];
    input.read_exact(&mut bytes).map(|()| bytes)
}

fn damaged() -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, "a text delta is damaged")
}
