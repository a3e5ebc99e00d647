//! A stream of any length under a passphrase, as `gpg --symmetric` writes and reads it.

use std::io::{self, Read, Write};

use sequoia_openpgp::{
    Cert, KeyHandle,
    crypto::{Password, SessionKey},
    packet::{PKESK, SKESK},
    parse::{
        Parse,
        stream::{DecryptionHelper, DecryptorBuilder, MessageStructure, VerificationHelper},
    },
    serialize::stream::{Encryptor, LiteralWriter, Message},
    types::SymmetricAlgorithm,
};

use super::{derivation, selection::POLICY};

/// How much is held back until the integrity check at the stream's end has passed.
const HELD_BACK: usize = 1024 * 1024;

pub struct Encrypting<'a>(Message<'a>);

impl<'a> Encrypting<'a> {
    pub fn new(output: impl Write + Send + Sync + 'a, passphrase: &str) -> io::Result<Self> {
        let encrypted = Encryptor::with_passwords(Message::new(output), [passphrase])
            .symmetric_algo(SymmetricAlgorithm::AES256)
            .build();
        let literal = encrypted.and_then(|message| LiteralWriter::new(message).build());
        literal.map(Self).map_err(|error| error.downcast().unwrap_or_else(io::Error::other))
    }

    pub fn finish(self) -> io::Result<()> {
        self.0.finalize().map_err(|error| error.downcast().unwrap_or_else(io::Error::other))
    }
}

impl Write for Encrypting<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub enum Undecryptable {
    /// It is not an OpenPGP message under a passphrase.
    #[default]
    OtherFile,
    WrongPassphrase,
    Damaged,
}

/// What is read is proven whole only once the reader has given its end without an error.
pub fn decrypting<'a>(
    input: impl Read + Send + Sync + 'a,
    passphrase: &str,
) -> Result<impl Read + 'a, Undecryptable> {
    let progress = Progress::default();
    let opener = Opener { passphrase: passphrase.into(), progress: progress.clone() };
    DecryptorBuilder::from_reader(input)
        .and_then(|builder| builder.buffer_size(HELD_BACK).with_policy(&*POLICY, None, opener))
        .ok()
        // Sequoia also reads a message that was never encrypted, which anyone could have written.
        .filter(|_| progress.get() == Undecryptable::Damaged)
        .ok_or_else(|| progress.get())
}

/// What a failure would mean, if it came now.
type Progress = std::rc::Rc<std::cell::Cell<Undecryptable>>;

struct Opener {
    passphrase: Password,
    progress: Progress,
}

impl DecryptionHelper for Opener {
    fn decrypt(
        &mut self,
        _: &[PKESK],
        locks: &[SKESK],
        _: Option<SymmetricAlgorithm>,
        open: &mut dyn FnMut(Option<SymmetricAlgorithm>, &SessionKey) -> bool,
    ) -> sequoia_openpgp::Result<Option<Cert>> {
        if let Some(lock) = locks.first().filter(|lock| is_affordable(lock)) {
            let opened = lock
                .decrypt_with_policy(&self.passphrase, &*POLICY)
                .is_ok_and(|(how, key)| open(how, &key));
            let next = if opened { Undecryptable::Damaged } else { Undecryptable::WrongPassphrase };
            self.progress.set(next);
        }
        Ok(None)
    }
}

fn is_affordable(lock: &SKESK) -> bool {
    match lock {
        SKESK::V4(lock) => derivation::is_affordable([lock.s2k()]),
        SKESK::V6(lock) => derivation::is_affordable([lock.s2k()]),
        _ => false,
    }
}

impl VerificationHelper for Opener {
    fn get_certs(&mut self, _: &[KeyHandle]) -> sequoia_openpgp::Result<Vec<Cert>> {
        Ok(Vec::new())
    }

    fn check(&mut self, _: MessageStructure) -> sequoia_openpgp::Result<()> {
        Ok(())
    }
}
