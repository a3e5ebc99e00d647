//! The framing of a dump stream: a block of headers, then properties, then text.

use std::io::{self, BufRead, Read, Take};

use crate::changeset::{Error, Result};

const HEADERS_LIMIT: u64 = 1 << 20;
const PROPERTIES_LIMIT: u64 = 256 << 20;

/// Property names with their new values, or with none where a delta removes them.
type Listed = Vec<(String, Option<Vec<u8>>)>;

pub struct Headers(String);

impl Headers {
    /// Returns none at the end of the stream.
    pub fn read(input: &mut impl BufRead) -> Result<Option<Self>> {
        let mut input = input.take(HEADERS_LIMIT);
        let mut block = String::new();
        loop {
            match input.read_line(&mut block)? {
                0 if block.is_empty() && input.limit() > 0 => return Ok(None),
                0 => return Err(Error::malformed("a record's headers have no end")),
                _ if block == "\n" => block.clear(),
                _ if block.ends_with("\n\n") => return Ok(Some(Self(block))),
                _ => {}
            }
        }
    }

    pub fn get(&self, name: &str) -> Option<&str> {
        self.0.split('\n').find_map(|line| line.strip_prefix(name)?.strip_prefix(": "))
    }

    pub fn number(&self, name: &str) -> Result<Option<u64>> {
        let parsed = self.get(name).map(str::parse).transpose();
        parsed.map_err(|_| Error::Malformed(format!("{name} is not a number")))
    }

    pub fn properties(&self, input: &mut impl Read) -> Result<Option<Listed>> {
        let Some(length) = self.number("Prop-content-length")? else { return Ok(None) };
        if length > PROPERTIES_LIMIT {
            return Err(Error::malformed("one node's properties are larger than 256 MiB"));
        }
        let (mut block, mut input) = (Vec::new(), input.take(length));
        input.read_to_end(&mut block)?;
        require_whole(&input)?;
        properties(&block).map(Some).ok_or(Error::malformed("a damaged list of properties"))
    }

    pub fn text<R: Read>(&self, input: R) -> Result<Option<Take<R>>> {
        Ok(self.number("Text-content-length")?.map(|length| input.take(length)))
    }

    pub fn skip_content(&self, input: &mut impl Read) -> Result<()> {
        let mut content = input.take(self.number("Content-length")?.unwrap_or(0));
        io::copy(&mut content, &mut io::sink())?;
        require_whole(&content)
    }
}

pub fn require_whole<R>(content: &Take<R>) -> Result<()> {
    (content.limit() == 0).then_some(()).ok_or(Error::malformed("the dump ends inside a record"))
}

fn properties(mut block: &[u8]) -> Option<Listed> {
    let mut listed = Vec::new();
    while block != b"PROPS-END\n" {
        let is_removed = block.starts_with(b"D ");
        let name = field(&mut block, if is_removed { "D " } else { "K " })?;
        let value = if is_removed { None } else { Some(field(&mut block, "V ")?) };
        listed.push((String::from_utf8(name).ok()?, value));
    }
    Some(listed)
}

/// Takes `TAG LENGTH`, a newline, so many bytes and a newline.
fn field(block: &mut &[u8], tag: &str) -> Option<Vec<u8>> {
    let mut line = String::new();
    block.read_line(&mut line).ok()?;
    let (value, rest) = block.split_at_checked(line.strip_prefix(tag)?.trim_end().parse().ok()?)?;
    *block = rest.strip_prefix(b"\n")?;
    Some(value.to_vec())
}
