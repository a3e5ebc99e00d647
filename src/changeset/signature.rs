//! Detached CMS over a manifest: making it, and judging it against the author list.

use base64::{Engine, prelude::BASE64_STANDARD};
use der::{
    Decode, Encode, Sequence, Tag, TagNumber, Tagged,
    asn1::{AnyRef, ObjectIdentifier},
};
use jiff::Timestamp;
use openssl::{
    cms::{CMSOptions, CmsContentInfo},
    pkey::Id,
    stack::Stack,
};

use super::{Authors, Error, Manifest, Result, authors::Author, verify::Fault};
use crate::trust::{Identity, printable};

/// Room for a long chain of large certificates.
const SIZE_LIMIT: usize = 64 * 1024;
const GARBLED: Fault = Fault::Garbled("its signature is not CMS in PEM form");
const CERTIFICATES: Tag = Tag::ContextSpecific { constructed: true, number: TagNumber(0) };

/// A signature with its certificates taken out. OpenSSL needs about as long to parse a certificate
/// as to check the signature, and the listed one is parsed already.
struct Parts {
    rest: Vec<u8>,
    certificates: Vec<Vec<u8>>,
}

#[derive(Sequence)]
struct ContentInfo<'a> {
    content_type: ObjectIdentifier,
    #[asn1(context_specific = "0")]
    signed_data: Vec<AnyRef<'a>>,
}

/// When a signature is judged, in Unix seconds.
#[derive(Clone, Copy)]
pub(super) enum When {
    Committing(i64),
    Committed(i64),
}

pub(super) fn sign(manifest: &Manifest, identity: &Identity) -> Result<String> {
    if ![Id::RSA, Id::EC].contains(&identity.key().id()) {
        return Err(Error::Refused(
            "OpenSSL 3 cannot check CMS made with this kind of key; \
             use a certificate with an RSA or ECDSA key"
                .into(),
        ));
    }
    let mut issuers = Stack::new()?;
    for issuer in identity.chain().iter().filter(|it| *it != identity.leaf()) {
        issuers.push(issuer.x509().clone())?;
    }
    let cms = CmsContentInfo::sign(
        Some(identity.leaf().x509()),
        Some(identity.key()),
        Some(&issuers),
        Some(manifest.to_string().as_bytes()),
        CMSOptions::DETACHED | CMSOptions::BINARY | CMSOptions::NOSMIMECAP,
    )?;
    String::from_utf8(cms.to_pem()?).map_err(Error::malformed)
}

/// Passes only if a certificate of the manifest's author signed it, and was in force at the time.
pub(super) fn check(
    signature: &[u8],
    manifest: &Manifest,
    authors: &Authors,
    when: When,
) -> std::result::Result<(), Fault> {
    let (text, signature) = (manifest.to_string(), Parts::of(signature).ok_or(GARBLED)?);
    let mut own: Vec<_> = authors
        .iter()
        .filter(|author| author.user.as_bytes() == manifest.author && signature.carries(author))
        .map(|author| (author, in_force(author, when)))
        .collect();
    own.sort_by_key(|(_, standing)| standing.is_err());
    for (author, standing) in own {
        // Parsed anew each time: OpenSSL keeps the first certificate whose serial number fits.
        if verifies(&mut signature.cms()?, author, &text, CMSOptions::empty()) {
            return standing;
        }
    }
    let mut cms = signature.cms()?;
    let signed_something =
        |it: &&Author| verifies(&mut cms, it, &text, CMSOptions::NO_CONTENT_VERIFY);
    Err(match authors.iter().find(signed_something) {
        None => Fault::UnknownAuthor,
        Some(signer) if !signature.carries(signer) => {
            Fault::Garbled("its signature does not hold the signer's certificate as it is listed")
        }
        Some(signer) if signer.user.as_bytes() == manifest.author => Fault::Changed,
        Some(signer) => Fault::WrongAuthor {
            signer: printable(&signer.user),
            author: printable(&String::from_utf8_lossy(manifest.author)),
        },
    })
}

impl Parts {
    fn of(pem: &[u8]) -> Option<Self> {
        let text = str::from_utf8(pem).ok().filter(|text| text.len() <= SIZE_LIMIT)?.trim();
        let text = text.strip_prefix("-----BEGIN CMS-----")?.strip_suffix("-----END CMS-----")?;
        let der = BASE64_STANDARD.decode(text.lines().collect::<String>()).ok()?;
        let mut content = ContentInfo::from_der(&der).ok()?;
        let at = content.signed_data.iter().position(|field| field.tag() == CERTIFICATES)?;
        let set = AnyRef::new(Tag::Sequence, content.signed_data.remove(at).value()).ok()?;
        let certificates = set.decode_as::<Vec<AnyRef>>().ok()?;
        let certificates = certificates.iter().map(|it| it.to_der().ok()).collect::<Option<_>>()?;
        Some(Self { rest: content.to_der().ok()?, certificates })
    }

    fn carries(&self, author: &Author) -> bool {
        self.certificates.iter().any(|der| der == author.certificate.der())
    }

    fn cms(&self) -> std::result::Result<CmsContentInfo, Fault> {
        CmsContentInfo::from_der(&self.rest).map_err(|_| GARBLED)
    }
}

fn verifies(cms: &mut CmsContentInfo, author: &Author, text: &str, more: CMSOptions) -> bool {
    let flags =
        CMSOptions::BINARY | CMSOptions::NOINTERN | CMSOptions::NO_SIGNER_CERT_VERIFY | more;
    let verified = Stack::new().and_then(|mut listed| {
        listed.push(author.certificate.x509().clone())?;
        cms.verify(Some(&listed), None, Some(text.as_bytes()), None, flags)
    });
    verified.is_ok()
}

fn in_force(author: &Author, when: When) -> std::result::Result<(), Fault> {
    // Revocation times are whole seconds. Within that second the hook refuses, so a revision that
    // is dated in it came first.
    let (time, revoked_by) = match when {
        When::Committing(now) => (now, now),
        When::Committed(date) => (date, date - 1),
    };
    let shown = |time| Timestamp::from_second(time).unwrap_or(Timestamp::MAX);
    let (from, until) = (author.certificate.not_before(), author.certificate.not_after());
    match author.revoked {
        Some(revoked) if revoked <= revoked_by => Err(Fault::Revoked(shown(revoked))),
        _ if time > until => Err(Fault::Expired(shown(until))),
        _ if time < from => Err(Fault::NotYetValid(shown(from))),
        _ => Ok(()),
    }
}
