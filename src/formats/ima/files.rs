//! Which of a package's files get a signature, whether those fit, and whether they are good.

use std::{collections::HashMap, thread};

use super::value::{Hash, Scheme};
use crate::formats::{
    Fault,
    rpm::{self, FileSignatures, Head, MAX_HEAD},
    x509::Chain,
};

/// Fewer signatures than this are verified sooner than a thread starts and ends.
const WORTH_A_THREAD: usize = 64;

pub(crate) struct Files {
    pub(super) hash: Hash,
    /// Each digest once, one after the other. Files with equal content share a signature.
    digests: Vec<u8>,
    /// For each file in the header's order, which of the digests it has.
    pub(super) places: Vec<Option<u32>>,
    /// How long the list of signatures may be.
    room: usize,
}

impl Files {
    /// `None` if there is nothing to sign. As with rpmsign, a source package gets no signatures,
    /// and neither does what has no digest: a directory, a symbolic link, a device or a ghost.
    pub fn of(head: &Head) -> Result<Option<Self>, Fault> {
        if head.package().arch == "src" {
            return Ok(None);
        }
        if head.is_delta() {
            return Err(Fault::invalid(
                "a delta RPM takes no file signatures; sign the whole package, and then make the delta",
            ));
        }
        let is_stated = |text: &[u8]| text.iter().any(|digit| *digit != b'0');
        let stated = head.file_digests().map_err(rpm::Error::from)?;
        let Some(stated) = stated.filter(|stated| stated.each().any(is_stated)) else {
            return Ok(None);
        };
        let hash = Hash::numbered_in_rpm(stated.algorithm)?;
        let (mut digests, mut places, mut seen) = (Vec::new(), Vec::new(), HashMap::new());
        let mut digest = vec![0; hash.md.size()];
        for text in stated.each() {
            if !text.is_empty() && hex::decode_to_slice(text, &mut digest).is_err() {
                return Err(Fault::invalid(
                    "a file's digest in the package is malformed; build it again",
                ));
            }
            let next = seen.len() as u32;
            places.push(is_stated(text).then(|| {
                *seen.entry(text).or_insert_with(|| {
                    digests.extend_from_slice(&digest);
                    next
                })
            }));
        }
        let room = head.room_for_file_signatures().map_err(rpm::Error::from)?;
        Ok(Some(Self { hash, digests, places, room }))
    }

    /// How many files get a signature.
    pub fn count(&self) -> usize {
        self.places.iter().flatten().count()
    }

    /// How many signatures must be made for that.
    pub fn distinct(&self) -> usize {
        self.digests.len() / self.hash.md.size()
    }

    pub(super) fn digest(&self, place: usize) -> &[u8] {
        self.digests.chunks_exact(self.hash.md.size()).nth(place).unwrap_or_default()
    }

    /// Refuses a key that the kernel could not find, or whose signatures would not fit.
    pub fn require_signable_by(&self, chain: &Chain) -> Result<(), Fault> {
        let (each, count) = (Scheme::new(chain, self.hash)?.longest_entry(), self.count());
        if count * each + (self.places.len() - count) <= self.room {
            return Ok(());
        }
        let fix = if chain.is_rsa() { "sign with a P-256 key, or split" } else { "split" };
        Err(Fault::TooLarge(format!(
            "with this key, signatures for {count} files would take the package's headers over the \
             limit of {} MiB; {fix} the package",
            MAX_HEAD >> 20
        )))
    }

    /// Checks that this key has signed every file that has a digest, and that no other file has a
    /// signature. It uses up to `threads` threads.
    pub fn verify(
        &self,
        signatures: &FileSignatures,
        chain: &Chain,
        threads: usize,
    ) -> Result<(), Fault> {
        let scheme = Scheme::new(chain, self.hash)?;
        let pairs = self.pair_with(signatures)?;
        let verify = |pairs: &[(usize, &[u8])]| {
            pairs.iter().try_for_each(|(place, text)| scheme.verify(self.digest(*place), text))
        };
        let mut shares = pairs.chunks(pairs.len().div_ceil(threads.max(1)).max(WORTH_A_THREAD));
        let own = shares.next().unwrap_or_default();
        thread::scope(|scope| {
            let start = |share| thread::Builder::new().spawn_scoped(scope, move || verify(share));
            let others = shares.map(start).collect::<Result<Vec<_>, _>>()?;
            verify(own)?;
            let mut ends = others.into_iter().map(|thread| thread.join());
            ends.try_for_each(|end| {
                end.map_err(|_| Fault::internal("a verifying thread failed"))?
            })
        })
    }

    /// Each digest's place with its signature, but for those that only repeat the last.
    fn pair_with<'a>(
        &self,
        signatures: &'a FileSignatures,
    ) -> Result<Vec<(usize, &'a [u8])>, Fault> {
        let unmatched = || Fault::invalid("the package's file signatures do not match its files");
        if signatures.count() != self.places.len() {
            return Err(unmatched());
        }
        let (mut pairs, mut last) = (Vec::new(), vec![None; self.distinct()]);
        for (place, text) in self.places.iter().zip(signatures.each()) {
            match place.map(|place| place as usize) {
                None if text.is_empty() => {}
                None => return Err(unmatched()),
                Some(place) => {
                    if last.get_mut(place).and_then(|last| last.replace(text)) != Some(text) {
                        pairs.push((place, text));
                    }
                }
            }
        }
        Ok(pairs)
    }
}
