//! Debian's control files: paragraphs of `Name: value` fields, whose values may go on in indented
//! lines. Only the fields that are asked for are kept.

use std::io::{BufRead, Read};

use super::MAX_PIECE;
use crate::formats::Fault;

/// For the kept fields of one paragraph together. A `Release` file is one paragraph.
const MAX_KEPT: usize = 32 << 20;

/// Hands `each` the values of these fields, for one paragraph after another.
pub fn read<const N: usize>(
    reader: &mut dyn BufRead,
    names: [&str; N],
    mut each: impl FnMut([Option<String>; N]) -> Result<(), Fault>,
) -> Result<(), Fault> {
    let mut paragraph: Option<[Option<String>; N]> = None;
    let (mut bytes, mut current, mut kept, mut number) = (Vec::new(), None, 0, 0u64);
    loop {
        bytes.clear();
        number += 1;
        let length = (&mut *reader).take(MAX_PIECE as u64 + 1).read_until(b'\n', &mut bytes)?;
        if length > MAX_PIECE {
            return Err(Fault::TooLarge(format!("line {number} is longer than 1 MiB")));
        }
        let fault = |cause: &str| Fault::invalid(format!("line {number} {cause}"));
        let line = bytes.strip_prefix(b"\xEF\xBB\xBF").filter(|_| number == 1).unwrap_or(&bytes);
        if matches!(line, b"" | b"\n" | b"\r\n") {
            paragraph.take().map(&mut each).transpose()?;
            (current, kept) = (None, 0);
            match length {
                0 => return Ok(()),
                _ => continue,
            }
        }
        let text = match line {
            [b'#', ..] => continue,
            [b' ' | b'\t', ..] if paragraph.is_some() || line.trim_ascii().is_empty() => line,
            _ => {
                let mut halves = line.splitn(2, |byte| *byte == b':');
                let name = halves.next().unwrap_or_default().trim_ascii_end();
                let value = halves.next().filter(|_| name.iter().all(u8::is_ascii_graphic));
                let value = value.ok_or_else(|| fault("is not a field of the form Name: value"))?;
                current = names.iter().position(|it| it.as_bytes().eq_ignore_ascii_case(name));
                let values = paragraph.get_or_insert([const { None }; N]);
                let slot = current.and_then(|place| values.get_mut(place));
                if slot.is_some_and(|slot| slot.replace(String::new()).is_some()) {
                    return Err(fault("repeats a field"));
                }
                value
            }
        };
        if let Some(value) = current.and_then(|at| paragraph.as_mut()?.get_mut(at)?.as_mut()) {
            kept += length;
            if kept > MAX_KEPT {
                return Err(Fault::TooLarge(format!("the list at line {number} is over 32 MiB")));
            }
            value.push_str(str::from_utf8(text).map_err(|_| fault("is not UTF-8"))?);
        }
    }
}
