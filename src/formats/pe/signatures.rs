//! Which signatures a PE file has, whether they verify, and which stay when it is signed again.

use super::{Digest, Image, Signed, table::Found};
use crate::formats::{
    Contents, Fault,
    cms::{Hash, Signature},
    x509::{Chain, SignerId},
};

/// The signatures that a new one joins. By default there are none, and it replaces them all.
#[derive(Clone, Default)]
pub struct Kept(Vec<Signature>);

/// Who the file says has signed it. Nothing is verified.
pub fn signers(file: &(impl Contents + ?Sized)) -> Result<Vec<SignerId>, Fault> {
    Image::read(file)?.signatures(file)?.iter().map(|found| found.signature.signer_id()).collect()
}

/// Verifies the key's signature, and returns the file's Authenticode digest in SHA-256.
pub fn verify(file: &(impl Contents + ?Sized), chain: &Chain) -> Result<Vec<u8>, Fault> {
    let image = Image::read(file)?;
    let mut own = image.signatures(file)?;
    own.retain(|found| is_by(&found.signature, chain));
    let Some(Found { signature, .. }) = own.iter().find(|found| found.is_seen) else {
        return Err(Fault::invalid(match (own.is_empty(), image.is_efi()) {
            (true, _) => "it has no signature by this key",
            (false, true) => "the key's signature is nested, where firmware does not look",
            (false, false) => "the key's signature is where Windows does not look",
        }));
    };
    if !signature.is_made_under(chain)? {
        return Err(Fault::invalid(
            "the key's signature is damaged, or was made under another certificate",
        ));
    }
    let sha256 = image.sha256(file)?;
    let signed = match signature.image_digest()?.0 {
        Hash::Sha256 => sha256.clone(),
        other => image.pass(file, other, |_| Ok(()))?,
    };
    signature.verify_authenticode(chain, &signed).map(|()| sha256)
}

impl Image {
    pub(crate) fn require_signable_by(&self, chain: &Chain) -> Result<(), Fault> {
        if self.is_efi() && !chain.is_rsa() {
            return Err(Fault::invalid(
                "this is an EFI program, and firmware verifies only RSA signatures. Sign it with \
                 an RSA key: every firmware takes rsa2048",
            ));
        }
        Ok(())
    }

    /// Its signatures with `add`, and otherwise none.
    pub fn kept(&self, file: &(impl Contents + ?Sized), add: bool) -> Result<Kept, Fault> {
        self.entries(file)?;
        let found = if add { self.signatures(file).map_err(cannot_keep)? } else { Vec::new() };
        Ok(Kept(found.into_iter().map(|found| found.signature).collect()))
    }

    /// The key's signature, if signing again would leave the same ones. It is yet to be verified.
    pub(crate) fn signature_as_asked(
        &self,
        file: &(impl Contents + ?Sized),
        chain: &Chain,
        add: bool,
    ) -> Option<Signature> {
        let all = self.signatures(file).ok().filter(|all| add || all.len() == 1)?;
        let own = all.into_iter().find(|found| is_by(&found.signature, chain))?;
        (own.is_seen && own.signature.carries(chain)).then_some(own.signature)
    }

    /// The new signature takes the place of any by the same key, and otherwise comes last.
    pub fn signed(&self, digest: &Digest, kept: Kept, new: Signature) -> Result<Signed, Fault> {
        let (Kept(mut all), id) = (kept, new.signer_id()?);
        let is_own = |it: &Signature| it.signer_id().is_ok_and(|signer| signer == id);
        let place = all.iter().position(is_own).unwrap_or(all.len());
        all.retain(|it| !is_own(it));
        all.insert(place, new);
        self.with(digest, all)
    }
}

impl Kept {
    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Refuses to keep another key's signature that was made before the file last changed. Only those
    /// with SHA-256 show this without a further pass.
    pub(crate) fn require_current(&self, chain: &Chain, digest: &Digest) -> Result<(), Fault> {
        let is_stale = |it: &Signature| matches!(it.image_digest(), Ok((Hash::Sha256, it)) if it != digest.sha256);
        match self.0.iter().any(|it| is_stale(it) && !is_by(it, chain)) {
            true => Err(cannot_keep(Fault::invalid("the file has changed since they were made"))),
            false => Ok(()),
        }
    }
}

fn is_by(signature: &Signature, chain: &Chain) -> bool {
    signature.signer_id().is_ok_and(|id| chain.is_named_by(&id))
}

fn cannot_keep(fault: Fault) -> Fault {
    match fault {
        Fault::Invalid(cause) => Fault::invalid(format!(
            "the file's signatures cannot be kept: {cause}. Sign it without `add` to replace them"
        )),
        other => other,
    }
}
