//! Telling an image's manifest from an index of several, in OCI's format or in docker's.

use serde::{Deserialize, de::IgnoredAny};

use super::Digest;
use crate::formats::Fault;

/// What registries must accept, and podman reads.
pub const MAX_MANIFEST: usize = 4 << 20;

pub const OCI_MANIFEST: &str = "application/vnd.oci.image.manifest.v1+json";
const OCI_INDEX: &str = "application/vnd.oci.image.index.v1+json";
const DOCKER_MANIFEST: &str = "application/vnd.docker.distribution.manifest.v2+json";
const DOCKER_INDEX: &str = "application/vnd.docker.distribution.manifest.list.v2+json";
pub const MANIFEST_TYPES: [&str; 4] = [OCI_MANIFEST, OCI_INDEX, DOCKER_MANIFEST, DOCKER_INDEX];

/// An entry of an index.
#[derive(Debug)]
pub struct Child {
    pub digest: Digest,
    pub is_index: bool,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Manifest {
    schema_version: u32,
    config: Option<IgnoredAny>,
    manifests: Option<Vec<Descriptor>>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Descriptor {
    media_type: String,
    digest: String,
}

/// What an index lists. An image's own manifest lists nothing.
pub fn children(manifest: &[u8]) -> Result<Vec<Child>, Fault> {
    let wrong = |cause: &str| Fault::invalid(format!("the manifest {cause}; push the image again"));
    let child = |it: Descriptor| {
        let is_index = [OCI_INDEX, DOCKER_INDEX].contains(&it.media_type.as_str());
        Ok(Child { digest: it.digest.parse()?, is_index })
    };
    match serde_json::from_slice(manifest).map_err(|_| wrong("is damaged"))? {
        Manifest { schema_version: 2, config: Some(_), manifests: None } => Ok(Vec::new()),
        Manifest { schema_version: 2, config: None, manifests: Some(listed) } => {
            listed.into_iter().map(child).collect()
        }
        Manifest { schema_version: 1, .. } => Err(wrong("is in the obsolete schema 1")),
        // With both, clients would differ on what it is.
        _ => Err(wrong("must be either an image's or an index")),
    }
}
