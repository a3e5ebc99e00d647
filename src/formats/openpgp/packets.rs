//! Counting packets before Sequoia parses them. A packet or subpacket of two bytes takes hundreds
//! once parsed, and sorting a key's signatures costs their number times that of its parts.

use sequoia_openpgp::parse::{Dearmor, PacketParserBuilder, Parse};

/// The most that one input may hold.
pub(crate) struct Limits {
    packets: usize,
    subpackets: usize,
    /// The user IDs, photos and subkeys of any one key.
    parts: usize,
}

impl Limits {
    pub const ONE_SIGNATURE: Self = Self { packets: 1, subpackets: 64, parts: 0 };
    pub const SIGNATURES: Self = Self { packets: 128, subpackets: 2048, parts: 0 };
    pub const KEYRING: Self = Self { packets: 8192, subpackets: 65_536, parts: 256 };
    #[cfg(feature = "server")]
    pub const IMPORT: Self = Self { packets: 1024, subpackets: 8192, parts: 64 };
}

const SIGNATURE: u8 = 2;
const PRIMARY_KEYS: [u8; 2] = [5, 6];
/// Marker, trust and padding packets.
const IGNORED: [u8; 3] = [10, 12, 21];
/// Compressed, encrypted and literal data. Packets inside them would escape the count.
const DATA: [u8; 5] = [8, 9, 11, 18, 20];
const EMBEDDED_SIGNATURE: u8 = 32;

/// A parser for binary packets that are within the limits. The error completes a sentence that
/// begins with what was being read.
pub(super) fn parser<'a>(
    input: &'a [u8],
    limits: &Limits,
) -> Result<PacketParserBuilder<'a>, String> {
    let damaged = || "is damaged or cut short".to_owned();
    let (mut rest, mut packets, mut subpackets, mut parts) = (input, 0, 0, 0);
    // An editor or a shell may have added a line end.
    while !rest.trim_ascii_start().is_empty() {
        let (tag, body) = take_packet(&mut rest).ok_or_else(damaged)?;
        packets += 1;
        match tag {
            SIGNATURE => subpackets += count_subpackets(body, true),
            _ if IGNORED.contains(&tag) => {}
            _ if limits.parts == 0 || DATA.contains(&tag) => {
                return Err("is some other kind of OpenPGP data".into());
            }
            _ if PRIMARY_KEYS.contains(&tag) => parts = 0,
            _ => parts += 1,
        }
        let counts = [
            (packets, limits.packets, "packets"),
            (subpackets, limits.subpackets, "signature subpackets"),
            (parts, limits.parts, "user IDs, photos and subkeys"),
        ];
        if let Some((_, limit, what)) = counts.iter().find(|(count, limit, _)| count > limit) {
            return Err(format!("has more than {limit} {what}"));
        }
    }
    let counted = input.get(..input.len() - rest.len()).unwrap_or_default();
    let parser = PacketParserBuilder::from_bytes(counted).map_err(|_| damaged())?;
    // Left to itself, Sequoia would look for armor inside what has been counted as one packet.
    Ok(parser.dearmor(Dearmor::Disabled))
}

/// The tag and body of the next packet (RFC 9580, 4.2). Only data packets may leave their length
/// open, so such a packet counts as damaged.
pub(super) fn take_packet<'a>(rest: &mut &'a [u8]) -> Option<(u8, &'a [u8])> {
    let first = *rest.split_off_first()?;
    let (tag, length) = match first {
        0xC0.. if matches!(rest.first(), Some(224..=254)) => return None,
        0xC0.. => (first & 0x3F, take_length(rest)?),
        0x80.. if first & 3 < 3 => (first >> 2 & 0x0F, take_number(rest, 1 << (first & 3))?),
        _ => return None,
    };
    Some((tag, rest.split_off(..length)?))
}

/// A damaged signature is counted as far as a parser could get in it.
fn count_subpackets(signature: &[u8], with_embedded: bool) -> usize {
    let (width, mut rest) = match signature {
        [4, _, _, _, rest @ ..] => (2, rest),
        [6, _, _, _, rest @ ..] => (4, rest),
        _ => return 0,
    };
    let mut count = 0;
    for _hashed_then_unhashed in 0..2 {
        let length = take_number(&mut rest, width).unwrap_or_default();
        let mut area = take_up_to(&mut rest, length);
        while let Some(length) = take_length(&mut area) {
            count += match take_up_to(&mut area, length) {
                [tag, inner @ ..] if with_embedded && tag & 0x7F == EMBEDDED_SIGNATURE => {
                    1 + count_subpackets(inner, false)
                }
                _ => 1,
            };
        }
    }
    count
}

fn take_length(rest: &mut &[u8]) -> Option<usize> {
    match take_number(rest, 1)? {
        short @ ..192 => Some(short),
        255 => take_number(rest, 4),
        high => Some(((high - 192) << 8) + take_number(rest, 1)? + 192),
    }
}

fn take_number(rest: &mut &[u8], width: usize) -> Option<usize> {
    Some(rest.split_off(..width)?.iter().fold(0, |number, byte| number << 8 | usize::from(*byte)))
}

fn take_up_to<'a>(rest: &mut &'a [u8], length: usize) -> &'a [u8] {
    rest.split_off(..length.min(rest.len())).unwrap_or_default()
}

/// GnuPG 2.3 and later make these for Ed448. RFC 9580 has no such version.
pub(super) fn has_version_5_key(mut rest: &[u8]) -> bool {
    std::iter::from_fn(|| take_packet(&mut rest))
        .any(|(tag, body)| PRIMARY_KEYS.contains(&tag) && body.first() == Some(&5))
}

/// Keys and signatures both begin with their version.
pub(super) fn first_version(mut packets: &[u8]) -> Option<u8> {
    take_packet(&mut packets)?.1.first().copied()
}
