//! Everything before the payload: the lead, the signature header and the main header.
//! A `Head` exists only if every rpm would read it in the same way, and its header digests match.

use std::{fmt, io::Read, sync::Arc};

use bytes::Bytes;
use openssl::hash::{MessageDigest, hash};

use super::{
    Error, Malformed, Package, PayloadCheck, Result, SignOptions,
    header::{Header, INT32, Part, STRING},
    layout::{self, LEAD, Layout, Progress},
    payload::{Expected, NOT_COVERED},
    signature_header::SignatureHeader,
    tag_types,
    tags::{main, signature},
};
use crate::formats::openpgp::PublicKey;

#[derive(Clone)]
pub struct Head(Arc<Parsed>);

struct Parsed {
    bytes: Bytes,
    layout: Layout,
    signature_header: SignatureHeader,
    header_sha256: [u8; 32],
    package: Package,
    is_v6: bool,
    payload: Expected,
}

impl Head {
    /// How many bytes in all are needed to go on. Once the answer is no more than `prefix.len()`,
    /// it is the head's length. What is not an RPM, or is too large, is refused as soon as it shows.
    pub fn wanted(prefix: &[u8]) -> Result<usize> {
        Ok(match layout::scan(prefix)? {
            Progress::Wants(length, _) => length,
            Progress::Known(layout) => layout.main.end,
        })
    }

    /// Reads the head and not a byte more, which leaves the reader at the payload.
    pub fn read(reader: &mut dyn Read) -> Result<Self> {
        let mut bytes = Vec::new();
        loop {
            let missing = Self::wanted(&bytes)?.saturating_sub(bytes.len());
            bytes.reserve_exact(missing);
            if missing == 0
                || (&mut *reader).take(missing as u64).read_to_end(&mut bytes)? < missing
            {
                return Self::parse(bytes.into());
            }
        }
    }

    /// Parses exactly the head.
    pub fn parse(bytes: Bytes) -> Result<Self> {
        let layout = layout::exactly(&bytes)?;
        let signatures = Header::parse(&bytes.slice(layout.signature.clone()), Part::Signature)?;
        let main_bytes = bytes.slice(layout.main.clone());
        let header_sha256 = openssl::sha::sha256(&main_bytes);
        let has_digest = check_digests(&signatures, &main_bytes, &header_sha256)?;
        let header = Header::parse(&main_bytes, Part::Main)?;
        let is_v6 = match header.number(main::FORMAT, INT32)? {
            None | Some(4) => false,
            Some(6) => true,
            Some(_) => return Err(Malformed::Unsupported("format is neither v4 nor v6").into()),
        };
        tag_types::check(&signatures, &header, is_v6)?;
        let package = Package::read(&header, layout::lead_says_source(&bytes))?;
        let payload = Expected::read(&signatures, &header, main_bytes.len())?;
        // rpm 4 wants some digest of the header, and format v6 has no signature over the payload.
        if !(has_digest || payload.has_md5()) || (is_v6 && !payload.is_pinned()) {
            return Err(NOT_COVERED.into());
        }
        Ok(Self(Arc::new(Parsed {
            package,
            payload,
            signature_header: SignatureHeader::new(signatures, layout.signature.len(), is_v6),
            bytes,
            layout,
            header_sha256,
            is_v6,
        })))
    }

    /// This head with the prefix that a signer returned, which may change only the signatures.
    pub fn with_prefix(&self, prefix: &[u8]) -> Result<Self> {
        let signed = Self::parse([prefix, self.main_header()].concat().into())?;
        let same = signed.lead() == self.lead()
            && signed.main_header_offset() == prefix.len()
            && signed.signature_header().same_but_for_signatures(self.signature_header());
        if same { Ok(signed) } else { Err(Error::Altered) }
    }

    pub fn bytes(&self) -> &Bytes {
        &self.0.bytes
    }

    pub fn main_header_offset(&self) -> usize {
        self.0.layout.main.start
    }

