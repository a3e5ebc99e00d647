//! Where podman's registries.d directory says that an image's simple signatures are kept.

use std::{env, fs, path::Path};

use url::Url;
use yaml_rust2::{Yaml, YamlLoader};

use super::registry::{in_file, users_own};
use crate::{
    client::{Error, Result},
    formats::image::Reference,
    text_file, trust,
};

/// In the order in which they count. Those with `sigstore` are the older names.
const STAGING: [&str; 2] = ["lookaside-staging", "sigstore-staging"];
const PUBLISHED: [&str; 2] = ["lookaside", "sigstore"];

/// The most specific section that names a place decides.
pub(super) fn lookaside(image: &Reference, to_write: bool) -> Result<Url> {
    let own = users_own("registries.d").filter(|directory| directory.exists());
    let files = read(&own.unwrap_or_else(|| "/etc/containers/registries.d".into()))?;
    let scopes = Vec::from_iter([image.to_string()].into_iter().chain(image.scopes()));
    let scoped = scopes.iter().flat_map(|scope| files.iter().map(|it| &it["docker"][&**scope]));
    let mut sections = scoped.chain(files.iter().map(|file| &file["default-docker"]));
    let names = Vec::from_iter(STAGING.into_iter().filter(|_| to_write).chain(PUBLISHED));
    let place = sections.find_map(|section| {
        names.iter().find_map(|name| section[*name].as_str().filter(|place| !place.is_empty()))
    });
    let url = place.map_or_else(built_in, |place| place.parse().ok());
    url.ok_or_else(|| Error::File("the image's lookaside in registries.d is not a URL".into()))
}

fn built_in() -> Option<Url> {
    let directory = match rustix::process::geteuid().is_root() {
        true => "/var/lib/containers/sigstore".into(),
        false => env::home_dir()?.join(".local/share/containers/sigstore"),
    };
    Url::from_file_path(directory).ok()
}

fn read(directory: &Path) -> Result<Vec<Yaml>> {
    if !directory.exists() {
        return Ok(Vec::new());
    }
    let entries = fs::read_dir(directory).map_err(|error| in_file(directory, error))?;
    let mut paths = Vec::from_iter(entries.flatten().map(|entry| entry.path()));
    paths.retain(|path| path.extension().is_some_and(|end| end == "yaml"));
    paths.sort();
    let mut documents = Vec::new();
    for path in paths {
        let text = trust::read_file(&path).map_err(|error| Error::File(error.to_string()))?;
        let loaded =
            YamlLoader::load_from_str(&String::from_utf8_lossy(&text_file::without_bom(&text)));
        documents.extend(loaded.map_err(|error| in_file(&path, error))?);
    }
    Ok(documents)
}
