//! Packages whose tags, types, counts and regions are changed at random. Their digests are brought
//! up to date, as whoever wanted a false reading would do.

use super::{craft::*, *};
use crate::support::packages::Rpm;

/// The tags that decide which package it is, and how its payload is checked.
const MAIN_TAGS: &[u32] = &[
    100, 1000, 1000, 1001, 1002, 1003, 1003, 1011, 1011, 1022, 1027, 1044, 1046, 1106, 1118, 1124,
    5090, 5092, 5093, 5097, 5112, 5114,
];
const SIGNATURE_TAGS: &[u32] = &[
    257, 261, 267, 268, 269, 270, 271, 273, 274, 275, 276, 277, 278, 279, 999, 1000, 1002, 1003,
    1004, 1005, 1006, 1007, 1008, 1011,
];
const WORDS: &[&str] = &["myapp", "openssh", "2", "x86_64", "src", "", "/", "é", "a\tb"];

/// SplitMix64, so that a mutant's number is all it takes to make it again.
struct Dice(u64);

impl Dice {
    fn below(&mut self, bound: usize) -> usize {
        self.0 = self.0.wrapping_add(0x9E37_79B9_7F4A_7C15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
        ((mixed ^ mixed >> 31) % bound as u64) as usize
    }

    fn pick<T: Clone>(&mut self, items: &[T]) -> T {
        items[self.below(items.len())].clone()
    }

    fn value(&mut self, kind: u32) -> Value {
        let count = self.pick(&[1, 1, 1, 2, 3]);
        let data = (0..count).flat_map(|_| match kind {
            6 | 8 | 9 => string(self.pick(WORDS)).2,
            _ => self.pick(&[0, 1, 4, 6, u64::MAX]).to_be_bytes()[8 - width(kind)..].to_vec(),
        });
        (kind, count, data.collect())
    }
}

fn shapes() -> &'static [Parts] {
    static SHAPES: LazyLock<Vec<Parts>> = LazyLock::new(|| {
        let recipe = || Rpm::named("myapp").payload(64).tag("Epoch: 3").tag("Vendor: Example");
        let [binary, source] = [recipe(), recipe().source()].map(|recipe| {
            let mut parts = Parts::of(&recipe.build());
            parts.main.insert(100, strings(&["xx", "C", "de"].map(String::from)));
            parts
        });
        let [old, sha256_only, v6] =
            [Parts::old, Parts::sha256_only, Parts::v6].map(|shape| shape(binary.clone()));
        vec![binary, old, sha256_only, v6, source.clone(), source.old_source()]
    });
    &SHAPES
}

pub fn mutant(number: u64) -> Vec<u8> {
    let dice = &mut Dice(number);
    let mut parts = dice.pick(shapes());
    match dice.below(24) {
        0 | 1 => parts.lead[7] ^= 1,
        2 => parts.payload[9] ^= 1,
        3 => parts.payload.push(b'\n'),
        _ => {}
    }
    let in_main = dice.below(3);
    let main = mutated(&parts.main, MAIN_TAGS, 63, in_main, dice);
    parts.describe(&main);
    let join = |signature| parts.join(signature, &main);
    let mut signature = parts.signature.clone();
    // A package that is signed already may be returned as it is, so those are mutated too.
    let options = SignOptions { add: false, payload_signature: dice.below(2) == 0 };
    if dice.below(3) == 0
        && let Ok(signed) = try_sign(&join(write(&signature, 62)), &ED25519, options)
    {
        signature = read(&signed[96..]).0;
    }
    let in_signature = if in_main == 0 { 1 + dice.below(2) } else { dice.below(4) / 3 };
    join(mutated(&signature, SIGNATURE_TAGS, 62, in_signature, dice))
}

fn mutated(tags: &Tags, telling: &[u32], region: u32, changes: usize, dice: &mut Dice) -> Vec<u8> {
    let (mut entries, mut flaw) = (Vec::from_iter(tags.clone()), Flaw::None);
    for _ in 0..changes {
        let tag = match dice.below(10) {
            0 => 256 + dice.below(26) as u32,
            1 => 1000 + dice.below(200) as u32,
            2 => 5000 + dice.below(130) as u32,
            3 => dice.pick(&Vec::from_iter(tags.keys().copied())),
            _ => dice.pick(telling),
        };
        let old = entries.iter().position(|entry| entry.0 == tag);
        let (anywhere, any_kind) = (dice.below(entries.len() + 1), 1 + dice.below(9) as u32);
        let kind = old.map_or(any_kind, |at| entries[at].1.0);
        match (dice.below(12), old) {
            (0 | 1, Some(at)) => entries[at].1 = dice.value(kind),
            (2, Some(at)) => entries[at].1 = dice.value(any_kind),
            (3, Some(at)) => entries[at].1.0 = dice.pick(&[1, 2, 6, 7, 8, 9]),
            (4, Some(at)) => entries[at].1 = dice.value(9),
            (5 | 6, Some(at)) if entries.len() > 1 => drop(entries.remove(at)),
            (7, Some(at)) => entries.swap(at, anywhere.saturating_sub(1)),
            (8, Some(at)) => {
                let (_, value) = entries[at].clone();
                entries.insert(anywhere, (dice.pick(&[tag, tag + 1, tag | 1 << 31]), value));
            }
            (9, _) => flaw = dice.pick(&Flaw::ALL),
            _ => entries.insert(anywhere, (tag, dice.value(kind))),
        }
    }
    write_entries(&entries, region, flaw)
}