    /// The lead and the signature header: the part of a package that signing replaces.
    pub fn prefix(&self) -> &[u8] {
        self.0.bytes.get(..self.main_header_offset()).unwrap_or_default()
    }

    /// The bytes that a header signature covers.
    pub fn main_header(&self) -> &[u8] {
        self.0.bytes.get(self.main_header_offset()..).unwrap_or_default()
    }

    /// Names a package however it is signed: `rpm -q --qf '%{SHA256HEADER}'` prints the same.
    pub fn header_sha256(&self) -> [u8; 32] {
        self.0.header_sha256
    }

    pub fn package(&self) -> &Package {
        &self.0.package
    }

    pub fn is_v6(&self) -> bool {
        self.0.is_v6
    }

    /// Whether signing takes a header+payload signature. Format v6 forbids one. A delta RPM gets
    /// none, since it would vouch for bytes of which the signed header says nothing.
    pub fn needs_payload(&self, options: SignOptions) -> bool {
        !(self.is_v6() || self.is_delta()) && (options.payload_signature || !self.pins_payload())
    }

    /// Only a version 4 key can make a header+payload signature.
    pub(crate) fn require_signable_by(&self, key: &PublicKey, options: SignOptions) -> Result<()> {
        if key.is_version_6() && self.needs_payload(options) {
            return Err(Error::NeedsVersion4Key);
        }
        Ok(())
    }

    /// A delta RPM has the header of the package that applying it gives, and a payload of its own.
    pub(crate) fn is_delta(&self) -> bool {
        self.0.payload.is_delta
    }

    /// Whether it has a signature that cannot be judged without the payload.
    #[cfg(feature = "server")]
    pub(crate) fn carries_payload_signature(&self) -> bool {
        let entries = &self.signature_header().entries;
        entries.contains_key(&signature::PGP) || entries.contains_key(&signature::GPG)
    }

    /// Whether it has the OPENPGP tag, beside which rpm 6 reads no other signature.
    pub(super) fn lists_signatures(&self) -> bool {
        self.signature_header().entries.contains_key(&signature::OPENPGP)
    }

    /// Whether a signature over the main header vouches for the payload too.
    pub(super) fn pins_payload(&self) -> bool {
        self.0.payload.is_pinned()
    }

    pub fn payload_check(&self) -> Result<PayloadCheck> {
        PayloadCheck::new(&self.0.payload, self.main_header())
    }

    /// Reads a payload to its end and checks it.
    pub fn check_payload(&self, payload: &mut dyn Read) -> Result<()> {
        self.payload_check()?.run(payload, |_| Ok(()))
    }

    pub(super) fn lead(&self) -> &[u8] {
        self.0.bytes.get(..LEAD).unwrap_or_default()
    }

    pub(super) fn signature_header(&self) -> &SignatureHeader {
        &self.0.signature_header
    }
}

impl fmt::Debug for Head {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_tuple("Head").field(&self.package().nevra()).finish()
    }
}

/// Checks every digest of the main header, as `rpm -K` will, and says whether rpm 4 knows one.
fn check_digests(signatures: &Header, main_header: &[u8], sha256: &[u8; 32]) -> Result<bool> {
    let mut found = false;
    for tag in [signature::SHA256, signature::SHA3_256, signature::SHA1] {
        let Some(stated) = signatures.string(tag, &[STRING])? else { continue };
        let actual = match tag {
            signature::SHA256 => hex::encode(sha256),
            signature::SHA3_256 => hex::encode(hash(MessageDigest::sha3_256(), main_header)?),
            _ => hex::encode(hash(MessageDigest::sha1(), main_header)?),
        };
        if !stated.eq_ignore_ascii_case(actual.as_bytes()) {
            return Err(Part::Main.corrupt("it does not match its digest").into());
        }
        found |= tag != signature::SHA3_256;
    }
    Ok(found)
}
