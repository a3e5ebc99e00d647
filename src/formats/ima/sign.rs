//! Signing a package's files, one digest at a time, so that the caller can pause in between.

use super::{Files, value::Scheme};
use crate::formats::{
    Fault,
    rpm::{FileSignatures, Head},
    x509::Signer,
};

pub(crate) struct Signing {
    files: Files,
    /// For the first so many of the files' digests.
    values: Vec<Vec<u8>>,
}

impl Signing {
    pub fn new(files: Files) -> Self {
        Self { files, values: Vec::new() }
    }

    pub fn is_complete(&self) -> bool {
        self.values.len() >= self.files.distinct()
    }

    /// Makes one more signature. Before the first, it checks that they will all fit.
    pub fn sign_next(&mut self, signer: &Signer) -> Result<(), Fault> {
        let Self { files, values } = self;
        if values.is_empty() {
            files.require_signable_by(signer.chain())?;
        }
        let scheme = Scheme::new(signer.chain(), files.hash)?;
        let signature = signer.sign_digest(files.hash.md, files.digest(values.len()))?;
        values.push([scheme.header(&signature), signature].concat());
        Ok(())
    }

    /// Makes whatever signatures are missing, and returns the new lead and signature header.
    pub fn finish(mut self, head: &Head, signer: &Signer) -> Result<Vec<u8>, Fault> {
        while !self.is_complete() {
            self.sign_next(signer)?;
        }
        let value = |place: &Option<u32>| {
            place.and_then(|place| self.values.get(place as usize)).map_or(&[][..], Vec::as_slice)
        };
        let signatures = FileSignatures::new(self.files.places.iter().map(value));
        drop(self);
        Ok(head.prefix_with_file_signatures(signatures))
    }
}
