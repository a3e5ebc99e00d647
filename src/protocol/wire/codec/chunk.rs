//! Two streams in one: each chunk is a `u32` (the top bit picks the stream, the rest is a length)
//! and that many bytes. A length of zero ends its stream.

use super::Malformed;

const INNER_BIT: u32 = 1 << 31;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Stream {
    /// What the bridge may read.
    Outer,
    /// The nested TLS session between client and vault.
    Inner,
}

/// One value for each stream.
#[derive(Debug, Default)]
pub struct Both<T> {
    outer: T,
    inner: T,
}

impl<T> Both<T> {
    pub fn of(&mut self, stream: Stream) -> &mut T {
        match stream {
            Stream::Outer => &mut self.outer,
            Stream::Inner => &mut self.inner,
        }
    }
}

#[derive(Debug, PartialEq, Eq)]
pub enum Piece<Bytes> {
    /// Some of a chunk. Never empty.
    Data(Stream, Bytes),
    End(Stream),
}

/// The four bytes that announce `length` bytes of `stream`.
pub fn announce(stream: Stream, length: u16) -> [u8; 4] {
    let bit = if stream == Stream::Inner { INNER_BIT } else { 0 };
    (bit | u32::from(length)).to_be_bytes()
}

/// Takes chunks apart as they arrive. It keeps no bytes, whatever length a chunk announces.
#[derive(Debug, Default)]
pub struct Decoder {
    within: Option<(Stream, usize)>,
    ended: Both<bool>,
}

impl Decoder {
    /// Takes the next piece off the front of `input`, or `None` if that needs more input.
    pub fn next<'a>(&mut self, input: &mut &'a [u8]) -> Result<Option<Piece<&'a [u8]>>, Malformed> {
        let (stream, left) = match self.within {
            Some(within) => within,
            None => {
                let Some((word, rest)) = input.split_first_chunk() else { return Ok(None) };
                *input = rest;
                let word = u32::from_be_bytes(*word);
                let stream = if word & INNER_BIT == 0 { Stream::Outer } else { Stream::Inner };
                match (word & !INNER_BIT) as usize {
                    0 => {
                        *self.ended.of(stream) = true;
                        return Ok(Some(Piece::End(stream)));
                    }
                    _ if self.has_ended(stream) => {
                        return Err(Malformed("data follows the end of its stream".into()));
                    }
                    length => (stream, length),
                }
            }
        };
        let (data, rest) = input.split_at(left.min(input.len()));
        *input = rest;
        self.within = (data.len() < left).then_some((stream, left - data.len()));
        Ok((!data.is_empty()).then_some(Piece::Data(stream, data)))
    }

    pub fn has_ended(&mut self, stream: Stream) -> bool {
        *self.ended.of(stream)
    }
}
