//! A count, then that many names and values, each of at most 255 bytes behind its own length.
//! Values may be secrets: they are wiped when dropped and never printed.

use std::{collections::BTreeMap, fmt};

use zeroize::Zeroizing;

use super::{Malformed, Version};

#[derive(Clone, Default, PartialEq, Eq)]
pub struct Fields(BTreeMap<String, Zeroizing<Vec<u8>>>);

impl Fields {
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets a string or a blob. Its size is checked by [`Fields::encode`].
    pub fn with(mut self, name: &str, value: impl AsRef<[u8]>) -> Self {
        self.0.insert(name.to_owned(), Zeroizing::new(value.as_ref().to_vec()));
        self
    }

    pub fn with_bool(self, name: &str, value: bool, version: Version) -> Self {
        match version {
            Version::Zero => self.with_number(name, value.into()),
            Version::One => self.with(name, [u8::from(value)]),
        }
    }

    pub fn with_number(self, name: &str, value: u32) -> Self {
        self.with(name, value.to_be_bytes())
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.0.keys().map(String::as_str)
    }

    pub fn get(&self, name: &str) -> Option<&[u8]> {
        self.0.get(name).map(|value| value.as_slice())
    }

    pub fn required(&self, name: &str) -> Result<&[u8], Malformed> {
        self.get(name).ok_or_else(|| missing(name))
    }

    pub fn text(&self, name: &str, version: Version) -> Result<Option<&str>, Malformed> {
        let allowed = match version {
            Version::Zero => "UTF-8 without control characters",
            Version::One => "printable ASCII",
        };
        self.typed(name, allowed, |value| string(value, version))
    }

    pub fn required_text(&self, name: &str, version: Version) -> Result<&str, Malformed> {
        self.text(name, version)?.ok_or_else(|| missing(name))
    }

    pub fn bool(&self, name: &str, version: Version) -> Result<Option<bool>, Malformed> {
        let allowed = match version {
            Version::Zero => "a bool: four bytes that hold 0 or 1",
            Version::One => "a bool: one byte that holds 0 or 1",
        };
        self.typed(name, allowed, |value| match (version, value) {
            (Version::Zero, [0, 0, 0, bit @ (0 | 1)]) | (Version::One, [bit @ (0 | 1)]) => {
                Some(*bit == 1)
            }
            _ => None,
        })
    }

    pub fn number(&self, name: &str) -> Result<Option<u32>, Malformed> {
        self.typed(name, "a number of four bytes", |v| v.try_into().ok().map(u32::from_be_bytes))
    }

    fn typed<'a, T>(
        &'a self,
        name: &str,
        allowed: &str,
        read: impl FnOnce(&'a [u8]) -> Option<T>,
    ) -> Result<Option<T>, Malformed> {
        let wrong = || Malformed(format!("the field `{name}` must be {allowed}"));
        self.get(name).map(|value| read(value).ok_or_else(wrong)).transpose()
    }

    pub fn encode(&self) -> Result<Zeroizing<Vec<u8>>, Malformed> {
        let count = u8::try_from(self.0.len())
            .map_err(|_| Malformed("a header holds at most 255 fields".into()))?;
        // Sized up front, so that growing leaves no copy of a secret behind.
        let size: usize = self.0.iter().map(|(name, value)| 2 + name.len() + value.len()).sum();
        let mut bytes = Zeroizing::new(Vec::with_capacity(1 + size));
        bytes.push(count);
        for (name, value) in &self.0 {
            for part in [field_name(name.as_bytes())?.as_bytes(), value] {
                let length = u8::try_from(part.len()).map_err(|_| {
                    Malformed(format!("the field `{name}` holds at most 255 bytes"))
                })?;
                bytes.push(length);
                bytes.extend_from_slice(part);
            }
        }
        Ok(bytes)
    }

    /// How many more bytes must follow `start` before more can be said; 0 once all fields are in.
    pub fn wanted(start: &[u8]) -> usize {
        let Some((&count, mut rest)) = start.split_first() else { return 1 };
        for _ in 0..2 * usize::from(count) {
            let Some((&length, after)) = rest.split_first() else { return 1 };
            match after.get(usize::from(length)..) {
                Some(after) => rest = after,
                None => return usize::from(length) - after.len(),
            }
        }
        0
    }

    /// Decodes exactly one set of fields.
    pub fn decode(bytes: &[u8]) -> Result<Self, Malformed> {
        let short = || Malformed("the fields are cut short".into());
        let (&count, mut rest) = bytes.split_first().ok_or_else(short)?;
        let mut fields = Self::new();
        for _ in 0..count {
            let name = field_name(take_part(&mut rest).ok_or_else(short)?)?;
            if fields.get(name).is_some() {
                return Err(Malformed(format!("the field `{name}` is given twice")));
            }
            fields = fields.with(name, take_part(&mut rest).ok_or_else(short)?);
        }
        if rest.is_empty() { Ok(fields) } else { Err(Malformed("bytes follow the fields".into())) }
    }
}

impl fmt::Debug for Fields {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self.names()).finish()
    }
}

fn take_part<'a>(rest: &mut &'a [u8]) -> Option<&'a [u8]> {
    let length = *rest.split_off_first()?;
    rest.split_off(..usize::from(length))
}

fn field_name(bytes: &[u8]) -> Result<&str, Malformed> {
    string(bytes, Version::One)
        .filter(|name| !name.is_empty())
        .ok_or_else(|| Malformed("a field's name must be printable ASCII, and not empty".into()))
}

fn string(bytes: &[u8], version: Version) -> Option<&str> {
    let text = std::str::from_utf8(bytes).ok()?;
    (!text.contains(char::is_control) && (version == Version::Zero || text.is_ascii()))
        .then_some(text)
}

fn missing(name: &str) -> Malformed {
    Malformed(format!("the field `{name}` is missing"))
}
