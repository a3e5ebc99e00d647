//! The backup file: lines of JSON in an OpenPGP message. The first line is the [`Header`], and
//! each of the others an item of the database.

use std::io::{self, BufRead, BufReader, BufWriter, Read, Write};

use serde::{Deserialize, Serialize, de::DeserializeOwned};
use zeroize::Zeroizing;

use crate::{
    formats::openpgp::{Encrypting, Undecryptable, decrypting},
    protocol::{Code, Error, Passphrase, Result, Secret, Time},
    vault::db::copy::{Item, damaged},
};

const VERSION: u32 = 1;
/// Well above the largest row, which is a CRL.
const LINE_LIMIT: u64 = 256 * 1024 * 1024;

#[derive(Deserialize, Serialize)]
pub struct Header {
    chancery_backup: u32,
    pub release: String,
    pub time: Time,
    /// The key that signs the audit log's checkpoints, as its file holds it.
    pub audit_key: Option<Secret>,
}

pub struct Writer<'a>(BufWriter<Encrypting<'a>>);

impl<'a> Writer<'a> {
    pub fn new(
        output: impl Write + Send + Sync + 'a,
        passphrase: &Passphrase,
        audit_key: Option<Secret>,
    ) -> Result<Self> {
        let encrypting = Encrypting::new(output, passphrase.expose()).map_err(unwritable)?;
        let mut writer = Self(BufWriter::new(encrypting));
        let release = env!("CARGO_PKG_VERSION").to_owned();
        writer.line(&Header { chancery_backup: VERSION, release, time: Time::now(), audit_key })?;
        Ok(writer)
    }

    pub fn line(&mut self, line: &impl Serialize) -> Result<()> {
        let written = serde_json::to_writer(&mut self.0, line).map_err(io::Error::from);
        written.and_then(|()| self.0.write_all(b"\n")).map_err(unwritable)
    }

    pub fn finish(self) -> Result<()> {
        self.0
            .into_inner()
            .map_err(io::Error::from)
            .and_then(Encrypting::finish)
            .map_err(unwritable)
    }
}

fn unwritable(cause: io::Error) -> Error {
    Error::unavailable(format!("Cannot write the backup: {cause}."))
}

pub struct Reader<'a> {
    pub header: Header,
    lines: Box<dyn BufRead + 'a>,
}

impl<'a> Reader<'a> {
    pub fn open(input: impl Read + Send + Sync + 'a, passphrase: &Passphrase) -> Result<Self> {
        let other = || Error::invalid("This is not a backup. Give a file from `chancery backup`.");
        let plain = decrypting(input, passphrase.expose()).map_err(|why| match why {
            Undecryptable::OtherFile => other(),
            Undecryptable::Damaged => changed(),
            Undecryptable::WrongPassphrase => Error::new(
                Code::WrongPassphrase,
                "That is not this backup's passphrase. Give the one that it was made with.",
            ),
        })?;
        let mut lines = BufReader::new(plain);
        let first = next_line(&mut lines)?.ok_or_else(other)?;

        #[derive(Deserialize)]
        struct Version {
            chancery_backup: u32,
        }
        if parse::<Version>(&first).map_err(|_| other())?.chancery_backup > VERSION {
            let message = "The backup was written by a newer Chancery. Restore it with that one.";
            return Err(Error::new(Code::Conflict, message));
        }
        Ok(Self { header: parse(&first)?, lines: Box::new(lines) })
    }

    /// Gives `None` only once the whole file has passed its integrity check.
    pub fn item(&mut self) -> Result<Option<Item>> {
        next_line(&mut self.lines)?.map(|line| parse(&line)).transpose()
    }
}

fn next_line(lines: &mut impl BufRead) -> Result<Option<Zeroizing<Vec<u8>>>> {
    let mut line = Zeroizing::new(Vec::with_capacity(1024));
    lines.take(LINE_LIMIT).read_until(b'\n', &mut line).map_err(|_| changed())?;
    Ok((!line.is_empty()).then_some(line))
}

fn parse<T: DeserializeOwned>(line: &[u8]) -> Result<T> {
    // The parser's own message would quote the line.
    serde_json::from_slice(line).map_err(|_| changed())
}

fn changed() -> Error {
    damaged("it was cut short or changed")
}
