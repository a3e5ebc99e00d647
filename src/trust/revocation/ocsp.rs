//! OCSP requests and replies, as bytes. A reply counts only if the certificate's own CA, or a
//! responder that it delegated to, signed it.

use openssl::{
    hash::MessageDigest,
    ocsp::{
        OcspBasicResponse, OcspCertId, OcspCertStatus, OcspFlag, OcspRequest, OcspResponse,
        OcspResponseStatus, OcspStatus,
    },
    stack::Stack,
    x509::{store::X509StoreBuilder, verify::X509VerifyFlags},
};
use serde::{Deserialize, Serialize};

use super::Revocation;
use crate::trust::{Certificate, Error, ffi, time};

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Answer {
    pub revocation: Option<Revocation>,
    pub this_update: i64,
    pub next_update: Option<i64>,
    pub downloaded: i64,
}

pub fn request(certificate: &Certificate, issuer: &Certificate) -> Result<Vec<u8>, Error> {
    let mut request = OcspRequest::new()?;
    // SHA-1 only names the certificate here, and is all that many responders know (RFC 5019).
    request.add_id(id(MessageDigest::sha1(), certificate, issuer)?)?;
    Ok(request.to_der()?)
}

pub fn read_reply(
    reply: &[u8],
    certificate: &Certificate,
    issuer: &Certificate,
) -> Result<Answer, Error> {
    let reply = OcspResponse::from_der(reply).map_err(|_| Error::new("the reply is not OCSP"))?;
    if reply.status() != OcspResponseStatus::SUCCESSFUL {
        let status = reply.status().as_raw();
        return Err(Error::new(format!("the responder refused, with OCSP status {status}")));
    }
    let reply = reply.basic()?;
    verify(&reply, issuer).map_err(|cause| {
        Error::new(format!("the reply is not signed by the CA or its responder ({cause})"))
    })?;
    let mut found = Vec::new();
    for digest in [MessageDigest::sha1(), MessageDigest::sha256()] {
        found.extend(reply.find_status(&*id(digest, certificate, issuer)?));
    }
    let with = |status| found.iter().find(|one| one.status == status);
    match with(OcspCertStatus::REVOKED).or(with(OcspCertStatus::GOOD)) {
        Some(status) => answer(status),
        None if found.is_empty() => Err(Error::new("the reply is about another certificate")),
        None => Err(Error::new("the responder does not know the certificate")),
    }
}

fn verify(reply: &OcspBasicResponse, issuer: &Certificate) -> Result<(), Error> {
    let mut store = X509StoreBuilder::new()?;
    store.add_cert(issuer.x509().clone())?;
    store.set_flags(X509VerifyFlags::PARTIAL_CHAIN)?;
    let mut signers = Stack::new()?;
    signers.push(issuer.x509().clone())?;
    Ok(reply.verify(&signers, &store.build(), OcspFlag::NO_EXPLICIT)?)
}

fn answer(status: &OcspStatus) -> Result<Answer, Error> {
    let seconds = |moment| time::from_asn1(ffi::as_time(moment));
    let revocation = Revocation {
        at: status.revocation_time.and_then(|at| seconds(at).ok()).unwrap_or(0),
        reason: status.reason.as_raw().max(0).into(),
    };
    Ok(Answer {
        revocation: (status.status == OcspCertStatus::REVOKED).then_some(revocation),
        this_update: seconds(status.this_update)?,
        next_update: status.next_update().map(seconds).transpose()?,
        downloaded: time::now(),
    })
}

fn id(digest: MessageDigest, of: &Certificate, issuer: &Certificate) -> Result<OcspCertId, Error> {
    Ok(OcspCertId::from_cert(digest, of.x509(), issuer.x509())?)
}
