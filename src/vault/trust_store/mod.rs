//! The trust store: client CAs, servers, changeset authors, CRLs and the revocation policy. It
//! keeps them, and has `crate::trust` judge by them. Server admins manage it.

mod add;
mod change;
mod crls;
pub mod outbound_url;
mod outgoing;
mod pending;
mod read;
mod revocation;
mod row;
mod store;

pub use outgoing::{Reply, send};
pub use row::CertificateRow;
pub use store::{Snapshot, Store, current, sweep};

use crate::{
    protocol::{
        Code, Error, Result,
        ops::{certificates::*, revocation::*, servers::*},
    },
    trust::Bundle,
    vault::call::{Handler, handler},
};

pub static OPERATIONS: &[Handler] = &[
    handler::<AddCertificates>(),
    handler::<DecideServer>(),
    handler::<ExportAuthors>(),
    handler::<GetCertificate>(),
    handler::<GetRevocation>(),
    handler::<ListCertificates>(),
    handler::<ListCrls>(),
    handler::<ListPendingServers>(),
    handler::<RemoveCertificate>(),
    handler::<RemoveCrl>(),
    handler::<SetRevocation>(),
    handler::<UpdateCertificate>(),
];

const PEM_LIMIT: usize = 1 << 20;

/// Reads what an admin pasted, with a warning if a private key came along.
pub fn pasted(pem: String) -> Result<(Bundle, Vec<String>)> {
    let pem = zeroize::Zeroizing::new(pem);
    if pem.len() > PEM_LIMIT {
        let message = "That is over 1 MiB. Have the revocation policy download so large a CRL.";
        return Err(Error::new(Code::TooLarge, message).field("pem"));
    }
    let bundle = Bundle::parse_for_store(pem.as_bytes()).map_err(invalid("pem"))?;
    let warning = "That held a private key. It was not stored, but it has left its owner's \
                   machine: consider replacing it.";
    if bundle.certificates.is_empty() && bundle.crls.is_empty() {
        return Err(Error::invalid(format!("{warning} Give the certificate.")).field("pem"));
    }
    let warnings = Vec::from_iter(bundle.has_private_key.then(|| warning.to_owned()));
    Ok((bundle, warnings))
}

pub fn invalid(field: &str) -> impl Fn(crate::trust::Error) -> Error {
    move |error| Error::invalid(error.sentence()).field(field)
}
