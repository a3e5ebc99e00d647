//! Reads the `[koji]` section of a Koji client's configuration file: `server`, `topurl`, `cert` and
//! `serverca`. The file is shared with Koji's own tools, so other keys are theirs.

use std::{
    collections::HashMap,
    path::{Path, PathBuf},
    sync::Arc,
    time::Duration,
};

use reqwest::redirect::Policy;
use url::Url;

use super::hub::Hub;
use crate::{
    text_file,
    trust::{self, Identity, Verifier, tls},
};

pub fn read(file: &Path) -> Result<Hub, String> {
    let bytes = std::fs::read(file).map_err(|error| error.to_string())?;
    let text = String::from_utf8_lossy(&text_file::without_bom(&bytes)).into_owned();
    let settings = section(&text);
    if settings.get("authtype").is_some_and(|kind| !["ssl", "noauth"].contains(kind)) {
        return Err(
            "the bridge signs in to Koji by certificate; set authtype = ssl and cert".into()
        );
    }
    let url = |key| {
        let url = settings.get(key).and_then(|text| Url::parse(text).ok());
        url.filter(|url| ["http", "https"].contains(&url.scheme()))
            .ok_or_else(|| format!("[koji] needs `{key}`, as an http:// or https:// URL"))
    };
    let (server, topurl) = (url("server")?, url("topurl")?);
    let path = |key| settings.get(key).map(|text| beside(file, text));
    let described = |error: trust::Error| error.to_string();
    let identity = path("cert").map(|cert| Identity::load(&cert, None, None));
    let identity = identity.transpose().map_err(described)?;
    let verifier = match path("serverca") {
        Some(cas) => Verifier::from_file(&cas),
        None => Verifier::new(Verifier::system_anchors().to_vec()),
    };
    let verifier = Arc::new(verifier.map_err(described)?);
    let client = |identity, redirects| {
        let config = tls::client_config(verifier.clone(), tls::Names::CommonNameToo, identity);
        reqwest::Client::builder()
            .tls_backend_preconfigured(config.map_err(described)?)
            .redirect(redirects)
            .connect_timeout(Duration::from_secs(10))
            .read_timeout(Duration::from_secs(300))
            .build()
            .map_err(|error| error.to_string())
    };
    let calls = client(identity.as_ref(), Policy::none())?;
    Ok(Hub { server, topurl, calls, downloads: client(None, Policy::default())? })
}

fn section(text: &str) -> HashMap<String, &str> {
    let lines = text.lines().map(str::trim).skip_while(|line| *line != "[koji]").skip(1);
    lines
        .take_while(|line| !line.starts_with('['))
        .filter(|line| !line.starts_with(['#', ';']))
        .filter_map(|line| line.split_once(['=', ':']))
        .map(|(key, value)| (key.trim().to_lowercase(), value.trim()))
        .filter(|(_, value)| !value.is_empty())
        .collect()
}

fn beside(file: &Path, path: &str) -> PathBuf {
    match (path.strip_prefix("~/"), std::env::home_dir()) {
        (Some(rest), Some(home)) => home.join(rest),
        _ => file.with_file_name("").join(path),
    }
}
