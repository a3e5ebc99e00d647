//! `chancery verify` for what is given by name, and not as a file: images and ostree commits.

use std::{path::PathBuf, time::SystemTime};

use super::calling::{RegistryArgs, ServerArgs, failure};
use crate::{
    cli::Outcome,
    client::{
        self, AnyKey,
        image::{self, ImageSignature, Lookaside},
        ostree::OstreeRepository,
    },
    formats::image::Claim,
};

/// What was checked, and who signed it when.
pub type Verdict = (String, client::Result<(String, Option<SystemTime>)>);

#[derive(clap::Args)]
pub struct NamedArgs {
    /// Take each FILE for the name of a container image in a registry
    #[arg(long, conflicts_with_all = ["signature", "ostree"])]
    image: bool,
    /// Where an image's simple signatures are. Else where podman's registries.d says
    #[arg(long, value_name = "DIR|URL", requires = "image")]
    lookaside: Option<String>,
    /// Take each FILE for a ref or a commit's checksum in this ostree repository
    #[arg(long, value_name = "DIR", conflicts_with = "signature")]
    ostree: Option<PathBuf>,
    #[command(flatten)]
    registry: RegistryArgs,
}

impl NamedArgs {
    /// `None` if the arguments are files after all.
    pub fn check(
        &self,
        names: &[PathBuf],
        keys: &[AnyKey],
        server: &ServerArgs,
    ) -> Outcome<Option<Vec<Verdict>>> {
        let names = names.iter().map(|name| name.to_string_lossy().into_owned());
        let Some(directory) = &self.ostree else {
            return self.image.then(|| self.check_images(names, keys, server)).transpose();
        };
        let (repository, keys) =
            (OstreeRepository::open(directory).map_err(failure)?, AnyKey::open_pgp(keys));
        let check = |name: String| {
            let verified = repository.resolve(&name).and_then(|commit| commit.check(&keys));
            (name, verified.map(|good| (good.fingerprint, Some(good.created))))
        };
        Ok(Some(names.map(check).collect()))
    }

    /// An index gets a verdict for itself, and one for each image in it.
    fn check_images(
        &self,
        names: impl Iterator<Item = String>,
        keys: &[AnyKey],
        server: &ServerArgs,
    ) -> Outcome<Vec<Verdict>> {
        let (registries, mut verdicts) = (self.registry.open(server)?, Vec::new());
        let lookaside = self.lookaside.as_deref().map(Lookaside::named);
        let check = |claim: &Claim| {
            let good = ImageSignature::find(&registries, claim, keys, lookaside.as_ref());
            (claim.to_string(), good.map(|good| (good.fingerprint, good.created)))
        };
        for name in names {
            let name = image::reference(&name).map_err(failure)?;
            match registries.resolve(&name) {
                Ok(claims) => verdicts.extend(claims.iter().map(check)),
                Err(error) => verdicts.push((name.to_string(), Err(error))),
            }
        }
        Ok(verdicts)
    }
}
