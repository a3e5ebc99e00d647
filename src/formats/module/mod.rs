//! Linux kernel modules: an ELF object, and after it a CMS signature over that object. Only the
//! object's tables are held in memory. A module is signed first, and compressed afterwards.

mod elf;
mod info;
mod trailer;

use std::io::{ErrorKind, Read};

pub use info::Info;
use openssl::hash::Hasher;
pub use trailer::trailer;

use self::trailer::Appended;
use super::{
    Contents, Fault,
    cms::{Hash, Signature},
    compression::{Compression, Decompressed},
    x509::{Chain, SignerId},
};

/// The most that a compressed module may hold, since it is then kept in memory.
const MAX_DECOMPRESSED: u64 = 1 << 30;

/// An uncompressed module that the kernel could load, signed or not.
pub struct Module {
    pub info: Info,
    appended: Appended,
}

impl Module {
    pub fn read(file: &(impl Contents + ?Sized)) -> Result<Self, Fault> {
        if let Some(compression) = compression_of(file)? {
            return Err(Fault::invalid(format!(
                "this file is compressed with {compression}, and a module's signature goes inside \
                 the compression; use the client, `chancery sign module`, or decompress it first"
            )));
        }
        let appended = Appended::find(file)?;
        Ok(Self { info: Info::of(&elf::read(file, appended.start)?)?, appended })
    }

    /// The length of the module without any signature. A new signature covers so many bytes.
    pub fn unsigned_length(&self) -> u64 {
        self.appended.start
    }

    /// The SHA-256 of those bytes, which names the module however it is signed.
    pub fn sha256(&self, file: &(impl Contents + ?Sized)) -> Result<Vec<u8>, Fault> {
        digest_of(file, Hash::Sha256, self.unsigned_length())
    }

    /// Whether signing it with this key would only do again what has been done.
    pub(crate) fn is_signed_only_by(&self, file: &(impl Contents + ?Sized), chain: &Chain) -> bool {
        self.appended.count == 1 && self.verify(file, chain).is_ok()
    }

    /// The kernel reads only the last signature, which covers any earlier ones.
    fn verify(&self, file: &(impl Contents + ?Sized), chain: &Chain) -> Result<(), Fault> {
        let last = self.appended.last(file)?;
        let (covered, signature) =
            last.ok_or_else(|| Fault::invalid("the module is not signed"))?;
        verify_signature(&signature, file, covered, chain)
    }
}

/// Whether a file that starts with these bytes is a relocatable ELF object, as a module is. It
/// needs 18 of them.
pub fn looks_like(start: &[u8]) -> bool {
    elf::is_relocatable(start)
}

/// The signer that the kernel would look for, if the module is signed. It is not verified.
pub fn signers(file: &(impl Contents + ?Sized)) -> Result<Vec<SignerId>, Fault> {
    let last = Module::read(file)?.appended.last(file)?;
    last.iter().map(|(_, signature)| signature.signer_id()).collect()
}

/// Checks the signature that the kernel would, and returns [`Module::sha256`].
pub fn verify(file: &(impl Contents + ?Sized), chain: &Chain) -> Result<Vec<u8>, Fault> {
    let module = Module::read(file)?;
    module.verify(file, chain)?;
    module.sha256(file)
}

/// Checks a signature over a file's first `covered` bytes.
pub(crate) fn verify_signature(
    signature: &Signature,
    file: &(impl Contents + ?Sized),
    covered: u64,
    chain: &Chain,
) -> Result<(), Fault> {
    if !chain.is_named_by(&signature.signer_id()?) {
        return Err(Fault::invalid("the module's signature names another certificate"));
    }
    signature.verify_detached(chain, &digest_of(file, signature.hash()?, covered)?)
}

/// What a compressed file holds, and how it was compressed. `None` for any other file.
pub fn decompress(
    file: &(impl Contents + ?Sized),
) -> Result<Option<(Compression, Vec<u8>)>, Fault> {
    let Some(compression) = compression_of(file)? else { return Ok(None) };
    let mut plain = Vec::new();
    let mut reader = Decompressed::new(file.read_from(0)?, MAX_DECOMPRESSED)?;
    // The start of anything but a module is enough to say what is wrong with it.
    let start = reader.by_ref().take(4096).read_to_end(&mut plain);
    match start
        .and_then(|read| if looks_like(&plain) { reader.read_to_end(&mut plain) } else { Ok(read) })
    {
        Ok(_) if Compression::of(&plain).is_some() => {
            Err(Fault::invalid("the file is compressed twice, which the kernel cannot read"))
        }
        Ok(_) => Ok(Some((compression, plain))),
        Err(error) => Err(match error.kind() {
            ErrorKind::InvalidData => Fault::Invalid(error.to_string()),
            ErrorKind::FileTooLarge => Fault::TooLarge(error.to_string()),
            _ => error.into(),
        }),
    }
}

fn compression_of(file: &(impl Contents + ?Sized)) -> Result<Option<Compression>, Fault> {
    let length = file.size().min(Compression::MAGIC_BYTES as u64);
    Ok(Compression::of(&file.bytes_at(0, length as usize)?))
}

fn digest_of(file: &(impl Contents + ?Sized), hash: Hash, length: u64) -> Result<Vec<u8>, Fault> {
    let mut hasher = Hasher::new(hash.function())?;
    file.hash_into(&mut hasher, 0..length)?;
    Ok(hasher.finish()?.to_vec())
}
