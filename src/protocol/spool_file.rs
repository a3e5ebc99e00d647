//! The nameless file behind a large payload. It is encrypted under a key of its own that only
//! memory holds, so the blocks that it leaves on the disk tell nothing of an unreleased package.
//! This is the one cipher outside the keyring. It is given no key, and opens no envelope.

use std::{
    fs::File,
    io::{self, Write},
    os::unix::fs::FileExt,
    path::Path,
};

use openssl::{cipher::Cipher, cipher_ctx::CipherCtx};
use zeroize::Zeroizing;

use super::budget::disk::Claim;

const AES_BLOCK: u64 = 16;
/// Encrypted at a time: little enough to be still in the cache when it is written.
const PIECE: usize = 128 * 1024;

pub struct SpoolFile {
    /// Absent for a file that was not written here.
    key: Option<Zeroizing<[u8; 16]>>,
    appended: u64,
    _space: Option<Claim>,
    file: File,
}

impl SpoolFile {
    pub fn create(dir: &Path) -> io::Result<Self> {
        let mut key = Zeroizing::new([0; 16]);
        openssl::rand::rand_priv_bytes(&mut *key)?;
        Ok(Self { key: Some(key), ..Self::plain(tempfile::tempfile_in(dir)?) })
    }

    pub fn plain(file: File) -> Self {
        Self { key: None, appended: 0, _space: None, file }
    }

    /// Keeps the space taken for as long as the file exists.
    pub fn holding(self, space: Claim) -> Self {
        Self { _space: Some(space), ..self }
    }

    pub fn append(&mut self, block: &[u8]) -> io::Result<()> {
        let key = self.key.as_ref().ok_or_else(|| io::Error::other("the file is no spool"))?;
        let mut cipher = cipher_at(key, self.appended)?;
        self.appended += block.len() as u64;
        let mut encrypted = vec![0; PIECE + AES_BLOCK as usize];
        for piece in block.chunks(PIECE) {
            let length = cipher.cipher_update(piece, Some(&mut encrypted))?;
            self.file.write_all(encrypted.split_at(length).0)?;
        }
        Ok(())
    }

    pub fn read_exact_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<()> {
        self.file.read_exact_at(buffer, offset)?;
        if let Some(key) = &self.key {
            let mut cipher = cipher_at(key, offset)?;
            for piece in buffer.chunks_mut(PIECE) {
                cipher.cipher_update_inplace(piece, piece.len())?;
            }
        }
        Ok(())
    }
}

/// AES-CTR, which can start at any offset. No byte of the file is written twice, so no part of the
/// key stream is used twice. It is not authenticated: whoever can alter a file that has no name
/// can alter the process too.
fn cipher_at(key: &[u8; 16], offset: u64) -> io::Result<CipherCtx> {
    let (mut cipher, counter) = (CipherCtx::new()?, u128::from(offset / AES_BLOCK).to_be_bytes());
    cipher.encrypt_init(Some(Cipher::aes_128_ctr()), Some(key), Some(&counter))?;
    cipher.cipher_update_inplace(&mut [0; AES_BLOCK as usize], (offset % AES_BLOCK) as usize)?;
    Ok(cipher)
}
