//! The files that carry signatures by X.509 keys, told apart by their first bytes.

use super::{
    Contents, Fault, ima, module, pe,
    x509::{Chain, SignerId},
};

#[derive(Clone, Copy, Eq, PartialEq)]
pub(crate) enum FileType {
    /// Here, its signatures are those of its files.
    Package,
    Program,
    Module,
}

impl FileType {
    /// So many bytes tell the types apart.
    pub const START: usize = 4096;

    pub fn starting(start: &[u8]) -> Option<Self> {
        let tests = [
            (Self::Package, ima::looks_like as fn(&[u8]) -> bool),
            (Self::Program, pe::looks_like),
            (Self::Module, module::looks_like),
        ];
        tests.into_iter().find(|(_, looks_like)| looks_like(start)).map(|(found, _)| found)
    }

    pub fn of(file: &(impl Contents + ?Sized)) -> Result<Option<Self>, Fault> {
        Ok(Self::starting(&file.bytes_at(0, file.size().min(Self::START as u64) as usize)?))
    }

    /// Whom its signatures name, each once. Nothing is verified.
    pub fn signers(self, file: &(impl Contents + ?Sized)) -> Result<Vec<SignerId>, Fault> {
        let mut signers = match self {
            Self::Package => ima::signers(file),
            Self::Program => pe::signers(file),
            Self::Module => module::signers(file),
        }?;
        signers.sort();
        signers.dedup();
        Ok(signers)
    }

    /// Returns the digest by which the audit log knows the file, signed or not.
    pub fn verify(self, file: &(impl Contents + ?Sized), chain: &Chain) -> Result<Vec<u8>, Fault> {
        match self {
            Self::Package => ima::verify(file, chain),
            Self::Program => pe::verify(file, chain),
            Self::Module => module::verify(file, chain),
        }
    }
}
