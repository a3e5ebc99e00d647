//! Where a package's parts begin and end: a 96-byte lead, the signature header padded to 8 bytes,
//! the main header, the payload. Found from the first bytes, before anything is allocated.

use std::ops::Range;

use super::{
    header::{self, INTRO, Part},
    malformed::Malformed,
};

/// The most that the lead and both headers may take together. They are held in memory.
pub const MAX_HEAD: usize = 48 << 20;
pub const LEAD: usize = 96;

const MAGIC: &[u8] = &[0xED, 0xAB, 0xEE, 0xDB];
const HEADER_STYLE_SIGNATURE: &[u8] = &[0, 5];

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Layout {
    /// Without its padding.
    pub signature: Range<usize>,
    pub main: Range<usize>,
}

#[derive(Debug, PartialEq, Eq)]
pub enum Progress {
    /// Nothing more can be said until there are this many bytes in all.
    Wants(usize, Part),
    Known(Layout),
}

pub fn scan(prefix: &[u8]) -> Result<Progress, Malformed> {
    check_lead(prefix)?;
    let Some(signature) = extent(prefix, LEAD, Part::Signature)? else {
        return Ok(Progress::Wants(LEAD + INTRO, Part::Signature));
    };
    let start = signature.end.next_multiple_of(8);
    Ok(match extent(prefix, start, Part::Main)? {
        None => Progress::Wants(start + INTRO, Part::Signature),
        Some(main) => Progress::Known(Layout { signature, main }),
    })
}

/// The layout of bytes that must be the lead and both headers, no more and no less.
pub fn exactly(head: &[u8]) -> Result<Layout, Malformed> {
    match scan(head)? {
        _ if head.is_empty() => Err(Malformed::Empty),
        Progress::Wants(_, part) => Err(Malformed::Truncated(part.name())),
        Progress::Known(layout) => match head.len().checked_sub(layout.main.end) {
            None => Err(Malformed::Truncated(Part::Main.name())),
            Some(0) => Ok(layout),
            Some(extra) => Err(Malformed::Trailing(extra as u64, Part::Main.name())),
        },
    }
}

/// Whether the lead calls the package a source package. Nothing signs the lead.
pub fn lead_says_source(head: &[u8]) -> bool {
    head.get(6..8) == Some(&[0, 1])
}

fn check_lead(prefix: &[u8]) -> Result<(), Malformed> {
    if !prefix.iter().zip(MAGIC).all(|(byte, magic)| byte == magic) {
        return Err(Malformed::NotRpm(guess(prefix)));
    }
    // The package type is 0 or 1 in two bytes, so only a copy without its NULs has none here.
    if prefix.get(5..8).is_some_and(|bytes| !bytes.contains(&0)) {
        return Err(Malformed::Mangled);
    }
    if prefix.get(4).is_some_and(|major| !(3..=4).contains(major)) {
        return Err(Malformed::Corrupt { part: "lead", cause: "its version is unknown" });
    }
    if prefix.get(78..80).is_some_and(|style| style != HEADER_STYLE_SIGNATURE) {
        return Err(Malformed::Corrupt { part: "lead", cause: "its signature type is unknown" });
    }
    Ok(())
}

fn guess(prefix: &[u8]) -> &'static str {
    match prefix.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(prefix).trim_ascii_start() {
        [b'<', ..] => "an HTML or XML page (perhaps an error page from a failed download)",
        [b'{', ..] => "JSON (perhaps an error reply from a failed download)",
        [0x1F, 0x8B, ..] | [b'P', b'K', 3, 4, ..] => "a compressed archive",
        text if text.starts_with(b"!<arch>") => "a Debian package",
        text if text.starts_with(b"version https://git-lfs") => "a Git LFS pointer",
        text if text.trim_ascii_end().ends_with(b".rpm") => "a file's name",
        _ => "some other kind of data",
    }
}

fn extent(prefix: &[u8], start: usize, part: Part) -> Result<Option<Range<usize>>, Malformed> {
    let Some(intro) = prefix.get(start..).and_then(<[u8]>::first_chunk) else { return Ok(None) };
    let size = start as u64 + header::length(intro, part)?;
    match usize::try_from(size) {
        Ok(end) if end <= MAX_HEAD => Ok(Some(start..end)),
        _ => Err(Malformed::TooLarge { size, limit: MAX_HEAD }),
    }
}
