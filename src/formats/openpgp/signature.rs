//! One signature packet, and what can be read from it without the key.

use std::time::SystemTime;

use sequoia_openpgp::{
    KeyHandle, Packet, armor::Kind, packet, serialize::MarshalInto, types::PublicKeyAlgorithm,
};

use super::{
    Error, Result, armor,
    error::internal,
    packets::{self, Limits},
};

/// The most bytes of signatures that are read at once.
pub const MAX_SIGNATURE_BYTES: usize = 128 << 10;

#[derive(Clone, Debug)]
pub struct Signature {
    pub(super) packet: packet::Signature,
    bytes: Vec<u8>,
}

impl Signature {
    /// Reads the signatures in a detached signature file, armored or binary. There is at least one.
    pub fn parse(input: &[u8]) -> Result<Vec<Self>> {
        Self::read(&armor::decode(input).map_err(bad)?, &Limits::SIGNATURES)
    }

    /// Reads exactly one binary signature packet, which is what a package's tag holds.
    pub(crate) fn parse_packet(packet: &[u8]) -> Option<Self> {
        Self::read(packet, &Limits::ONE_SIGNATURE).ok()?.pop()
    }

    fn read(packets: &[u8], limits: &Limits) -> Result<Vec<Self>> {
        if packets.len() > MAX_SIGNATURE_BYTES {
            return Err(bad("is larger than 128 KiB"));
        }
        let parser = packets::parser(packets, limits).map_err(|cause| bad(&cause))?;
        let pile = parser.into_packet_pile().map_err(|_| bad("is damaged or cut short"))?;
        let mut signatures = Vec::new();
        for packet in pile.into_children() {
            match packet {
                // Sequoia reads some damaged signatures that it cannot write.
                Packet::Signature(packet) => {
                    signatures.push(Self::from_packet(packet).map_err(|_| bad("is damaged"))?)
                }
                Packet::Marker(_) | Packet::Padding(_) => {}
                _ => return Err(bad("is some other kind of OpenPGP data")),
            }
        }
        if signatures.is_empty() { Err(bad("is empty")) } else { Ok(signatures) }
    }

    pub(super) fn from_packet(packet: packet::Signature) -> Result<Self> {
        let bytes = Packet::from(packet.clone()).to_vec().map_err(internal)?;
        Ok(Self { packet, bytes })
    }

    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    pub fn armored(&self) -> Result<String> {
        armor::encode(Kind::Signature, &self.bytes)
    }

    /// Who the signature says made it, in upper-case hex: a fingerprint, or else a key ID.
    /// Nothing vouches for this until the signature is verified.
    pub fn issuer(&self) -> Option<String> {
        self.packet.get_issuers().first().map(KeyHandle::to_hex)
    }

    /// When the signature says it was made.
    pub fn created(&self) -> Option<SystemTime> {
        self.packet.signature_creation_time()
    }

    pub(crate) fn version(&self) -> u8 {
        self.packet.version()
    }

    pub fn is_rsa(&self) -> bool {
        self.packet.pk_algo() == PublicKeyAlgorithm::RSAEncryptSign
    }

    /// The OpenPGP numbers of the key's algorithm and of the hash.
    pub fn algorithm_ids(&self) -> (u8, u8) {
        (self.packet.pk_algo().into(), self.packet.hash_algo().into())
    }
}

fn bad(cause: &str) -> Error {
    Error::BadSignature(format!("the signature {cause}; give the .sig or .asc file whole"))
}
