//! Which package a main header describes. These fields go into rules, the audit log and terminals,
//! so they are short and hold no control characters.

use super::{
    Malformed,
    header::{Header, Part},
    tags::main,
};

/// The longest name, version, release or architecture, in bytes. A longer vendor is cut short.
pub const MAX_FIELD: usize = 255;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Package {
    pub name: String,
    pub epoch: Option<u32>,
    pub version: String,
    pub release: String,
    /// `src` for a source package.
    pub arch: String,
    pub vendor: Option<String>,
}

impl Package {
    /// `name-[epoch:]version-release.arch`
    pub fn nevra(&self) -> String {
        let epoch = self.epoch.map(|epoch| format!("{epoch}:")).unwrap_or_default();
        format!("{}-{epoch}{}-{}.{}", self.name, self.version, self.release, self.arch)
    }

    /// Goes by the signed header alone. The lead names a type too, but anyone can change that.
    pub(super) fn read(header: &Header) -> Result<Self, Malformed> {
        let source = header.string(main::SOURCE_RPM)?.is_none()
            && header.number(main::SOURCE_PACKAGE)?.is_some();
        let vendor = header.string(main::VENDOR)?.map(|vendor| {
            let vendor = vendor.get(..MAX_FIELD).unwrap_or(vendor);
            String::from_utf8_lossy(vendor).replace(char::is_control, "\u{FFFD}")
        });
        Ok(Self {
            name: field(header, main::NAME)?,
            epoch: header.number(main::EPOCH)?.and_then(|epoch| epoch.try_into().ok()),
            version: field(header, main::VERSION)?,
            release: field(header, main::RELEASE)?,
            arch: if source { "src".into() } else { field(header, main::ARCH)? },
            vendor,
        })
    }
}

fn field(header: &Header, tag: u32) -> Result<String, Malformed> {
    let bytes = header.string(tag)?.filter(|bytes| (1..=MAX_FIELD).contains(&bytes.len()));
    let text = bytes.and_then(|bytes| std::str::from_utf8(bytes).ok());
    text.filter(|text| !text.contains(char::is_control)).map(str::to_owned).ok_or(
        Part::Main
            .corrupt("its name, version, release or architecture is missing, too long or not text"),
    )
}
