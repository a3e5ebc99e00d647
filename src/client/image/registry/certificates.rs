//! A registry's own CAs and client certificate, from the certs.d directories of podman and docker.

use std::{fs, path::PathBuf};

use rustls::ClientConfig;

use super::{in_file, users_own};
use crate::{
    client::Result,
    formats::image::Reference,
    trust::{self, Identity, Verifier, tls},
};

/// The CAs hold for the hosts that the registry refers to as well. The client certificate is shown
/// only to the registry itself.
pub(super) fn config(image: &Reference, is_the_registry: bool) -> Result<ClientConfig> {
    let (mut anchors, mut identity) = (Verifier::system_anchors().to_vec(), None);
    for path in files(image.registry())? {
        match path.extension().and_then(|end| end.to_str()) {
            Some("crt") => anchors.extend(trust::read_certificates(&path)?),
            Some("cert") if is_the_registry && identity.is_none() => {
                identity = Some(Identity::load(&path, Some(&path.with_extension("key")), None)?);
            }
            _ => {}
        }
    }
    let verifier = Verifier::new(anchors)?.into();
    Ok(tls::client_config(verifier, tls::Names::AltNamesOnly, identity.as_ref())?)
}

/// The first directory that exists is the only one that is read.
fn files(registry: &str) -> Result<Vec<PathBuf>> {
    let systems = ["/etc/containers/certs.d", "/etc/docker/certs.d"].map(PathBuf::from);
    let mut directories =
        users_own("certs.d").into_iter().chain(systems).map(|it| it.join(registry));
    let Some(directory) = directories.find(|it| it.is_dir()) else { return Ok(Vec::new()) };
    let entries = fs::read_dir(&directory).map_err(|error| in_file(&directory, error))?;
    let mut files = Vec::from_iter(entries.flatten().map(|entry| entry.path()));
    files.sort();
    Ok(files)
}
