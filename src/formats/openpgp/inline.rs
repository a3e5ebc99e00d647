//! A message that holds its content and one signature, as `gpg --sign` writes it. A container
//! image's simple signature is one.

use std::{io::Read, time::SystemTime};

use flate2::read::{DeflateDecoder, ZlibDecoder};
use sequoia_openpgp::{
    Packet,
    packet::{Literal, OnePassSig},
    serialize::MarshalInto,
    types::DataFormat,
};

use super::{
    Error, PublicKey, Result, Signature, Signer, Verified, error::internal, packets::take_packet,
};

const ONE_PASS_SIGNATURE: u8 = 4;
const LITERAL_DATA: u8 = 11;
/// The header of a compressed packet that states no length. Its algorithm follows.
const COMPRESSED_TO_THE_END: u8 = 0xA3;
const ZIP: u8 = 1;
const ZLIB: u8 = 2;

pub struct InlineSigned {
    /// Nothing vouches for this until the signature is verified.
    pub content: Vec<u8>,
    pub signature: Signature,
}

impl InlineSigned {
    pub const LIMIT: usize = 256 << 10;

    pub fn looks_like(start: &[u8]) -> bool {
        matches!(start, [COMPRESSED_TO_THE_END, ZIP | ZLIB, ..])
            || take_packet(&mut &*start).is_some_and(|(tag, _)| tag == ONE_PASS_SIGNATURE)
    }

    /// gpg compresses the message, and so do podman and skopeo through it.
    pub fn parse(message: &[u8]) -> Result<Self> {
        let packets = match message {
            [COMPRESSED_TO_THE_END, ZIP, rest @ ..] => Self::bounded(DeflateDecoder::new(rest)),
            [COMPRESSED_TO_THE_END, ZLIB, rest @ ..] => Self::bounded(ZlibDecoder::new(rest)),
            plain => Self::bounded(plain),
        };
        let parsed = packets.as_deref().and_then(Self::take_apart);
        let cause = "the signature is damaged, or is not an OpenPGP message with one signer";
        parsed.ok_or_else(|| Error::BadSignature(cause.into()))
    }

    fn bounded(packets: impl Read) -> Option<Vec<u8>> {
        let mut bytes = Vec::new();
        let length = packets.take(Self::LIMIT as u64 + 1).read_to_end(&mut bytes).ok()?;
        (length <= Self::LIMIT).then_some(bytes)
    }

    fn take_apart(mut rest: &[u8]) -> Option<Self> {
        let (ONE_PASS_SIGNATURE, _) = take_packet(&mut rest)? else { return None };
        // The format, a file's name and a date come first, and are not signed.
        let (LITERAL_DATA, [_, name_length, named @ ..]) = take_packet(&mut rest)? else {
            return None;
        };
        let content = named.get(usize::from(*name_length) + 4..)?.to_vec();
        Some(Self { content, signature: Signature::parse_packet(rest)? })
    }

    pub fn verify(&self, key: &PublicKey) -> Result<Verified> {
        let mut verifying = key.begin_verify(&self.signature)?;
        verifying.update(&self.content)?;
        verifying.finish()
    }
}

impl Signer {
    pub fn sign_inline(&self, content: &[u8], now: SystemTime) -> Result<Vec<u8>> {
        let signature = self.sign_detached(&mut &*content, now)?;
        let mut announcement = OnePassSig::try_from(&signature.packet).map_err(internal)?;
        announcement.set_last(true);
        let mut literal = Literal::new(DataFormat::Binary);
        literal.set_body(content.to_vec());
        let write = |packet: Packet| packet.to_vec().map_err(internal);
        Ok([&write(announcement.into())?, &write(literal.into())?, signature.bytes()].concat())
    }
}
