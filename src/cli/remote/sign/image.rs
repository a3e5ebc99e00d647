//! `chancery sign image`: the key's format decides between cosign's form and simple signing.

use std::collections::HashSet;

use super::named::{Named, OneKey};
use crate::{
    cli::{
        Failure, Outcome,
        remote::calling::{RegistryArgs, failure},
    },
    client::{
        self, AnyKey, Certified, Error,
        image::{self, Cosigning, Lookaside, Registries, SimpleSigning},
    },
    formats::image::{Claim, Reference},
};

#[derive(clap::Args)]
pub struct Args {
    /// Images in a registry: NAME:TAG, NAME@DIGEST, or NAME:TAG@DIGEST to sign that digest as that tag
    #[arg(required = true, value_name = "REFERENCE")]
    references: Vec<String>,
    /// For an OpenPGP key, the lookaside directory. Else the one that podman's registries.d names
    #[arg(long, short, value_name = "DIR")]
    output: Option<String>,
    #[command(flatten)]
    signer: OneKey,
    #[command(flatten)]
    registry: RegistryArgs,
}

pub fn run(Args { references, output, signer, registry }: &Args) -> Outcome {
    let names = references.iter().map(|typed| image::reference(typed).map_err(failure));
    let names = names.collect::<Outcome<Vec<_>>>()?;
    let (connection, name) = (&signer.connect()?, &signer.key);
    let registries = &registry.open(&signer.server)?;
    match connection.any_key(name).map_err(failure)? {
        AnyKey::X509(_) if output.is_some() => Err(Failure::Usage(format!(
            "--output is for simple signing with an OpenPGP key; {name} is an X.509 key, whose \
             signatures go to the registry"
        ))),
        AnyKey::X509(chain) => {
            signer.check_fingerprint(chain.fingerprint()?)?;
            let key = Cosigning::new(Certified::with(connection, name, chain), registries);
            let all = resolve(registries, &names, |claim| Ok(Cosigning::place(claim)));
            signer.sign_each(connection, &all, Error::Registry, |claim| key.sign(claim))
        }
        AnyKey::OpenPgp(key) if key.is_version_6() => Err(Failure::Usage(
            "podman verifies with GnuPG, which cannot use a version 6 key; sign with an RSA or Ed25519 key".into(),
        )),
        AnyKey::OpenPgp(key) => {
            signer.check_fingerprint(key.fingerprint())?;
            let lookaside = output.as_deref().map(Lookaside::named);
            let key = SimpleSigning { connection, name, key: *key, registries, lookaside };
            let all = resolve(registries, &names, |claim| key.place(claim));
            signer.sign_each(connection, &all, Error::Registry, |claim| key.sign(claim))
        }
    }
}

/// Each name is resolved once, so a tag that moves during a wait for approval changes nothing.
fn resolve(
    registries: &Registries,
    names: &[Reference],
    place: impl Fn(&Claim) -> client::Result<String>,
) -> Vec<Named<Claim>> {
    let found = |claim: Claim| Named {
        name: claim.to_string(),
        found: place(&claim).map(|place| (claim, place)).map_err(|error| error.to_string()),
    };
    let each = names.iter().flat_map(|name| match registries.resolve(name) {
        Ok(claims) => Vec::from_iter(claims.into_iter().map(found)),
        Err(error) => vec![Named { name: name.to_string(), found: Err(error.to_string()) }],
    });
    let mut seen = HashSet::new();
    each.filter(|one| seen.insert(one.name.clone())).collect()
}
