//! What a repository says about its own signing. It is a property of revision 0, which every reader
//! may see and which dump, load and svnsync carry along. Nobody signs it.

use std::fmt;

use super::{Error, Result, svn::Properties};

pub(super) const PROPERTY: &str = "chancery:signing";

#[derive(Clone, Copy)]
pub struct Policy {
    /// The first revision that had to be signed.
    pub start: u64,
    pub chained: bool,
}

impl Policy {
    pub(super) fn of(revision_zero: &Properties) -> Result<Option<Self>> {
        let Some(value) = revision_zero.get(PROPERTY) else { return Ok(None) };
        Self::parse(&String::from_utf8_lossy(value)).map(Some).ok_or_else(|| {
            Error::Refused(format!(
                "the property {PROPERTY} of revision 0 is damaged, or needs a newer chancery"
            ))
        })
    }

    fn parse(text: &str) -> Option<Self> {
        let (start, mode) = text.strip_prefix("1 ")?.trim_end().split_once(' ')?;
        let start = start.parse().ok().filter(|start| *start > 0)?;
        ["chained", "unchained"].contains(&mode).then(|| Self { start, chained: mode == "chained" })
    }
}

impl fmt::Display for Policy {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "1 {} {}", self.start, if self.chained { "chained" } else { "unchained" })
    }
}
