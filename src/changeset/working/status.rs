//! `svn status`, reduced to what decides a node's part in a commit.

use std::{collections::BTreeMap, ffi::OsString, path::PathBuf};

use crate::changeset::{Result, manifest::Action, svn::Client};

pub struct Status {
    pub action: Action,
    /// Never set for an added or replaced node, of which `svn status` says only that.
    pub text_modified: bool,
    pub properties_modified: bool,
    pub is_external: bool,
    /// None for a node that exists only in the working copy, such as a copy or a part of one.
    pub revision: Option<u64>,
}

impl Status {
    pub fn is_committable(&self) -> bool {
        self.action != Action::Modify || self.text_modified || self.properties_modified
    }
}

pub fn read(
    client: &Client,
    options: &[String],
    targets: &[OsString],
) -> Result<BTreeMap<PathBuf, Status>> {
    let mut arguments = vec!["status", "--quiet", "--ignore-externals"];
    arguments.extend(options.iter().map(String::as_str));
    let mut nodes = BTreeMap::new();
    for document in client.xml(&arguments, targets)? {
        for entry in document.all("entry") {
            let Some(status) = entry.first("wc-status") else { continue };
            let action = match status.attribute("item") {
                "added" => Action::Add,
                "replaced" => Action::Replace,
                "deleted" => Action::Delete,
                _ => Action::Modify,
            };
            let status = Status {
                action,
                text_modified: status.attribute("item") == "modified",
                properties_modified: status.attribute("props") == "modified",
                is_external: status.attribute("file-external") == "true",
                revision: status.attribute("revision").parse().ok(),
            };
            nodes.insert(entry.local_path()?, status);
        }
    }
    Ok(nodes)
}
