//! A package's lists that have an entry for each of its files: the digests in the main header, and
//! the IMA signatures in the signature header. What a signature holds is for `formats::ima`.

use super::{
    Head, MAX_HEAD, Malformed,
    header::{Header, INT32, MAX_SIGNATURE_ENTRIES, Part, STRING_ARRAY, Value},
    tag_types::ENTRIES_FOR_SIGNING,
    tags::{
        main,
        signature::{FILE_SIGNATURE_LENGTH, FILE_SIGNATURES, SIGNATURES},
    },
};

/// What rpm assumes of a header that names no hash function.
const MD5: u64 = 1;
/// File signatures leave this much of the headers' limit to the package's own signatures.
const KEPT_FREE: usize = 256 << 10;

pub(crate) struct FileDigests {
    /// The hash function, by its number in OpenPGP.
    pub algorithm: u64,
    list: Value,
}

/// In hex, and empty for a file that has none.
#[derive(Clone)]
pub(crate) struct FileSignatures(Value);

impl FileDigests {
    /// In hex, and empty for a file that has none.
    pub fn each(&self) -> impl Iterator<Item = &[u8]> {
        self.list.strings()
    }
}

impl FileSignatures {
    #[cfg(feature = "server")]
    pub fn new<'a>(values: impl Iterator<Item = &'a [u8]> + Clone) -> Self {
        let mut text = Vec::with_capacity(values.clone().map(|value| 2 * value.len() + 1).sum());
        let mut count = 0;
        for value in values {
            text.extend_from_slice(hex::encode(value).as_bytes());
            text.push(0);
            count += 1;
        }
        Self(Value { kind: STRING_ARRAY, count, data: text.into() })
    }

    pub fn count(&self) -> usize {
        self.0.count as usize
    }

    pub fn each(&self) -> impl Iterator<Item = &[u8]> {
        self.0.strings()
    }
}

impl Head {
    /// `None` if the package has no files.
    pub(crate) fn file_digests(&self) -> Result<Option<FileDigests>, Malformed> {
        let header = Header::parse(&self.bytes().slice(self.main_header_offset()..), Part::Main)?;
        if header.has(main::FILE_SIGNATURES) || header.has(main::FILE_SIGNATURE_LENGTH) {
            return Err(Malformed::Unsupported("file signatures are inside its main header"));
        }
        let list_in = |tag| header.get(tag, &[STRING_ARRAY]);
        let Some(names) = list_in(main::BASE_NAMES)?.or(list_in(main::OLD_FILE_NAMES)?) else {
            return Ok(None);
        };
        let list = list_in(main::FILE_DIGESTS)?.filter(|list| list.count == names.count);
        let list = list.ok_or(Part::Main.corrupt("it does not have one digest for each file"))?;
        let algorithm = header.number(main::FILE_DIGEST_ALGORITHM, INT32)?.unwrap_or(MD5);
        Ok(Some(FileDigests { algorithm, list: list.clone() }))
    }

    pub(crate) fn file_signatures(&self) -> Option<FileSignatures> {
        self.signature_header().entries.get(&FILE_SIGNATURES).cloned().map(FileSignatures)
    }

    /// How long the list of file signatures may be. rpm allows a signature header 64 MiB, so our
    /// own limit on both headers is the one that binds.
    pub(crate) fn room_for_file_signatures(&self) -> Result<usize, Malformed> {
        let replaced = [FILE_SIGNATURES, FILE_SIGNATURE_LENGTH];
        let tags = self.signature_header().entries.keys();
        let kept = tags.filter(|tag| !replaced.contains(tag) && !SIGNATURES.contains(tag)).count();
        // A package that several keys have signed has a list of signatures as well.
        if kept + replaced.len() + ENTRIES_FOR_SIGNING + 1 > MAX_SIGNATURE_ENTRIES as usize {
            return Err(Part::Signature.corrupt("it has too many tags to take file signatures"));
        }
        let old = self.file_signatures().map_or(0, |old| old.0.data.len());
        Ok(MAX_HEAD.saturating_sub(self.bytes().len() - old + KEPT_FREE))
    }

    /// The lead and the signature header, with these file signatures in place of any others.
    pub(crate) fn prefix_with_file_signatures(&self, signatures: FileSignatures) -> Vec<u8> {
        // Only old versions of rpm read the length. rpm 6 still writes it, in both formats.
        let longest = signatures.each().map(|text| text.len() as u32 / 2).max().unwrap_or(0);
        let longest = Value { kind: INT32, count: 1, data: longest.to_be_bytes().to_vec().into() };
        let mut header = self.signature_header().clone();
        header.entries.extend([(FILE_SIGNATURES, signatures.0), (FILE_SIGNATURE_LENGTH, longest)]);
        header.let_shrink();
        header.write_after(self.lead())
    }
}
