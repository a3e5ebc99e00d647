//! Changing a file where it is, at its start or its end, so that a kill finds all of the new bytes
//! or none.

use std::{
    fs::File,
    io,
    os::unix::fs::{FileExt, MetadataExt},
    path::Path,
};

use super::Input;

/// No system has smaller pages.
const PAGE: usize = 4096;
/// The most that is written in place. The kernel splits up larger direct writes.
const MOST: usize = 256 << 10;

/// Replaces `old`, the first bytes of the input at `path`, with `new`. Returns false, having done
/// nothing, where the file must be replaced instead: the length differs, the file is read-only, or
/// it has a hard-linked twin that would change too.
pub(super) fn overwrite(input: &Input, path: &Path, old: &[u8], new: &[u8]) -> io::Result<bool> {
    if old.len() != new.len() || new.len() > MOST {
        return Ok(false);
    }
    let Some(file) = writable(input, path)? else { return Ok(false) };
    if new.len() > PAGE && write_direct(input, path, new).is_ok() {
        return Ok(true);
    }
    // A file system that copies on write can run out of space half-way.
    file.write_all_at(new, 0).inspect_err(|_| drop(file.write_all_at(old, 0)))?;
    Ok(true)
}

/// Adds `new` to the end of the input at `path`. Returns false as [`overwrite`] does, and also if
/// the bytes would span two pages, between which a kill could fall.
pub(super) fn append(input: &Input, path: &Path, new: &[u8]) -> io::Result<bool> {
    if (input.size() % PAGE as u64) as usize + new.len() > PAGE {
        return Ok(false);
    }
    let Some(file) = writable(input, path)? else { return Ok(false) };
    file.write_all_at(new, input.size()).inspect_err(|_| drop(file.set_len(input.size())))?;
    Ok(true)
}

fn writable(input: &Input, path: &Path) -> io::Result<Option<File>> {
    let Ok(file) = File::options().write(true).open(path) else { return Ok(None) };
    let now = file.metadata()?;
    let is_input = (now.dev(), now.ino()) == (input.metadata.dev(), input.metadata.ino());
    Ok((is_input && now.nlink() == 1).then_some(file))
}

/// An ordinary write goes page by page and looks for a fatal signal in between, and a signature
/// header spans two pages. A direct write is handed to the disk whole.
#[cfg(target_os = "linux")]
fn write_direct(input: &Input, path: &Path, new: &[u8]) -> io::Result<()> {
    use rustix::fs::{Mode, OFlags, open};
    // Its length and its address must be multiples of the disk's block size.
    let lengths = [PAGE, 512].map(|block| new.len().next_multiple_of(block));
    let length = lengths.into_iter().find(|length| *length as u64 <= input.size());
    let length = length.ok_or(io::ErrorKind::Unsupported)?;
    let mut buffer = vec![0; length + PAGE];
    let start = buffer.as_ptr().align_offset(PAGE);
    let blocks = buffer.get_mut(start..start + length).ok_or(io::ErrorKind::Unsupported)?;
    input.file.read_exact_at(blocks, 0)?;
    blocks.iter_mut().zip(new).for_each(|(byte, new)| *byte = *new);
    let file = open(path, OFlags::WRONLY | OFlags::DIRECT | OFlags::CLOEXEC, Mode::empty())?;
    File::from(file).write_all_at(blocks, 0)
}

#[cfg(not(target_os = "linux"))]
fn write_direct(_: &Input, _: &Path, _: &[u8]) -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}
