//! Finding the two sections in which a module says what it is. The object is checked about as far
//! as the kernel checks it before looking at them.

use object::{
    Endianness,
    elf::{ELFMAG, FileHeader32, FileHeader64, SHT_NULL, SHT_SYMTAB},
    pod,
    read::elf::{FileHeader, SectionHeader},
};

use crate::formats::{Contents, Fault};

/// The most bytes of each section that is read: the sections' names, and the two below.
const MAX_SECTION: u64 = 8 << 20;
const INFO: &str = ".modinfo";
const THIS_MODULE: &str = ".gnu.linkonce.this_module";

pub(super) struct Sections {
    /// Strings such as `name=loop`, each ended by a NUL.
    pub info: Vec<u8>,
    /// The kernel's `struct module`.
    pub this_module: Vec<u8>,
    /// The bytes of a pointer.
    pub word: usize,
}

pub(super) fn is_relocatable(start: &[u8]) -> bool {
    // The sixth byte is the byte order, in which the type is then written.
    let byte_order_and_type = (start.get(5), start.get(16..18));
    start.starts_with(&ELFMAG)
        && matches!(byte_order_and_type, (Some(1), Some([1, 0])) | (Some(2), Some([0, 1])))
}

/// The object is the file's first `length` bytes.
pub(super) fn read(file: &(impl Contents + ?Sized), length: u64) -> Result<Sections, Fault> {
    let longest = size_of::<FileHeader64<Endianness>>();
    let start = file.bytes_at(0, length.min(longest as u64) as usize)?;
    if !start.starts_with(&ELFMAG) {
        let what = if start.is_empty() { "empty" } else { "not an ELF file" };
        return Err(not_a_module(&format!("it is {what}")));
    }
    if start.len() < longest {
        return Err(damaged("it is cut short"));
    }
    if !is_relocatable(&start) {
        return Err(not_a_module("it is a program, a library or a whole kernel"));
    }
    match (FileHeader64::parse(&*start), FileHeader32::parse(&*start)) {
        (Ok(header), _) => sections::<FileHeader64<Endianness>>(header, file, length),
        (_, Ok(header)) => sections::<FileHeader32<Endianness>>(header, file, length),
        _ => Err(damaged("its ELF header is of no known kind")),
    }
}

fn sections<Elf: FileHeader<Endian = Endianness>>(
    header: &Elf,
    file: &(impl Contents + ?Sized),
    length: u64,
) -> Result<Sections, Fault> {
    let endian = header.endian().map_err(|_| damaged("its byte order is unknown"))?;
    let require_within = |(start, size): (u64, u64)| match start.checked_add(size) {
        Some(end) if end <= length => Ok(()),
        _ => Err(damaged("it is cut short, or a section lies outside it")),
    };
    let bytes = |(start, size): (u64, u64)| {
        require_within((start, size))?;
        if size > MAX_SECTION {
            let limit = MAX_SECTION >> 20;
            return Err(Fault::TooLarge(format!("a module's description may have {limit} MiB")));
        }
        Ok(file.bytes_at(start, size as usize)?)
    };
    let unreadable = || damaged("its table of sections cannot be read");
    let entry = size_of::<Elf::SectionHeader>();
    if usize::from(header.e_shentsize(endian)) != entry {
        return Err(unreadable());
    }
    // The kernel knows no larger count than this field holds.
    let table_size = u64::from(header.e_shnum(endian)) * entry as u64;
    let table = bytes((header.e_shoff(endian).into(), table_size))?;
    let table: &[Elf::SectionHeader] =
        pod::slice_from_all_bytes(&table).map_err(|()| unreadable())?;
    let used = || table.iter().filter(|section| section.sh_type(endian) != SHT_NULL);
    used().filter_map(|section| section.file_range(endian)).try_for_each(require_within)?;

    let names = header.e_shstrndx(endian).index().and_then(|index| table.get(usize::from(index)));
    let names = bytes(names.and_then(|names| names.file_range(endian)).ok_or_else(unreadable)?)?;
    let named = |name: &str| {
        let mut found = table.iter().filter(|section| {
            let own = names.get(section.sh_name(endian) as usize..).unwrap_or_default();
            own.strip_prefix(name.as_bytes()).is_some_and(|rest| rest.first() == Some(&0))
        });
        match (found.next().and_then(|section| section.file_range(endian)), found.next()) {
            (_, Some(_)) => Err(damaged(&format!("it has the section {name} twice"))),
            (None, _) => Err(not_a_module(&format!("it is an object without the section {name}"))),
            (Some(range), None) => bytes(range),
        }
    };
    let (this_module, info) = (named(THIS_MODULE)?, named(INFO)?);
    if !used().any(|section| section.sh_type(endian) == SHT_SYMTAB) {
        return Err(Fault::invalid(
            "the module has lost its symbols, so no kernel can load it; strip modules only with \
             --strip-debug",
        ));
    }
    Ok(Sections { info, this_module, word: if header.is_type_64() { 8 } else { 4 } })
}

fn not_a_module(cause: &str) -> Fault {
    Fault::invalid(format!("this is not a kernel module: {cause}; give the .ko file itself"))
}

pub(super) fn damaged(cause: &str) -> Fault {
    Fault::invalid(format!(
        "the module is damaged: {cause}; get a fresh copy, and if curl sent it, use \
         --data-binary @FILE rather than -d"
    ))
}
