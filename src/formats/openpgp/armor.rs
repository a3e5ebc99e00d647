//! ASCII armor: written the way old verifiers need it, read the way people save it.

use std::io::{self, Read, Write};

use sequoia_openpgp::{
    Profile,
    armor::{Kind, Reader, ReaderMode, Writer},
};
use zeroize::Zeroizing;

use super::{Result, error::internal, packets::first_version};
use crate::text_file;

/// The largest key file or signature file that is read.
pub const MAX_INPUT: usize = 1 << 20;

const BEGIN: &[u8] = b"-----BEGIN PGP ";

/// Armor with a final newline. Older rpm and GnuPG need its CRC line, which RFC 9580 forbids for
/// version 6.
pub(crate) fn encode(kind: Kind, packets: &[u8]) -> Result<String> {
    let mut writer = Writer::new(Vec::new(), kind).map_err(internal)?;
    if first_version(packets) == Some(6) {
        writer.set_profile(Profile::RFC9580)?;
    }
    writer.write_all(packets)?;
    String::from_utf8(writer.finalize().map_err(internal)?).map_err(internal)
}

/// The packets of every armored block in the input, or the input itself if it is binary.
/// The error completes a sentence that begins with what was being read.
pub(super) fn decode(input: &[u8]) -> Result<Zeroizing<Vec<u8>>, &'static str> {
    if input.len() > MAX_INPUT {
        return Err("is larger than 1 MiB");
    }
    let input = with_plain_spaces(text_file::without_bom(input));
    let lines = || input.split(|byte| *byte == b'\n').map(<[u8]>::trim_ascii);
    let blocks = lines().filter(|line| line.starts_with(BEGIN)).count();
    if blocks > 64 {
        return Err("has more than 64 armored blocks");
    }
    if blocks == 0 {
        return match input.first() {
            None => Err("is empty"),
            Some(first) if first & 0x80 != 0 => Ok(input),
            Some(_) if input.windows(BEGIN.len()).any(|window| window == BEGIN) => {
                Err("has lost the line breaks of its armor")
            }
            Some(_) => Err("is neither armored nor binary OpenPGP"),
        };
    }
    // Both are sized up front, so that growing leaves no copy of a secret behind.
    let mut block = Zeroizing::new(Vec::with_capacity(input.len() + 1));
    let mut packets = Zeroizing::new(Vec::with_capacity(input.len()));
    let mut lines = lines().skip_while(|line| !line.starts_with(BEGIN)).peekable();
    while let Some(line) = lines.next() {
        block.extend_from_slice(line);
        block.push(b'\n');
        if lines.peek().is_none_or(|next| next.starts_with(BEGIN)) {
            decode_block(&block, &mut packets)
                .map_err(|_| "has damaged armor: it is cut short, or has lost its line breaks")?;
            block.clear();
        }
    }
    Ok(packets)
}

/// Web pages and mail programs put no-break spaces into text that is pasted from them.
fn with_plain_spaces(input: Zeroizing<Vec<u8>>) -> Zeroizing<Vec<u8>> {
    let Some(text) = str::from_utf8(&input).ok().filter(|text| text.contains("-----BEGIN")) else {
        return input;
    };
    let mut plain = String::with_capacity(text.len());
    plain.extend(text.chars().map(|c| if matches!(c, '\u{a0}' | '\u{202f}') { ' ' } else { c }));
    Zeroizing::new(plain.into_bytes())
}

/// Sequoia may copy as much as it is asked for and yet return one byte, so it is asked for little.
fn decode_block(block: &[u8], packets: &mut Vec<u8>) -> io::Result<()> {
    let mut reader = Reader::from_bytes(block, ReaderMode::Tolerant(None));
    let mut piece = Zeroizing::new([0; 1536]);
    loop {
        match reader.read(&mut *piece)? {
            0 => return Ok(()),
            length => packets.extend_from_slice(piece.get(..length).unwrap_or_default()),
        }
    }
}
