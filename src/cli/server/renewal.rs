//! Takes up a renewed certificate without a restart, by watching its files. Every part of a server
//! that has a TLS identity loads it here.

use std::{fs, path::Path, sync::Arc, thread, time::Duration};

use zeroize::Zeroizing;

use crate::trust::{self, Identity, tls::ServerIdentity};

const INTERVAL: Duration = Duration::from_secs(1);

/// An identity that follows its files for as long as it is in use. Files that do not load, as
/// between the writing of a certificate and of its key, leave the last good one in place.
pub fn watched(cert: &Path, key: Option<&Path>) -> Result<Arc<ServerIdentity>, trust::Error> {
    let (cert, key) = (cert.to_owned(), key.map(Path::to_owned));
    // By content, since a renewal may swap a symbolic link or keep the file's time.
    let digests =
        |cert: &Path, key: Option<&Path>| [Some(cert), key].map(|path| path.and_then(digest));
    let mut seen = digests(&cert, key.as_deref());
    let identity = ServerIdentity::new(&Identity::load(&cert, key.as_deref(), None)?)?;
    let in_use = Arc::downgrade(&identity);
    thread::spawn(move || {
        loop {
            thread::sleep(INTERVAL);
            let Some(identity) = in_use.upgrade() else { return };
            let now = digests(&cert, key.as_deref());
            if std::mem::replace(&mut seen, now) == now {
                continue;
            }
            match Identity::load(&cert, key.as_deref(), None).and_then(|new| identity.replace(&new))
            {
                Ok(()) => tracing::info!(file = %cert.display(), "loaded the new certificate"),
                Err(cause) => tracing::warn!(%cause, "keeping the old certificate"),
            }
        }
    });
    Ok(identity)
}

fn digest(path: &Path) -> Option<[u8; 32]> {
    // A pipe can be read only once, and that is for the first load.
    let bytes = path.is_file().then(|| fs::read(path))?.ok().map(Zeroizing::new)?;
    Some(openssl::sha::sha256(&bytes))
}
