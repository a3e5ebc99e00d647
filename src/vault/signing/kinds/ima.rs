//! IMA signatures for the files of a package, from its headers alone.

use std::time::{Duration, Instant, SystemTime};

use super::{Kind, rpm::read_headers};
use crate::{
    formats::{
        ima::{Files, Signing},
        rpm::Head,
        x509::Signer,
    },
    protocol::{
        KeyName, Payload, Result,
        ops::signing::{SignIma, SignOperation},
    },
    vault::signing::Description,
};

/// How long a package keeps a signing thread before other callers have their turn.
const TURN: Duration = Duration::from_millis(4);

pub struct Package {
    head: Head,
    /// `None` if no file gets a signature.
    signing: Option<Signing>,
}

impl Kind for SignIma {
    const OPERATION: SignOperation = SignOperation::SignIma;
    type Signer = Signer;
    type Parsed = Package;

    fn key(&self) -> &KeyName {
        &self.key
    }

    fn describe(&self, headers: Payload, description: &mut Description) -> Result<Package> {
        let head = read_headers(headers, self.file_sha256.as_deref(), description)?;
        description.signs_digests();
        let files = Files::of(&head)?;
        let (count, distinct) = files.as_ref().map_or((0, 0), |it| (it.count(), it.distinct()));
        let (nevra, noun) = (head.package().nevra(), if count == 1 { "file" } else { "files" });
        description.summary = Some(format!("{count} {noun} of {nevra}"));
        description.notes.push(("files", count.to_string()));
        description.notes.push(("signatures", distinct.to_string()));
        Ok(Package { head, signing: files.map(Signing::new) })
    }

    fn has_parts_left(package: &Package) -> bool {
        package.signing.as_ref().is_some_and(|signing| !signing.is_complete())
    }

    fn sign_part(package: &mut Package, signer: &Signer) -> Result<()> {
        let (Some(signing), started) = (&mut package.signing, Instant::now()) else {
            return Ok(());
        };
        loop {
            signing.sign_next(signer)?;
            if signing.is_complete() || started.elapsed() >= TURN {
                return Ok(());
            }
        }
    }

    fn sign(
        &self,
        package: Package,
        _: Payload,
        signer: &Signer,
        _: SystemTime,
    ) -> Result<Payload> {
        let prefix = match package.signing {
            Some(signing) => signing.finish(&package.head, signer)?,
            None => package.head.prefix().to_vec(),
        };
        Ok(prefix.into())
    }
}
