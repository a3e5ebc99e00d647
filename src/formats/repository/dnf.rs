//! dnf's metadata: `repomd.xml` lists the indexes, and the `primary` index lists the packages. Both
//! are a root with one child for each file.

use std::{
    fmt::Display,
    io::{self, BufRead, Read},
};

use quick_xml::{
    Reader, XmlVersion,
    events::{BytesStart, Event},
};

use super::{Algorithm, Listed, MAX_PIECE};
use crate::formats::Fault;

const MAX_DEPTH: usize = 16;

/// Each index, with its type, such as `primary`.
pub fn read_repomd(
    reader: &mut dyn BufRead,
    each: &mut dyn FnMut(&str, Listed) -> Result<(), Fault>,
) -> Result<(), Fault> {
    read(reader, "repomd", "data", each)
}

pub fn read_primary(
    reader: &mut dyn BufRead,
    each: &mut dyn FnMut(Listed) -> Result<(), Fault>,
) -> Result<(), Fault> {
    read(reader, "metadata", "package", &mut |_, listed| each(listed))
}

/// What has been read so far of one child of the root.
#[derive(Default)]
struct Entry {
    kind: String,
    location: Option<String>,
    algorithm: Option<Algorithm>,
    digest: Option<String>,
    size: Option<String>,
    /// Where the text of the open element goes.
    text: Option<Text>,
}

enum Text {
    Digest,
    Size,
}

fn read(
    reader: &mut dyn BufRead,
    root: &str,
    child: &str,
    each: &mut dyn FnMut(&str, Listed) -> Result<(), Fault>,
) -> Result<(), Fault> {
    let mut reader = Reader::from_reader(reader.take(0));
    reader.config_mut().expand_empty_elements = true;
    let (mut buffer, mut entry, mut depth, mut roots) = (Vec::new(), None::<Entry>, 0usize, 0);
    loop {
        buffer.clear();
        reader.get_mut().set_limit(MAX_PIECE as u64);
        let event = reader.read_event_into(&mut buffer);
        if reader.get_mut().limit() == 0 {
            return Err(Fault::TooLarge("it has a tag or a text of over 1 MiB".into()));
        }
        match event.map_err(unreadable)? {
            Event::Start(start) => {
                depth += 1;
                let name = start.local_name().into_inner();
                match (depth, &mut entry) {
                    (1, _) if name == root && roots == 0 => roots += 1,
                    (1, _) => return Err(malformed(format!("its one root must be <{root}>"))),
                    (2, _) if name == child => {
                        let kind = attribute(&start, "type")?.unwrap_or_default();
                        entry = Some(Entry { kind, ..Entry::default() });
                    }
                    (3, Some(entry)) => entry.open(name, &start)?,
                    (MAX_DEPTH.., _) => return Err(malformed("it is nested too deeply")),
                    _ => {}
                }
            }
            Event::Text(text) => {
                entry.iter_mut().try_for_each(|it| it.add(&text.clone().into_inner()))?
            }
            Event::End(_) => {
                depth = depth.saturating_sub(1);
                entry.iter_mut().for_each(|entry| entry.text = None);
                if let Some(entry) = entry.take_if(|_| depth == 1) {
                    each(&entry.kind, entry.listed()?)?;
                }
            }
            Event::DocType(_) => return Err(malformed("it has a DOCTYPE")),
            Event::Eof if depth == 0 && roots == 1 => return Ok(()),
            Event::Eof => return Err(malformed("it is empty or cut short")),
            _ => {}
        }
    }
}

impl Entry {
    fn open(&mut self, name: &str, start: &BytesStart) -> Result<(), Fault> {
        let (slot, value) = match name {
            "location" if attribute(start, "xml:base")?.is_some() => {
                return Err(Fault::invalid(
                    "it places a file at another address with xml:base, which leaves the repository",
                ));
            }
            "location" => (&mut self.location, attribute(start, "href")?),
            "checksum" => {
                self.algorithm = attribute(start, "type")?.as_deref().and_then(algorithm);
                self.text = Some(Text::Digest);
                (&mut self.digest, None)
            }
            "size" => {
                self.text = Some(Text::Size);
                (&mut self.size, attribute(start, "package")?)
            }
            _ => return Ok(()),
        };
        match slot.replace(value.unwrap_or_default()) {
            Some(_) => Err(malformed(format!("an entry has <{name}> twice"))),
            None => Ok(()),
        }
    }

    fn add(&mut self, text: &str) -> Result<(), Fault> {
        let value = match self.text {
            Some(Text::Digest) => self.digest.get_or_insert_default(),
            Some(Text::Size) => self.size.get_or_insert_default(),
            None => return Ok(()),
        };
        value.push_str(text.trim());
        if value.len() > 256 { Err(malformed("a digest or a size is too long")) } else { Ok(()) }
    }

    fn listed(&self) -> Result<Listed, Fault> {
        let (Some(path), Some(algorithm), Some(digest)) =
            (&self.location, self.algorithm, &self.digest)
        else {
            return Err(malformed("an entry lacks its location, or a checksum of a known type"));
        };
        Listed::new(path, self.size.as_deref().filter(|it| !it.is_empty()), algorithm, digest)
    }
}

fn algorithm(name: &str) -> Option<Algorithm> {
    Some(match name.to_ascii_lowercase().as_str() {
        "md5" => Algorithm::Md5,
        "sha" | "sha1" => Algorithm::Sha1,
        "sha224" => Algorithm::Sha224,
        "sha256" => Algorithm::Sha256,
        "sha384" => Algorithm::Sha384,
        "sha512" => Algorithm::Sha512,
        _ => return None,
    })
}

fn attribute(start: &BytesStart, name: &str) -> Result<Option<String>, Fault> {
    let Some(found) = start.try_get_attribute(name).map_err(malformed)? else { return Ok(None) };
    Ok(Some(found.normalized_value(XmlVersion::Explicit1_0).map_err(malformed)?.into_owned()))
}

fn unreadable(error: quick_xml::Error) -> Fault {
    match error {
        quick_xml::Error::Io(error) => io::Error::new(error.kind(), error.to_string()).into(),
        error => malformed(error),
    }
}

fn malformed(cause: impl Display) -> Fault {
    let cause: String = cause.to_string().chars().take(200).collect();
    Fault::invalid(format!("its XML is malformed: {cause}"))
}
