//! Reading the keys in a file, at a cost that the file cannot raise past stated limits.

use sequoia_openpgp::{Cert, cert::CertParser, crypto::mpi};

use super::{
    Error, Result, armor,
    packets::{self, Limits},
};

/// Each further copy of a key is merged into the first, which sorts all of it again.
const MAX_COPIES: usize = 4;

/// Every key in a file. A key that appears twice, as in a public and a secret block, counts once.
pub(crate) fn read_certs(bytes: &[u8], limits: &Limits) -> Result<Vec<Cert>> {
    let bad = |cause: &str| {
        Error::BadKey(format!(
            "the key {cause}; export it again with `gpg --armor --export-options export-minimal` \
             and send it whole"
        ))
    };
    let unreadable = |cause| bad(&format!("cannot be read ({cause:#})"));
    let packets = armor::decode(bytes).map_err(bad)?;
    let parser = packets::parser(&packets, limits).map_err(|cause| bad(&cause))?;
    if packets::has_version_5_key(&packets) {
        return Err(Error::Unsupported(
            "this is a version 5 key, a format of GnuPG's that rpm cannot use; make a new key \
             with RSA or Ed25519"
                .into(),
        ));
    }
    let mut certs: Vec<(Cert, usize)> = Vec::new();
    for cert in CertParser::from(parser.build().map_err(unreadable)?) {
        let (mut cert, mut copies) = (cert.map_err(unreadable)?, 1);
        // Sequoia checks a self-signature when it is first needed, which is after this.
        if cert.keys().any(|part| is_oversized(part.key().mpis())) {
            return Err(Error::Unsupported(
                "a part of the key is larger than RSA with 16,384 bits or DSA with 4,096; remove \
                 that part, or make a new key"
                    .into(),
            ));
        }
        let fingerprint = cert.fingerprint();
        if let Some(twin) = certs.iter().position(|(seen, _)| seen.fingerprint() == fingerprint) {
            let (twin, earlier) = certs.remove(twin);
            copies += earlier;
            if copies > MAX_COPIES {
                return Err(bad(&format!("is in the file more than {MAX_COPIES} times")));
            }
            cert = twin.merge_public_and_secret(cert).map_err(unreadable)?;
        }
        certs.push((cert, copies));
    }
    let certs: Vec<_> = certs.into_iter().map(|(cert, _)| cert).collect();
    if certs.is_empty() { Err(bad("is empty")) } else { Ok(certs) }
}

/// Checking one signature by the largest key that the format can hold would take minutes.
fn is_oversized(key: &mpi::PublicKey) -> bool {
    match key {
        mpi::PublicKey::RSA { e, n } => n.bits() > 16_384 || e.bits() > 256,
        mpi::PublicKey::DSA { p, q, g, y } => {
            q.bits() > 512 || [p, g, y].iter().any(|number| number.bits() > 4096)
        }
        _ => false,
    }
}
