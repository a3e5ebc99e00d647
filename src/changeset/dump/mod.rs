//! Reading a dump stream once, front to back, into the changes of each revision. `svnadmin dump`
//! gives whole texts; `svnrdump` gives deltas, which need the [`History`].

pub mod delta;
mod history;
mod record;

use std::io::BufRead;

pub use history::History;

use self::record::Headers;
use super::{
    Changes, Digest, Error, Result, SIGNATURE,
    manifest::{Action, Change, CopySource},
    svn::Properties,
};

pub struct Revision {
    pub number: u64,
    pub properties: Properties,
    /// Left empty for a revision with no signature, since nothing would be compared with it.
    pub changes: Changes,
}

pub struct Dump<'a, 'b, R> {
    input: R,
    history: Option<&'a mut History<'b>>,
    /// The headers that ended the revision before.
    ahead: Option<Headers>,
}

impl<'a, 'b, R: BufRead> Dump<'a, 'b, R> {
    pub fn new(input: R, history: Option<&'a mut History<'b>>) -> Self {
        Self { input, history, ahead: None }
    }

    pub fn next_revision(&mut self) -> Result<Option<Revision>> {
        let (number, headers) = loop {
            let headers = match self.ahead.take() {
                None => Headers::read(&mut self.input)?,
                ahead => ahead,
            };
            let Some(headers) = headers else { return Ok(None) };
            if let Some(number) = headers.number("Revision-number")? {
                break (number, headers);
            }
        };
        let listed = headers.properties(&mut self.input)?.unwrap_or_default();
        let properties: Properties =
            listed.into_iter().filter_map(|(name, value)| Some((name, value?))).collect();
        let is_signed = properties.contains_key(SIGNATURE);
        if let (false, Some(history)) = (is_signed, &mut self.history) {
            // Parts of it may be hidden from this reader, so what is known may now be out of date.
            history.forget();
        }
        let mut changes = Changes::default();
        while let Some(node) = Headers::read(&mut self.input)? {
            match node.get("Node-path") {
                Some(path) if is_signed => changes.record(path, self.node(number, path, &node)?),
                Some(_) => node.skip_content(&mut self.input)?,
                None => {
                    self.ahead = Some(node);
                    break;
                }
            }
        }
        Ok(Some(Revision { number, properties, changes }))
    }

    fn node(&mut self, revision: u64, path: &str, node: &Headers) -> Result<Change> {
        let path = path.trim_matches('/');
        let mut change = change(revision, node)?;
        if let (true, Some(history)) = (change.action.creates(), &mut self.history) {
            history.create(path, revision, change.source.clone());
        }
        if let Some(listed) = node.properties(&mut self.input)? {
            let listed =
                listed.into_iter().map(|(name, value)| (name, value.as_deref().map(Digest::of)));
            change.properties = match node.get("Prop-delta") == Some("true") {
                true => {
                    let history = needed(&mut self.history)?;
                    history.edit_properties(
                        path,
                        revision,
                        change.is_directory,
                        listed.collect(),
                    )?
                }
                false => Some(listed.filter_map(|(name, value)| Some((name, value?))).collect()),
            };
        }
        if let Some(mut text) = node.text(&mut self.input)? {
            let digest = match node.get("Text-delta") == Some("true") {
                true => {
                    let base_md5 = node.get("Text-delta-base-md5");
                    needed(&mut self.history)?.edit_text(path, revision, &mut text, base_md5)?
                }
                false => Digest::of_reader(&mut text)?,
            };
            record::require_whole(&text)?;
            change.text = Some(digest);
        }
        Ok(change)
    }
}

fn change(revision: u64, node: &Headers) -> Result<Change> {
    let action = match node.get("Node-action") {
        Some("add") => Action::Add,
        Some("replace") => Action::Replace,
        Some("change") => Action::Modify,
        Some("delete") => Action::Delete,
        _ => return Err(Error::malformed("a node has no known action")),
    };
    let source = match (node.get("Node-copyfrom-path"), node.number("Node-copyfrom-rev")?) {
        (None, None) => None,
        (Some(path), Some(from)) if from < revision => {
            Some(CopySource { path: path.trim_matches('/').to_owned(), revision: from })
        }
        _ => return Err(Error::malformed("a copy has no earlier source")),
    };
    Ok(Change { source, ..Change::new(action, node.get("Node-kind") == Some("dir")) })
}

fn needed<'a, 'b>(history: &'a mut Option<&mut History<'b>>) -> Result<&'a mut History<'b>> {
    history.as_deref_mut().ok_or(Error::malformed("a delta where a whole text belongs"))
}
