//! What `ruzstd` leaves to its caller: going from frame to frame, comparing checksums, and stating
//! the size of a frame's content. RFC 8878 has the layout.

use std::io::{self, BufRead, ErrorKind, Read};

use ruzstd::{
    decoding::{
        BlockDecodingStrategy, FrameDecoder,
        errors::{FrameDecoderError, ReadFrameHeaderError},
    },
    encoding::{CompressionLevel, FrameCompressor},
};

use super::{MAX_WINDOW, repeats::Repeats};

/// The bits of a frame's descriptor that say which optional fields its header has.
const OPTIONAL_FIELDS: u8 = 0b1110_0011;
const EIGHT_BYTE_SIZE: u8 = 0b1100_0000;

/// One frame that states its content's size, without which newer versions of kmod refuse a module.
pub(super) fn compress(plain: &[u8]) -> io::Result<Vec<u8>> {
    let mut frame = Vec::new();
    let mut encoder =
        FrameCompressor::new_with_matcher(Repeats::default(), CompressionLevel::Fastest);
    encoder.set_source(plain);
    encoder.set_drain(&mut frame);
    encoder.compress();
    // The header is four bytes of magic, the descriptor, and one byte for the window.
    match frame.as_mut_slice() {
        [_, _, _, _, descriptor, _, ..] if *descriptor & OPTIONAL_FIELDS == 0 => {
            *descriptor |= EIGHT_BYTE_SIZE;
        }
        _ => return Err(io::Error::other("the zstd encoder wrote an unexpected header")),
    }
    frame.splice(6..6, (plain.len() as u64).to_le_bytes());
    Ok(frame)
}

/// The content of every frame in a file.
pub(super) struct Frames<R> {
    file: R,
    decoder: FrameDecoder,
    /// How much the frame that is being read has given. `None` between frames.
    given: Option<u64>,
}

impl<R: BufRead> Frames<R> {
    pub(super) fn new(file: R) -> Self {
        let mut decoder = FrameDecoder::new();
        decoder.set_max_window_size(MAX_WINDOW.into());
        Self { file, decoder, given: None }
    }

    fn start_frame(&mut self) -> io::Result<()> {
        match self.decoder.reset(&mut self.file) {
            Ok(()) => self.given = Some(0),
            Err(FrameDecoderError::ReadFrameHeaderError(ReadFrameHeaderError::SkipFrame {
                length,
                ..
            })) => {
                let mut skipped = self.file.by_ref().take(length.into());
                if io::copy(&mut skipped, &mut io::sink())? < length.into() {
                    return Err(ErrorKind::UnexpectedEof.into());
                }
            }
            Err(FrameDecoderError::WindowSizeTooBig { .. }) => {
                return Err(ErrorKind::OutOfMemory.into());
            }
            Err(_) => return Err(io::Error::other("a frame's header cannot be read")),
        }
        Ok(())
    }

    fn end_frame(&mut self, given: u64) -> io::Result<()> {
        let stated = self.decoder.get_checksum_from_data();
        if stated.is_some() && stated != self.decoder.get_calculated_checksum() {
            return Err(io::Error::other("a frame's checksum does not match"));
        }
        if ![0, given].contains(&self.decoder.content_size()) {
            return Err(io::Error::other("a frame is not of the size that it states"));
        }
        self.given = None;
        Ok(())
    }
}

impl<R: BufRead> Read for Frames<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            match self.given {
                None if self.file.fill_buf()?.is_empty() => return Ok(0),
                None => self.start_frame()?,
                Some(given) if self.decoder.can_collect() > 0 => {
                    let count = self.decoder.read(buffer)?;
                    self.given = Some(given + count as u64);
                    return Ok(count);
                }
                Some(given) if self.decoder.is_finished() => self.end_frame(given)?,
                Some(_) => {
                    self.decoder
                        .decode_blocks(&mut self.file, BlockDecodingStrategy::UptoBlocks(1))
                        .map_err(|_| io::Error::other("a block cannot be read"))?;
                }
            }
        }
    }
}
