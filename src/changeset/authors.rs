//! The author list: which certificate speaks for which Subversion user, and until when.
//! Each certificate is trusted because it is listed, whoever issued it.

use std::{fs::File, io::Read, path::Path};

use jiff::Timestamp;
use openssl::{
    asn1::Asn1Time,
    x509::{CrlStatus, X509Crl},
};

use super::{Error, Result};
use crate::{
    text_file,
    trust::{Bundle, Certificate, printable},
};

const FILE_LIMIT: u64 = 64 << 20;

pub struct Authors(Vec<Author>);

pub(super) struct Author {
    pub user: String,
    pub certificate: Certificate,
    pub revoked: Option<i64>,
}

/// The `Chancery-*` lines above one block.
#[derive(Default, PartialEq)]
struct Labels {
    user: Option<String>,
    revoked: Option<i64>,
}

impl Authors {
    pub fn read(path: &Path) -> Result<Self> {
        let mut bytes = Vec::new();
        File::open(path)
            .and_then(|file| file.take(FILE_LIMIT + 1).read_to_end(&mut bytes))
            .map_err(Error::file(path))?;
        let authors = match bytes.len() as u64 > FILE_LIMIT {
            true => Err(refused("an author list may be 64 MiB at most")),
            false => Self::parse(&bytes),
        };
        authors.map_err(|error| refused(format!("{}: {error}", path.display())))
    }

    pub fn parse(bytes: &[u8]) -> Result<Self> {
        let mut authors = Vec::new();
        let mut crls = Vec::new();
        for (labels, bundle) in blocks(bytes)? {
            if bundle.certificates.len() != 1 && labels != Labels::default() {
                return Err(refused("a Chancery- line must stand above one certificate"));
            }
            for certificate in bundle.certificates {
                let user = labels.user.clone().map_or_else(|| user_in(&certificate), Ok)?;
                authors.push(Author { user, certificate, revoked: labels.revoked });
            }
            for crl in bundle.crls {
                crls.push(X509Crl::from_der(crl.der())?);
            }
        }
        if authors.is_empty() {
            return Err(refused("no certificate found; give the authors' certificates as PEM"));
        }
        spread_revocations(&mut authors, &crls)?;
        Ok(Self(authors))
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &Author> {
        self.0.iter()
    }
}

fn blocks(bytes: &[u8]) -> Result<Vec<(Labels, Bundle)>> {
    let text = String::from_utf8_lossy(&text_file::without_bom(bytes)).into_owned();
    if !text.contains("-----BEGIN ") {
        return Ok(vec![(Labels::default(), Bundle::parse(bytes)?)]);
    }
    let mut blocks = Vec::new();
    let (mut labels, mut block) = (Labels::default(), String::new());
    // Files joined with `cat` keep their byte-order marks, and may lack a newline between them.
    let text = text.replace('\u{feff}', "\n").replace("----------", "-----\n-----");
    for line in text.split(['\r', '\n']).map(str::trim).filter(|line| !line.is_empty()) {
        if block.is_empty() && !line.starts_with("-----BEGIN ") {
            labels.read(line)?;
            continue;
        }
        let end = line.strip_prefix("-----END ").and_then(|rest| rest.split_once("-----"));
        let Some((label, after)) = end else {
            block.extend([line, "\n"]);
            continue;
        };
        block.extend(["-----END ", label, "-----\n"]);
        if !label.ends_with("KEY") && !label.ends_with("PARAMETERS") {
            blocks.push((std::mem::take(&mut labels), Bundle::parse(block.as_bytes())?));
        }
        block.clear();
        labels.read(after)?;
    }
    if !block.is_empty() || labels != Labels::default() {
        return Err(refused("the file ends before its last certificate does; export it again"));
    }
    Ok(blocks)
}

impl Labels {
    fn read(&mut self, line: &str) -> Result<()> {
        let Some((name, value)) = line.split_once(':') else { return Ok(()) };
        let value = value.trim();
        match name.trim().to_ascii_lowercase().as_str() {
            "chancery-user" if self.user.is_none() && !value.is_empty() => {
                self.user = Some(value.to_owned());
            }
            "chancery-revoked" if self.revoked.is_none() => self.revoked = Some(time(value)?),
            // A misspelt revocation must not pass for a comment.
            name if name.starts_with("chancery-") => {
                return Err(refused(format!(
                    "cannot use the line \"{}\"; a certificate may have one Chancery-User: NAME \
                     and one Chancery-Revoked: TIME above it",
                    printable(line)
                )));
            }
            _ => {}
        }
        Ok(())
    }
}

fn time(text: &str) -> Result<i64> {
    let midnight = || format!("{text}T00:00:00Z").parse().ok();
    text.parse::<Timestamp>().ok().or_else(midnight).map(Timestamp::as_second).ok_or_else(|| {
        refused(format!("\"{}\" is not a time; write 2026-01-02T03:04:05Z", printable(text)))
    })
}

fn user_in(certificate: &Certificate) -> Result<String> {
    certificate.common_name().map_err(|error| {
        refused(format!("{error}; name its user in a line Chancery-User: NAME above it"))
    })
}

/// Gives each author the earliest revocation that a CRL, or any entry of the same certificate, states.
fn spread_revocations(authors: &mut [Author], crls: &[X509Crl]) -> Result<()> {
    let epoch = Asn1Time::from_unix(0)?;
    let labelled: Vec<_> =
        authors.iter().filter_map(|it| Some((it.certificate.clone(), it.revoked?))).collect();
    for author in authors {
        let same = labelled.iter().filter(|(certificate, _)| *certificate == author.certificate);
        let mut times: Vec<i64> = same.map(|(_, time)| *time).collect();
        for crl in crls {
            if let CrlStatus::Revoked(entry) = crl.get_by_cert(author.certificate.x509()) {
                let since = epoch.diff(entry.revocation_date())?;
                times.push(i64::from(since.days) * 86_400 + i64::from(since.secs));
            }
        }
        author.revoked = times.into_iter().min();
    }
    Ok(())
}

fn refused(message: impl Into<String>) -> Error {
    Error::Refused(message.into())
}
