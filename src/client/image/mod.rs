//! Container images: finding what a name stands for, and signing and verifying that in cosign's
//! form or by simple signing. The server never sees an image, and a registry never sees the server.

mod cosign;
mod lookaside;
mod registries_d;
mod registry;
mod simple;
mod verdict;

pub use cosign::Cosigning;
pub use lookaside::Lookaside;
pub use registry::{Registries, RegistrySettings};
pub use simple::SimpleSigning;
pub use verdict::ImageSignature;

use super::{Error, Result};
use crate::formats::image::{self, Claim, Digest, Reference};

/// How many manifests one name may stand for.
const MOST_MANIFESTS: usize = 1000;

/// A name as it was typed. skopeo's users are used to the prefix.
pub fn reference(typed: &str) -> Result<Reference> {
    let typed = typed.trim();
    let parsed = typed.strip_prefix("docker://").unwrap_or(typed).parse::<Reference>();
    parsed.map_err(|fault| Error::Usage(fault.to_string()))
}

impl Registries {
    /// What there is to sign under a name: its manifest, and if that is an index, each one in it.
    /// cosign checks the first, and podman the one for its own architecture.
    pub fn resolve(&self, name: &Reference) -> Result<Vec<Claim>> {
        let repository = self.repository(name)?;
        let missing = || Error::Registry("the registry has no such image; push it first".into());
        let top = match name.digest() {
            Some(digest) => repository.manifest(digest)?,
            None => repository.tagged(name.tag().unwrap_or_default())?.ok_or_else(missing)?,
        };
        let (mut digests, mut unread) = (vec![Digest::of(&top)], image::children(&top)?);
        while let Some(child) = unread.pop() {
            if digests.contains(&child.digest) {
                continue;
            }
            digests.push(child.digest);
            if child.is_index {
                unread.extend(image::children(&repository.manifest(child.digest)?)?);
            }
            if digests.len() + unread.len() > MOST_MANIFESTS {
                let cause = format!("its index lists more than {MOST_MANIFESTS} images");
                return Err(Error::Registry(cause));
            }
        }
        Ok(digests.into_iter().map(|digest| Claim::new(name, digest)).collect())
    }
}
