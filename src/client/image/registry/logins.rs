//! The logins that podman and docker keep, as containers-auth.json(5) describes them. No error
//! quotes such a file.

use std::{
    collections::BTreeMap,
    env,
    path::{Path, PathBuf},
};

use base64::{Engine, prelude::BASE64_STANDARD};
use serde::Deserialize;

use super::{helper, in_file};
use crate::{
    client::{Error, Result},
    formats::image::Reference,
    protocol::Secret,
    text_file, trust,
};

/// What docker files a login to Docker Hub under.
const DOCKER_HUB: &str = "https://index.docker.io/v1/";

pub(super) enum Login {
    /// The user, a colon, and the password.
    Password(Secret),
    /// It is exchanged for a token.
    IdentityToken(Secret),
    /// It is sent to the registry as it is.
    AccessToken(Secret),
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct File {
    auths: Option<BTreeMap<String, Entry>>,
    cred_helpers: Option<BTreeMap<String, String>>,
    creds_store: Option<String>,
}

#[derive(Deserialize)]
struct Entry {
    auth: Option<Secret>,
    username: Option<String>,
    password: Option<Secret>,
    identitytoken: Option<Secret>,
    registrytoken: Option<Secret>,
}

/// The first file that has a login for the image decides.
pub(super) fn find(image: &Reference, only: Option<&Path>) -> Result<Option<Login>> {
    let files = only.map_or_else(usual_files, |path| vec![path.to_owned()]);
    files.iter().find_map(|path| find_in(path, image).transpose()).transpose()
}

fn usual_files() -> Vec<PathBuf> {
    let set = |name| env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
    let at_home = |name| env::home_dir().map(|home| home.join(name));
    let without_session =
        format!("/run/containers/{}/auth.json", rustix::process::getuid().as_raw());
    let podmans = |directory: PathBuf| directory.join("containers/auth.json");
    let files = [
        set("XDG_RUNTIME_DIR").map(podmans).or(Some(without_session.into())),
        set("XDG_CONFIG_HOME").or(at_home(".config")).map(podmans),
        set("DOCKER_CONFIG").or(at_home(".docker")).map(|directory| directory.join("config.json")),
    ];
    files.into_iter().flatten().filter(|path| path.exists()).collect()
}

fn find_in(path: &Path, image: &Reference) -> Result<Option<Login>> {
    let text = trust::read_file(path).map_err(|error| Error::File(error.to_string()))?;
    let text = text_file::without_bom(&text);
    if text.trim_ascii().is_empty() {
        return Ok(None);
    }
    let File { auths, cred_helpers, creds_store } =
        serde_json::from_slice(&text).map_err(|error| {
            in_file(
                path,
                format!("line {} is not as a login writes it; log in again", error.line()),
            )
        })?;
    let registry = image.registry();
    let mut helpers = cred_helpers.iter().flatten().filter(|(_, name)| !name.is_empty());
    if let Some((server, name)) = helpers.find(|(server, _)| registry_of(server) == registry) {
        return helper::ask(name, server);
    }
    let auths = auths.unwrap_or_default();
    let scoped = image.scopes().find_map(|scope| auths.get_key_value(&scope));
    let found = scoped.or_else(|| auths.iter().find(|(key, _)| registry_of(key) == registry));
    let login = found.map(|(_, entry)| entry.login(path)).transpose()?.flatten();
    match (login, creds_store.filter(|name| !name.is_empty())) {
        (None, Some(name)) => {
            helper::ask(&name, if registry == "docker.io" { DOCKER_HUB } else { registry })
        }
        (login, _) => Ok(login),
    }
}

/// docker writes some keys as URLs. A key with a path but no scheme is for that namespace only.
fn registry_of(key: &str) -> &str {
    let host = key.split_once("://").and_then(|(_, rest)| rest.split('/').next()).unwrap_or(key);
    if ["index.docker.io", "registry-1.docker.io"].contains(&host) { "docker.io" } else { host }
}

impl Entry {
    /// An empty entry only says that a helper has the login.
    fn login(&self, path: &Path) -> Result<Option<Login>> {
        let given = |field: &Option<Secret>| field.clone().filter(|it| !it.expose().is_empty());
        let tokens = given(&self.registrytoken).map(Login::AccessToken);
        if let Some(token) = tokens.or(given(&self.identitytoken).map(Login::IdentityToken)) {
            return Ok(Some(token));
        }
        let Some(encoded) = given(&self.auth) else {
            let pair = self.username.as_ref().zip(given(&self.password));
            return Ok(pair.map(|(user, password)| Login::password(user, &password)));
        };
        let pair = BASE64_STANDARD.decode(encoded.expose().trim()).ok();
        match pair.and_then(|pair| String::from_utf8(pair).ok()).filter(|it| it.contains(':')) {
            Some(pair) => Ok(Some(Login::Password(pair.into()))),
            None => Err(in_file(path, "the login is not USER:PASSWORD in base64; log in again")),
        }
    }
}

impl Login {
    pub fn password(user: &str, password: &Secret) -> Self {
        Self::Password(format!("{user}:{}", password.expose()).into())
    }
}
