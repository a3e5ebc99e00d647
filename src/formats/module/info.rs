//! What a module says of itself. Its name is there twice: the kernel checks its blacklist against
//! the one in `.modinfo`, and loads the module under the one in its `struct module`. They must agree.

use super::elf::{Sections, damaged};
use crate::formats::Fault;

/// The kernel's field for a name has this many bytes, less those of a pointer.
const NAME_FIELD: usize = 64;
const LONGEST_TEXT: usize = 200;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Info {
    /// As `lsmod` shows it: with `_` where the file's name may have `-`.
    pub name: String,
    pub version: Option<String>,
    /// The kernel that it was built for, and some of that kernel's options.
    pub vermagic: Option<String>,
}

impl Info {
    pub(super) fn of(sections: &Sections) -> Result<Self, Fault> {
        let text = |field| {
            let value = values(&sections.info, field).next()?;
            Some(String::from_utf8_lossy(value.get(..LONGEST_TEXT).unwrap_or(value)).into_owned())
        };
        Ok(Self { name: name(sections)?, version: text("version="), vermagic: text("vermagic=") })
    }

    /// One line for people. The module's author chose its text.
    pub fn summary(&self) -> String {
        let version = self.version.as_ref().map(|it| format!(" {it}")).unwrap_or_default();
        let kernel = self.vermagic.as_ref().map(|it| format!(" for {}", it.trim()));
        format!("module {}{version}{}", self.name, kernel.unwrap_or_default())
    }
}

fn name(sections: &Sections) -> Result<String, Fault> {
    let loaded = loaded_name(sections);
    if !(1..NAME_FIELD - sections.word).contains(&loaded.len())
        || !loaded.iter().all(u8::is_ascii_graphic)
    {
        return Err(damaged("its name is missing, too long or not plain text"));
    }
    let normal = |name: &[u8]| String::from_utf8_lossy(name).replace('-', "_");
    let name = normal(loaded);
    // Modules for kernels before 4.13 have no name in `.modinfo`.
    if values(&sections.info, "name=").any(|stated| normal(stated) != name) {
        return Err(Fault::invalid(format!(
            "the module would be loaded as {name}, but its .modinfo gives another name; build it \
             again"
        )));
    }
    Ok(name)
}

/// The name follows the module's state and two pointers, unless the kernel was built to shuffle
/// the structure. Then it is found as the one part that is not zero.
fn loaded_name(Sections { this_module, word, .. }: &Sections) -> &[u8] {
    let string_at = |start: usize| {
        let rest = this_module.get(start..).unwrap_or_default();
        rest.split(|byte| *byte == 0).next().unwrap_or_default()
    };
    let usual = string_at(3 * word);
    if !usual.is_empty() {
        return usual;
    }
    let mut parts = this_module.split(|byte| *byte == 0).filter(|part| !part.is_empty());
    parts.next().filter(|_| parts.next().is_none()).unwrap_or_default()
}

fn values<'a>(info: &'a [u8], field: &'static str) -> impl Iterator<Item = &'a [u8]> {
    info.split(|byte| *byte == 0).filter_map(move |text| text.strip_prefix(field.as_bytes()))
}
