//! A PE file's headers. Firmware hashes a file section by section, and other verifiers from end to
//! end, so a file is taken only if both ways cover every byte once, and in the same order.

use std::ops::Range;

use super::number;
use crate::formats::{Contents, Fault};

const DOS_HEADER: usize = 64;
/// The signature `PE\0\0` and the COFF header.
const FILE_HEADER: usize = 24;
const SECTION_HEADER: usize = 40;
const MAX_HEADERS: usize = 256 * 1024;
/// The certificate table is the fifth of the data directories.
const TABLE_INDEX: usize = 4;
const MAX_TABLE: u64 = 1024 * 1024;

#[derive(Clone)]
pub struct Image {
    /// The file up to the end of its section table, and on to a multiple of 8 bytes.
    pub(super) head: Vec<u8>,
    pub(super) checksum_at: usize,
    /// Where the certificate table's offset and size are.
    pub(super) entry_at: usize,
    pub(super) machine: u64,
    pub(super) subsystem: u64,
    pub(super) is_library: bool,
    /// Those that have bytes in the file, in the order of the section table.
    pub(super) sections: Vec<Section>,
    /// It ends the file. If there are no signatures, it is empty.
    pub(super) table: Range<u64>,
}

#[derive(Clone)]
pub(super) struct Section {
    pub name: String,
    pub bytes: Range<u64>,
    pub size_in_memory: u64,
}

/// Whether a file that starts with these bytes is a PE file, as far as they show. It needs
/// the first 64 at least.
pub fn looks_like(start: &[u8]) -> bool {
    let at = number::<4>(start, 60) as usize;
    let is_placed = start.starts_with(b"MZ") && (DOS_HEADER..MAX_HEADERS).contains(&at);
    is_placed && start.get(at..at + 4).is_none_or(|signature| signature == b"PE\0\0")
}

impl Image {
    pub fn read(file: &(impl Contents + ?Sized)) -> Result<Self, Fault> {
        let mut head = read_start(file)?;
        let at = number::<4>(&head, 60) as usize;
        let (count, optional) = (number::<2>(&head, at + 6) as usize, at + FILE_HEADER);
        let sections_at = optional + number::<2>(&head, at + 20) as usize;
        let sections_end = sections_at + count * SECTION_HEADER;
        head = read_headers(file, sections_end.next_multiple_of(8))?;
        let directories = match number::<2>(&head, optional) {
            0x10b => optional + 96,
            0x20b => optional + 112,
            _ => return Err(damaged("its header is neither PE32 nor PE32+")),
        };
        let entry_at = directories + TABLE_INDEX * 8;
        if number::<4>(&head, directories - 4) <= TABLE_INDEX as u64 || entry_at + 8 > sections_at {
            return Err(damaged("its header has no entry for a certificate table"));
        }
        let headers_size = number::<4>(&head, optional + 60);
        if headers_size < sections_end as u64 {
            return Err(ambiguous("its section table runs past the end of its headers"));
        }
        let rows = head.get(sections_at..sections_end).unwrap_or_default().chunks(SECTION_HEADER);
        let sections: Vec<_> = rows.map(Section::read).filter(|it| !it.bytes.is_empty()).collect();
        let end = end_of_sections(&sections, headers_size, file.size())?;
        let table = (number::<4>(&head, entry_at), number::<4>(&head, entry_at + 4));
        let table = place_of_table(table, end.max(head.len() as u64), file.size())?;
        Ok(Self {
            checksum_at: optional + 64,
            entry_at,
            machine: number::<2>(&head, at + 4),
            subsystem: number::<2>(&head, optional + 68),
            is_library: number::<2>(&head, at + 22) & 0x2000 != 0,
            sections,
            table,
            head,
        })
    }

    /// Whether it is for firmware: an application, a driver of either kind, or an option ROM.
    pub fn is_efi(&self) -> bool {
        matches!(self.subsystem, 10..=13)
    }

    /// What follows the head and precedes the certificate table. Signing leaves it as it is.
    pub fn body(&self) -> Range<u64> {
        self.head.len() as u64..self.table.start
    }

    /// The zeros that must follow the body, for a certificate table starts at a multiple of 8.
    pub(super) fn padding(&self) -> Vec<u8> {
        vec![0; (self.table.start.next_multiple_of(8) - self.table.start) as usize]
    }
}

