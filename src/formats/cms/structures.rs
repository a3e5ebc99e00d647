//! The ASN.1 structures of RFC 5652. Whatever is only carried along stays as it came, so a signature
//! that is read and written again has the same bytes.

use der::{
    Any, Decode, DecodeValue, EncodeValue, FixedTag, Header, Length, Reader, Sequence, Tag, Writer,
    asn1::{ObjectIdentifier as Oid, OctetString},
};
use x509_cert::spki::AlgorithmIdentifierOwned as Algorithm;

use crate::formats::Fault;

pub const DATA: Oid = Oid::new_unwrap("1.2.840.113549.1.7.1");
pub const SIGNED_DATA: Oid = Oid::new_unwrap("1.2.840.113549.1.7.2");
pub const CONTENT_TYPE: Oid = Oid::new_unwrap("1.2.840.113549.1.9.3");
pub const MESSAGE_DIGEST: Oid = Oid::new_unwrap("1.2.840.113549.1.9.4");

#[derive(Clone, Sequence)]
pub struct ContentInfo {
    pub content_type: Oid,
    #[asn1(context_specific = "0")]
    pub content: SignedData,
}

#[derive(Clone, Sequence)]
pub struct SignedData {
    pub version: u8,
    pub hashes: Set<Algorithm>,
    pub content: Content,
    #[asn1(context_specific = "0", tag_mode = "IMPLICIT", optional = "true")]
    pub certificates: Option<Vec<Any>>,
    #[asn1(context_specific = "1", tag_mode = "IMPLICIT", optional = "true")]
    pub revocations: Option<Vec<Any>>,
    pub signers: Set<SignerInfo>,
}

/// CMS wraps the value in an `OCTET STRING`. Authenticode, like the older PKCS #7, does not.
#[derive(Clone, Sequence)]
pub struct Content {
    pub content_type: Oid,
    #[asn1(context_specific = "0", optional = "true")]
    pub value: Option<Any>,
}

#[derive(Clone, Sequence)]
pub struct SignerInfo {
    pub version: u8,
    /// An [`IssuerAndSerial`], or a key identifier under the tag `[0]`.
    pub id: Any,
    pub hash: Algorithm,
    #[asn1(context_specific = "0", tag_mode = "IMPLICIT", optional = "true")]
    pub signed: Option<Vec<Attribute>>,
    pub algorithm: Algorithm,
    pub value: OctetString,
    #[asn1(context_specific = "1", tag_mode = "IMPLICIT", optional = "true")]
    pub unsigned: Option<Vec<Attribute>>,
}

#[derive(Sequence)]
pub struct IssuerAndSerial {
    pub issuer: Any,
    pub serial: Any,
}

#[derive(Clone, Sequence)]
pub struct Attribute {
    pub name: Oid,
    pub values: Set<Any>,
}

#[cfg(feature = "server")]
impl Attribute {
    pub fn new(name: Oid, value: &(impl der::Tagged + EncodeValue)) -> der::Result<Self> {
        Ok(Self { name, values: Set(vec![Any::encode_from(value)?]) })
    }
}

/// A digest, with the function that made it.
#[derive(Sequence)]
pub struct DigestInfo {
    pub hash: Algorithm,
    pub digest: OctetString,
}

/// A `SET OF` in the order given. That of `der` sorts what it reads, and not every signer does.
#[derive(Clone)]
pub struct Set<T>(pub Vec<T>);

impl<T> FixedTag for Set<T> {
    const TAG: Tag = Tag::Set;
}

impl<'a, T: Decode<'a>> DecodeValue<'a> for Set<T> {
    type Error = T::Error;

    fn decode_value<R: Reader<'a>>(reader: &mut R, header: Header) -> Result<Self, T::Error> {
        Vec::decode_value(reader, header).map(Self)
    }
}

impl<T: der::Encode> EncodeValue for Set<T> {
    fn value_len(&self) -> der::Result<Length> {
        self.0.value_len()
    }

    fn encode_value(&self, writer: &mut impl Writer) -> der::Result<()> {
        self.0.encode_value(writer)
    }
}

pub fn damaged(cause: der::Error) -> Fault {
    Fault::invalid(format!("the signature is damaged ({})", cause.kind()))
}
