//! Finding repeated bytes for the zstd encoder. The finder that `ruzstd` brings tries one earlier
//! place, which leaves a kernel module two thirds larger than `zstd` does. Like that one, this looks
//! only within a block: the encoder panics at one whose unrepeated bytes are none, or all alike.

use std::iter;

use ruzstd::encoding::{CompressionLevel, Matcher, Sequence};

/// zstd's largest block.
const BLOCK: usize = 128 << 10;
const SHORTEST: usize = 4;
/// How many earlier places are compared with each new one.
const TRIES: usize = 24;
const HASH_BITS: u32 = 15;

#[derive(Default)]
pub(super) struct Repeats {
    block: Vec<u8>,
}

/// Chains of the places in a block that start with the same few bytes.
struct Chains<'a> {
    block: &'a [u8],
    /// For each hash, its latest place.
    latest: Vec<Option<usize>>,
    /// For each place, the one before it with the same hash.
    earlier: Vec<Option<usize>>,
}

impl<'a> Chains<'a> {
    fn new(block: &'a [u8]) -> Self {
        Self { block, latest: vec![None; 1 << HASH_BITS], earlier: vec![None; block.len()] }
    }

    /// Puts a place at the head of its chain, and returns the one that was there.
    fn enter(&mut self, place: usize) -> Option<usize> {
        let word = u32::from_le_bytes(*self.block.get(place..)?.first_chunk()?);
        let hash = word.wrapping_mul(0x9E37_79B1) >> (32 - HASH_BITS);
        let before = self.latest.get_mut(hash as usize)?.replace(place);
        *self.earlier.get_mut(place)? = before;
        before
    }

    /// Enters a place, and returns the length and the distance of the best repeat that starts there.
    fn best_at(&mut self, place: usize) -> Option<(usize, usize)> {
        let (first, rest) = (self.enter(place), self.block.get(place..)?);
        let repeats =
            iter::successors(first, |from| *self.earlier.get(*from)?).take(TRIES).map(|from| {
                let pairs = self.block.iter().skip(from).zip(rest);
                (pairs.take_while(|(old, new)| old == new).count(), place - from)
            });
        // A byte that is saved is worth about five bits, and a distance costs its own.
        let worth =
            |(length, distance): &(usize, usize)| 5 * *length as i64 - i64::from(distance.ilog2());
        repeats.filter(|it| it.0 >= SHORTEST && worth(it) > 6).min_by_key(|it| -worth(it))
    }
}

impl Matcher for Repeats {
    fn get_next_space(&mut self) -> Vec<u8> {
        vec![0; BLOCK]
    }

    fn get_last_space(&mut self) -> &[u8] {
        &self.block
    }

    fn commit_space(&mut self, block: Vec<u8>) {
        self.block = block;
    }

    fn skip_matching(&mut self) {}

    fn start_matching(&mut self, mut emit: impl for<'b> FnMut(Sequence<'b>)) {
        let (mut chains, mut emitted, mut place) = (Chains::new(&self.block), 0, 0);
        while place < self.block.len() {
            let Some((match_len, offset)) = chains.best_at(place) else {
                place += 1;
                continue;
            };
            let literals = self.block.get(emitted..place).unwrap_or_default();
            emit(Sequence::Triple { literals, offset, match_len });
            emitted = place + match_len;
            for within in place + 1..emitted {
                chains.enter(within);
            }
            place = emitted;
        }
        emit(Sequence::Literals { literals: self.block.get(emitted..).unwrap_or_default() });
    }

    fn reset(&mut self, _: CompressionLevel) {}

    fn window_size(&self) -> u64 {
        BLOCK as u64
    }
}