impl Section {
    fn read(row: &[u8]) -> Self {
        let name = row.iter().take(8).take_while(|byte| **byte != 0);
        let (size, start) = (number::<4>(row, 16), number::<4>(row, 20));
        Self {
            name: name.flat_map(|byte| byte.escape_ascii()).map(char::from).collect(),
            bytes: start..start + size,
            size_in_memory: number::<4>(row, 8),
        }
    }
}

/// Up to the end of the COFF header.
fn read_start(file: &(impl Contents + ?Sized)) -> Result<Vec<u8>, Fault> {
    let foreign = |cause| Fault::invalid(format!("it is not an EFI or Windows program: {cause}"));
    let start = file.bytes_at(0, file.size().min(DOS_HEADER as u64) as usize)?;
    match start.as_slice() {
        [] => return Err(foreign("it is empty")),
        [b'M', b'Z', ..] => {}
        [0x7f, b'E', b'L', b'F', ..] => {
            return Err(foreign("it is an ELF file. Sign a kernel's vmlinuz, and not its vmlinux"));
        }
        [0x1f, 0x8b, ..] => return Err(foreign("it is compressed with gzip. Unpack it first")),
        _ => return Err(foreign("it does not start with MZ")),
    }
    let at = number::<4>(&start, 60) as usize;
    let has_room = (DOS_HEADER..MAX_HEADERS).contains(&at);
    let head = if has_room { read_headers(file, at + FILE_HEADER)? } else { Vec::new() };
    match head.get(at..at + 4) {
        Some(b"PE\0\0") => Ok(head),
        _ => Err(foreign("it has no PE header. If curl sent it, use --data-binary")),
    }
}

fn read_headers(file: &(impl Contents + ?Sized), length: usize) -> Result<Vec<u8>, Fault> {
    if length > MAX_HEADERS {
        return Err(Fault::TooLarge(format!("its headers are over {} KiB", MAX_HEADERS >> 10)));
    }
    if length as u64 > file.size() {
        return Err(damaged("it is truncated in its headers"));
    }
    Ok(file.bytes_at(0, length)?)
}

fn end_of_sections(sections: &[Section], headers_size: u64, size: u64) -> Result<u64, Fault> {
    let mut sorted: Vec<_> = sections.iter().collect();
    sorted.sort_by_key(|section| section.bytes.start);
    let mut end = headers_size;
    for Section { name, bytes, .. } in sorted {
        if bytes.start < end {
            return Err(ambiguous(&format!("its section {name} overlaps what is before it")));
        }
        if bytes.start > end {
            let gap = bytes.start - end;
            return Err(ambiguous(&format!(
                "there is a gap of {gap} bytes before its section {name}"
            )));
        }
        if bytes.end > size {
            return Err(damaged(&format!("it is truncated in its section {name}")));
        }
        end = bytes.end;
    }
    if sections.is_empty() { Err(damaged("it has no sections")) } else { Ok(end) }
}

fn place_of_table((start, length): (u64, u64), used: u64, size: u64) -> Result<Range<u64>, Fault> {
    if size > u64::from(u32::MAX) - 2 * MAX_TABLE {
        return Err(Fault::TooLarge("a PE file and its signatures must fit in 4 GiB".into()));
    }
    match start + length {
        _ if length == 0 => Ok(size..size),
        _ if start < used => Err(ambiguous("its certificate table overlaps its sections")),
        end if end > size => Err(damaged("it is truncated in its certificate table")),
        end if end < size => {
            Err(ambiguous(&format!("there are {} bytes after its certificate table", size - end)))
        }
        _ if length > MAX_TABLE => Err(table_too_large()),
        end => Ok(start..end),
    }
}

pub(super) fn require_table_fits(length: usize) -> Result<(), Fault> {
    if length as u64 > MAX_TABLE { Err(table_too_large()) } else { Ok(()) }
}

fn table_too_large() -> Fault {
    Fault::TooLarge(format!("its signatures are over {} MiB", MAX_TABLE >> 20))
}

pub(super) fn damaged(cause: &str) -> Fault {
    Fault::invalid(format!("the PE file is damaged: {cause}. Build or download it again"))
}

fn ambiguous(cause: &str) -> Fault {
    Fault::invalid(format!(
        "verifiers would not agree on what is signed in this PE file: {cause}. Build it again, \
         and change nothing in it after it is linked or signed"
    ))
}
