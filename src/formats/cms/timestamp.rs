//! RFC 3161 time stamps on an Authenticode signature: the request, and the checks on the reply.

use der::{
    Any, Decode, Encode, Sequence,
    asn1::{ObjectIdentifier as Oid, OctetString, Uint},
};
use x509_cert::{Certificate, ext::pkix::ExtendedKeyUsage};

use super::{
    Hash, Signature,
    structures::{Attribute, DigestInfo, Set, damaged},
};
use crate::formats::{Fault, x509::Chain};

const TOKEN: Oid = Oid::new_unwrap("1.3.6.1.4.1.311.3.3.1");
const TOKEN_INFO: Oid = Oid::new_unwrap("1.2.840.113549.1.9.16.1.4");
const TIME_STAMPING: Oid = Oid::new_unwrap("1.3.6.1.5.5.7.3.8");
const MAX_REPLY: usize = 32 * 1024;

#[derive(Sequence)]
struct Request {
    version: u8,
    imprint: DigestInfo,
    nonce: Uint,
    wants_certificate: bool,
}

#[derive(Sequence)]
struct Reply {
    status: Status,
    token: Option<Any>,
}

#[derive(Sequence)]
struct Status {
    /// 0 and 1 grant the request.
    code: u8,
    text: Option<Vec<String>>,
    failure: Option<Any>,
}

#[derive(Sequence)]
struct TokenInfo {
    version: u8,
    policy: Any,
    imprint: DigestInfo,
    serial: Any,
    /// It may have a fraction of a second, which `der` does not read.
    time: Any,
    accuracy: Option<Vec<Any>>,
    ordering: Option<bool>,
    nonce: Option<Uint>,
    #[asn1(context_specific = "0", optional = "true")]
    authority: Option<Any>,
    #[asn1(context_specific = "1", tag_mode = "IMPLICIT", optional = "true")]
    extensions: Option<Vec<Any>>,
}

impl Signature {
    /// What to send an authority. `nonce` is random, and is needed again for the reply.
    pub fn timestamp_request(&self, nonce: u64) -> Result<Vec<u8>, Fault> {
        let digest = OctetString::new(Hash::Sha256.of(self.value())?).map_err(Fault::internal)?;
        let imprint = DigestInfo { hash: Hash::Sha256.algorithm_with_null(), digest };
        let request =
            Request { version: 1, imprint, nonce: number(nonce)?, wants_certificate: true };
        request.to_der().map_err(Fault::internal)
    }

    /// Checks an authority's reply to that request, and attaches its token.
    pub fn add_timestamp(&mut self, reply: &[u8], nonce: u64) -> Result<(), Fault> {
        if reply.len() > MAX_REPLY {
            return Err(Fault::TooLarge(format!("its reply is over {} KiB", MAX_REPLY >> 10)));
        }
        let foreign = |_| Fault::invalid("its reply is not one of RFC 3161");
        let Reply { status, token } = Reply::from_der(reply).map_err(foreign)?;
        let Some(token) = token.filter(|_| status.code <= 1) else {
            let text: String =
                status.text.unwrap_or_default().join(" ").chars().take(200).collect();
            return Err(Fault::invalid(format!("it refused with status {} {text:?}", status.code)));
        };
        if self.check_token(&token)?.nonce != Some(number(nonce)?) {
            return Err(Fault::invalid("the time stamp's nonce is not that of the request"));
        }
        let attribute = Attribute { name: TOKEN, values: Set(vec![token]) };
        self.signer.unsigned.get_or_insert_default().push(attribute);
        Ok(())
    }

    /// Whether it has a time stamp that is intact, and is for this signature.
    pub fn has_timestamp(&self) -> bool {
        let attribute = self.signer.unsigned.iter().flatten().find(|it| it.name == TOKEN);
        attribute.and_then(|it| it.values.0.first()).is_some_and(|it| self.check_token(it).is_ok())
    }

    fn check_token(&self, token: &Any) -> Result<TokenInfo, Fault> {
        let token = Self::parse(&token.to_der().map_err(damaged)?)?;
        let authority = token.carried_signer()?.filter(may_stamp).ok_or_else(|| {
            Fault::invalid("the time stamp does not carry a certificate for time stamping")
        })?;
        let content = token.verify_content(&authority, TOKEN_INFO)?;
        let info = TokenInfo::from_der(content.value()).map_err(damaged)?;
        if info.imprint.digest.as_bytes() != Hash::named(&info.imprint.hash)?.of(self.value())? {
            return Err(Fault::invalid("the time stamp is for another signature"));
        }
        Ok(info)
    }
}

fn number(nonce: u64) -> Result<Uint, Fault> {
    Uint::new(&nonce.to_be_bytes()).map_err(Fault::internal)
}

fn may_stamp(authority: &Chain) -> bool {
    let usage = || {
        let certificate = Certificate::from_der(&authority.leaf().to_der().ok()?).ok()?;
        certificate.tbs_certificate().get_extension::<ExtendedKeyUsage>().ok()?
    };
    usage().is_some_and(|(_, usage)| usage.0.contains(&TIME_STAMPING))
}
