//! Reading what `svn info` prints.

use std::path::{Path, PathBuf};

use super::{decoded, xml::Element};
use crate::changeset::{Error, Result, manifest::CopySource};

/// What `svn info` knows of one node.
#[derive(Clone)]
pub(in crate::changeset) struct Info {
    pub local: PathBuf,
    /// From the repository's root.
    pub path: String,
    pub url: String,
    pub root: String,
    pub uuid: String,
    pub revision: Option<u64>,
    pub is_directory: bool,
    pub is_scheduled: bool,
    pub source: Option<CopySource>,
    pub moved_from: Option<PathBuf>,
    /// The SHA-1 of the unmodified text, in hex.
    pub checksum: Option<String>,
    /// The file's modification time when Subversion last knew it to be unmodified.
    pub recorded: Option<jiff::Timestamp>,
}

pub(super) fn infos(documents: &[Element]) -> Result<Vec<Info>> {
    documents.iter().flat_map(|document| document.all("entry")).map(Info::read).collect()
}

impl Info {
    fn read(entry: &Element) -> Result<Self> {
        let need =
            |name| entry.text_of(name).ok_or(Error::Malformed(format!("no <{name}> in svn info")));
        let root = need("root")?;
        let below_root = |url: &str| {
            let (url, root) = (decoded(url)?, decoded(root)?);
            let path = url.strip_prefix(&root).map(|path| path.trim_matches('/').to_owned());
            path.ok_or(Error::Malformed(format!("{url} is outside {root}")))
        };
        let source = match entry.text_of("copy-from-url") {
            None => None,
            Some(url) => Some(CopySource {
                path: below_root(url)?,
                revision: need("copy-from-rev")?.parse().map_err(Error::malformed)?,
            }),
        };
        Ok(Self {
            local: entry.local_path()?,
            path: below_root(need("url")?)?,
            url: need("url")?.to_owned(),
            root: root.to_owned(),
            uuid: need("uuid")?.to_owned(),
            revision: entry.attribute("revision").parse().ok(),
            is_directory: entry.attribute("kind") == "dir",
            is_scheduled: entry.text_of("schedule") != Some("normal") || source.is_some(),
            source,
            moved_from: (entry.text_of("wcroot-abspath").zip(entry.text_of("moved-from")))
                .map(|(root, path)| Path::new(root).join(path)),
            checksum: entry.text_of("checksum").map(str::to_owned),
            recorded: entry.text_of("text-updated").and_then(|time| time.parse().ok()),
        })
    }
}
