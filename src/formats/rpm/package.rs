//! Which package a main header describes. These fields go into rules, the audit log and terminals,
//! so each is what every rpm reads in every locale, is short, and holds no control characters.

use super::{
    Malformed,
    header::{Header, I18N_STRING, INT32, Part, STRING, STRING_ARRAY},
    tags::main,
};

/// The longest name, version, release, architecture or vendor, in bytes.
pub const MAX_FIELD: usize = 255;

/// rpmbuild writes a vendor that the spec file gives for one language as a translated string.
const TEXT: &[u32] = &[STRING, I18N_STRING];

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

    pub(super) fn read(header: &Header, lead_says_source: bool) -> Result<Self, Malformed> {
        let arch = match is_source(header, lead_says_source)? {
            true => "src".into(),
            false => Some(field(header, main::ARCH)?)
                .filter(|arch| arch != "src")
                .ok_or(Part::Main.corrupt("it is binary, but gives its architecture as `src`"))?,
        };
        Ok(Self {
            name: field(header, main::NAME)?,
            epoch: header.number(main::EPOCH, INT32)?.and_then(|epoch| epoch.try_into().ok()),
            version: field(header, main::VERSION)?,
            release: field(header, main::RELEASE)?,
            arch,
            vendor: header.string(main::VENDOR, TEXT)?.map(vendor).transpose()?,
        })
    }
}

/// With both tags, rpm 4.18 sees a binary package and rpm 4.20 a source package. With neither, as
/// in an old source package, rpm 4.11 asks the lead and later versions look at the file names.
fn is_source(header: &Header, lead_says_source: bool) -> Result<bool, Malformed> {
    match (header.has(main::SOURCE_PACKAGE), header.has(main::SOURCE_RPM)) {
        (source, binary) if source != binary => Ok(source),
        (false, false) if has_bare_file_names(header)? == lead_says_source => Ok(lead_says_source),
        _ => Err(Part::Main.corrupt("it is a source package to one rpm and binary to another")),
    }
}

/// A source package's files are in no directory.
fn has_bare_file_names(header: &Header) -> Result<bool, Malformed> {
    if let Some(directories) = header.get(main::DIRECTORY_NAMES, &[STRING_ARRAY])? {
        return Ok(*directories.data == [0]);
    }
    let names = header.get(main::OLD_FILE_NAMES, &[STRING_ARRAY])?;
    Ok(names.is_some_and(|names| !names.data.starts_with(b"/")))
}

/// Some builders leave the release empty.
fn field(header: &Header, tag: u32) -> Result<String, Malformed> {
    let lengths = usize::from(tag != main::RELEASE)..=MAX_FIELD;
    let bytes = header.string(tag, TEXT)?.filter(|bytes| lengths.contains(&bytes.len()));
    let text = bytes.and_then(|bytes| std::str::from_utf8(bytes).ok());
    text.filter(|text| !text.contains(char::is_control)).map(str::to_owned).ok_or(
        Part::Main
            .corrupt("its name, version, release or architecture is missing, too long or not text"),
    )
}

/// Old packages name their vendor in Latin-1, so bytes that are not UTF-8 become U+FFFD.
fn vendor(bytes: &[u8]) -> Result<String, Malformed> {
    let text = (bytes.len() <= MAX_FIELD).then(|| String::from_utf8_lossy(bytes).into_owned());
    text.filter(|text| !text.contains(char::is_control))
        .ok_or(Part::Main.corrupt("its vendor is too long or has a control character"))
}
