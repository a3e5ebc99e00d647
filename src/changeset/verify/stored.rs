//! The manifest of one stored revision, for checking its signature with another tool.

use std::io::BufReader;

use super::{Fault, Source, agreement, mirrored};
use crate::changeset::{
    Error, Manifest, Result, SIGNATURE, Stamp,
    dump::{Dump, Revision},
};

/// The bytes that a stored revision's signature must cover.
pub fn manifest(source: &Source, number: u64, uuid: Option<&str>) -> Result<String> {
    let mut history = source.history()?;
    let mut process = source.dump(number, number)?;
    let revision = Dump::new(BufReader::new(&mut process), history.as_mut()).next_revision()?;
    process.finish()?;
    let Revision { properties, changes, .. } = revision.ok_or(Error::malformed("an empty dump"))?;
    let no_manifest = |fault: Fault| Error::Refused(format!("r{number} has no manifest: {fault}"));
    let stamp = Stamp::of(&properties).filter(|_| properties.contains_key(SIGNATURE));
    let stamp = stamp.ok_or_else(|| {
        no_manifest(if source.withholds(&properties) { Fault::NoAccess } else { Fault::Unsigned })
    })?;
    let changes = match source.top() {
        "" => changes,
        top => match source.whole(number, &changes)? {
            Some(whole) if agreement::is_part_of(&changes, &whole, top) => whole,
            Some(_) => {
                return Err(Error::Refused(format!(
                    "the server describes r{number} in two ways; tell the repository's administrator"
                )));
            }
            None => return Err(no_manifest(Fault::NoAccess)),
        },
    };
    let mirrored = mirrored(&source.revision_properties(0)?);
    let uuid = uuid.or(mirrored.as_deref()).unwrap_or(&source.uuid);
    Ok(Manifest::of(uuid, stamp, &properties, &changes).to_string())
}
