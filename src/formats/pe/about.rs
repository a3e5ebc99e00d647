//! What a PE file says of itself, for rules and approvers. All of it is read from signed bytes.

use std::ops::Range;

use super::{Image, number};
use crate::formats::{Contents, Fault};

/// The most that is read of a section that holds text.
const MAX_TEXT: u64 = 4096;
const MAX_DETAIL: usize = 60;

pub struct About {
    /// `efi`, `uki` or `windows`.
    pub kind: &'static str,
    /// As Linux names it, or else the header's number in hex.
    pub arch: String,
    /// One line of printable ASCII.
    pub summary: String,
}

impl Image {
    pub fn about(&self, file: &(impl Contents + ?Sized)) -> Result<About, Fault> {
        let (kernel, arch) = (self.section(".linux"), self.arch());
        let (kind, noun) = match (self.subsystem, self.is_library) {
            (10..=13, _) if kernel.is_some() => ("uki", "Unified kernel image"),
            (10, _) => ("efi", "EFI program"),
            (11..=13, _) => ("efi", "EFI driver"),
            (1, _) => ("windows", "Windows driver"),
            (_, true) => ("windows", "Windows library"),
            (_, false) => ("windows", "Windows program"),
        };
        let section = |name| text(file, self.section(name).unwrap_or_default());
        let mut version = section(".uname")?;
        if version.is_empty() {
            version = x86_kernel_version(file, kernel.unwrap_or(0..self.table.start))?;
        }
        let details = [
            ("", system_name(&section(".osrel")?)),
            ("Linux ", version.split_whitespace().next().unwrap_or_default().to_owned()),
            ("SBAT ", sbat_generations(&section(".sbat")?)),
        ];
        let details = details.iter().filter(|(_, detail)| !detail.is_empty());
        let details: Vec<_> = details.map(|(label, it)| format!("{label}{}", plain(it))).collect();
        let colon = if details.is_empty() { "" } else { ": " };
        Ok(About { kind, summary: format!("{noun} for {arch}{colon}{}", details.join("; ")), arch })
    }

    /// The first of this name, without its padding.
    fn section(&self, name: &str) -> Option<Range<u64>> {
        let section = self.sections.iter().find(|section| section.name == name)?;
        let Range { start, end } = section.bytes;
        Some(start..end.min(start + section.size_in_memory))
    }

    fn arch(&self) -> String {
        let name = match self.machine {
            0x014c => "i386",
            0x01c0 | 0x01c2 | 0x01c4 => "arm",
            0x0200 => "ia64",
            0x0ebc => "ebc",
            0x5032 => "riscv32",
            0x5064 => "riscv64",
            0x6264 => "loongarch64",
            0x8664 => "x86_64",
            0xaa64 => "aarch64",
            other => return format!("{other:#06x}"),
        };
        name.to_owned()
    }
}

/// Up to the first zero byte.
fn text(file: &(impl Contents + ?Sized), part: Range<u64>) -> Result<String, Fault> {
    let length = part.end.saturating_sub(part.start).min(MAX_TEXT);
    let bytes = file.bytes_at(part.start.min(file.size()), length as usize)?;
    let bytes = bytes.split(|byte| *byte == 0).next().unwrap_or_default();
    Ok(String::from_utf8_lossy(bytes).trim_start_matches('\u{feff}').to_owned())
}

/// The boot protocol's header points to it.
fn x86_kernel_version(
    file: &(impl Contents + ?Sized),
    kernel: Range<u64>,
) -> Result<String, Fault> {
    let header = file.bytes_at(kernel.start, (kernel.end - kernel.start).min(0x210) as usize)?;
    match (header.get(0x202..0x206), number::<2>(&header, 0x20e)) {
        (Some(b"HdrS"), pointer @ 1..) => text(file, kernel.start + 0x200 + pointer..kernel.end),
        _ => Ok(String::new()),
    }
}

/// Of an os-release file, in which the last of several values counts.
fn system_name(release: &str) -> String {
    let value = |name| release.lines().rev().find_map(|line| line.trim().strip_prefix(name));
    let name = ["PRETTY_NAME=", "NAME=", "ID="].into_iter().find_map(value);
    name.unwrap_or_default().trim_matches(['"', '\'']).to_owned()
}

/// Each component and its generation, as revocations name them: `shim,4 shim.debian,1`.
fn sbat_generations(sbat: &str) -> String {
    let rows = sbat.lines().filter(|row| row.contains(',') && !row.starts_with("sbat,"));
    let rows = rows.map(|row| row.split(',').take(2).collect::<Vec<_>>().join(","));
    rows.collect::<Vec<_>>().join(" ")
}

/// A semicolon would let one detail pass for two.
fn plain(text: &str) -> String {
    let shown = |c| if matches!(c, ' '..='~') && c != ';' { c } else { '?' };
    let more = if text.chars().nth(MAX_DETAIL).is_some() { "..." } else { "" };
    text.chars().take(MAX_DETAIL).map(shown).chain(more.chars()).collect()
}
