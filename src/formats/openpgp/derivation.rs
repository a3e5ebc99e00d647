//! What it costs to derive a key from a passphrase. The protected file sets that price, so it is
//! checked before it is paid.

use sequoia_openpgp::crypto::S2K;

/// 64 MiB, as a power of two in KiB. That is RFC 9106's choice for machines with little memory.
const MAX_ARGON2_MEMORY: u8 = 16;

/// In KiB. It allows for 32 keys under the strongest protection that GnuPG can write.
const MAX_WORK: u64 = 1 << 21;

/// Whether these derivations, made one after the other, are within the limits.
pub(crate) fn is_affordable<'a>(derivations: impl IntoIterator<Item = &'a S2K>) -> bool {
    let work = |derivation: &S2K| match *derivation {
        S2K::Argon2 { t, m, .. } => (m <= MAX_ARGON2_MEMORY).then(|| u64::from(t) << m),
        S2K::Iterated { hash_bytes, .. } => Some(u64::from(hash_bytes) >> 10),
        _ => Some(0),
    };
    derivations.into_iter().map(work).sum::<Option<u64>>().is_some_and(|total| total <= MAX_WORK)
}
