//! The servers that a user trusted forever: one file for each certificate, named by its
//! fingerprint, in `chancery/servers` under the user's configuration directory.

use std::{
    collections::BTreeSet,
    env, fs,
    io::{self, Write},
    os::unix::fs::DirBuilderExt,
    path::{Path, PathBuf},
};

use serde::{Deserialize, Serialize};

use super::{Doubt, Pardon};
use crate::trust::{Bundle, Certificate, Error, Fingerprint};

pub struct Remembered {
    directory: Option<PathBuf>,
}

pub struct Server {
    pub certificate: Certificate,
    /// Each `host:port` where it was trusted, to notice when the certificate there changes.
    pub addresses: BTreeSet<String>,
}

#[derive(Serialize, Deserialize)]
struct Stored {
    version: u32,
    addresses: BTreeSet<String>,
    pem: String,
}

impl Remembered {
    pub fn for_this_user() -> Self {
        let set = |name| env::var_os(name).map(PathBuf::from).filter(|path| path.is_absolute());
        let config = set("XDG_CONFIG_HOME").or_else(|| Some(env::home_dir()?.join(".config")));
        Self { directory: config.map(|config| config.join("chancery/servers")) }
    }

    /// Being remembered pardons an unknown CA, and nothing else.
    pub fn pardons(&self, doubt: &Doubt) -> bool {
        doubt.pardon() == Pardon::Forever && self.get(doubt.certificate.fingerprint()).is_some()
    }

    pub fn at(&self, address: &str) -> Option<Server> {
        self.list().into_iter().find(|server| server.addresses.contains(address))
    }

    /// A damaged file trusts nothing, so its server is asked about again.
    pub fn list(&self) -> Vec<Server> {
        let entries = self.directory.iter().flat_map(fs::read_dir).flatten().flatten();
        let names = entries.filter_map(|entry| entry.path().file_stem()?.to_str()?.parse().ok());
        names.collect::<BTreeSet<_>>().into_iter().filter_map(|name| self.get(name)).collect()
    }

    /// Trusts the certificate, in place of any that was trusted at that address.
    pub fn add(&self, address: &str, certificate: &Certificate) -> Result<(), Error> {
        self.forget_address(address)?;
        let known = self.get(certificate.fingerprint());
        let mut addresses = known.map(|server| server.addresses).unwrap_or_default();
        addresses.insert(address.to_owned());
        self.write(&Server { certificate: certificate.clone(), addresses })
    }

    /// Returns whether it was remembered.
    pub fn forget(&self, fingerprint: Fingerprint) -> Result<bool, Error> {
        let path = self.path(fingerprint)?;
        match fs::remove_file(&path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(false),
            outcome => outcome.map(|()| true).map_err(|error| Error::in_file(&path, error)),
        }
    }

    fn forget_address(&self, address: &str) -> Result<(), Error> {
        let Some(mut server) = self.at(address) else { return Ok(()) };
        server.addresses.remove(address);
        match server.addresses.is_empty() {
            true => self.forget(server.certificate.fingerprint()).map(drop),
            false => self.write(&server),
        }
    }

    fn get(&self, fingerprint: Fingerprint) -> Option<Server> {
        let bytes = fs::read(self.path(fingerprint).ok()?).ok()?;
        let stored: Stored = serde_json::from_slice(&crate::text_file::without_bom(&bytes)).ok()?;
        let certificate = Bundle::parse(stored.pem.as_bytes()).ok()?.certificates.pop()?;
        (stored.version == 1 && certificate.fingerprint() == fingerprint)
            .then_some(Server { certificate, addresses: stored.addresses })
    }

    fn write(&self, server: &Server) -> Result<(), Error> {
        let path = self.path(server.certificate.fingerprint())?;
        let (addresses, pem) = (server.addresses.clone(), server.certificate.pem());
        let write = || -> io::Result<()> {
            let directory = path.parent().unwrap_or(Path::new("."));
            fs::DirBuilder::new().recursive(true).mode(0o700).create(directory)?;
            let mut file = tempfile::NamedTempFile::new_in(directory)?;
            serde_json::to_writer_pretty(&mut file, &Stored { version: 1, addresses, pem })?;
            writeln!(file)?;
            file.persist(&path)?;
            Ok(())
        };
        write().map_err(|error| Error::in_file(&path, error))
    }

    fn path(&self, fingerprint: Fingerprint) -> Result<PathBuf, Error> {
        let nowhere = || Error::new("there is nowhere to remember servers; set XDG_CONFIG_HOME");
        Ok(self.directory.as_ref().ok_or_else(nowhere)?.join(format!("{fingerprint}.json")))
    }
}
