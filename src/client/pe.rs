//! Signing one EFI or Windows program. The server must see all of it, but sends back only the
//! signature. Meanwhile the file is hashed here, and copied into the draft of the signed file.

use std::{
    fs::File,
    io::{self, Read, Seek, SeekFrom, Write},
    os::unix::fs::FileExt,
    thread,
};

use super::{Certified, Destination, Done, Error, Input, Request, Result, Task, package};
use crate::formats::{
    Fault,
    cms::{MAX_SIGNATURE, Signature},
    pe::{Digest, Image, Kept},
};

#[derive(Clone, Copy, Debug, Default)]
pub struct PeOptions {
    pub(super) add: bool,
    pub(super) timestamp: bool,
    pub(super) detached: bool,
}

/// One file on its way to being signed.
struct Program<'a> {
    key: &'a Certified<'a>,
    task: &'a Task,
    input: &'a Input,
    image: Image,
    timestamp: bool,
}

impl Certified<'_> {
    pub(super) fn sign_pe(&self, task: &Task, input: &Input, options: PeOptions) -> Result<Done> {
        let PeOptions { add, timestamp, detached } = options;
        let image = Image::read(input)?;
        image.require_signable_by(&self.chain)?;
        let kept = image.kept(input, add && !detached)?;
        let own = image.signature_as_asked(input, &self.chain, add);
        let own = own.filter(|own| !timestamp || own.has_timestamp());
        let program = Program { key: self, task, input, image, timestamp };
        if detached {
            let (_, signature) = program.ask_beside(|| program.digest())?;
            task.destination.write(&signature.to_der()?).map(|()| Done::Signed)
        } else if own.is_some() || !kept.is_empty() {
            program.sign_unless_signed(own, kept)
        } else {
            program.sign_afresh().map(|()| Done::Signed)
        }
    }
}

impl Program<'_> {
    /// The signatures that the file has decide whether the server is asked, so it is hashed first.
    fn sign_unless_signed(&self, own: Option<Signature>, kept: Kept) -> Result<Done> {
        let (digest, chain) = (self.digest()?, &self.key.chain);
        if own.is_some_and(|own| own.verify_authenticode(chain, &digest.sha256).is_ok()) {
            if !package::is_same_entry(self.task) {
                self.task.destination.write_joined(&[], &mut self.input.read_from(0)?)?;
            }
            return Ok(Done::Skipped);
        }
        kept.require_current(chain, &digest)?;
        let signature = self.verified(self.ask()?, &digest)?;
        self.write(&digest, kept, signature).map(|()| Done::Signed)
    }

    /// The draft takes the destination's name only once the signature has been verified.
    fn sign_afresh(&self) -> Result<()> {
        let destination = &self.task.destination;
        if !destination.is_replaced() {
            let (digest, signature) = self.ask_beside(|| self.digest())?;
            return self.write(&digest, Kept::default(), signature);
        }
        destination.write_draft(|draft| {
            let (digest, signature) = self.ask_beside(|| self.copy_body(draft))?;
            let signed = self.image.signed(&digest, Kept::default(), signature)?;
            let ends = draft.write_all(&signed.tail).and(draft.write_all_at(&signed.head, 0));
            ends.map_err(|cause| destination.failed(cause))
        })
    }

    fn digest(&self) -> Result<Digest> {
        Ok(self.image.digest(self.input, &mut io::sink())?)
    }

    /// It also waits for the disk now, while the server is still at work.
    fn copy_body(&self, draft: &mut File) -> Result<Digest> {
        let mut copy = || {
            draft.seek(SeekFrom::Start(self.image.body().start))?;
            let digest = self.image.digest(self.input, draft)?;
            Ok(draft.sync_data().map(|()| digest)?)
        };
        copy().map_err(|fault| match fault {
            Fault::Io(cause) => self.task.destination.failed(cause),
            other => other.into(),
        })
    }

    /// Uploads while `hash` runs, and returns the signature verified against what that found.
    fn ask_beside(
        &self,
        hash: impl FnOnce() -> Result<Digest> + Send,
    ) -> Result<(Digest, Signature)> {
        let (signature, digest) = thread::scope(|scope| {
            let hashing = scope.spawn(hash);
            (self.ask(), hashing.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
        });
        self.check_unchanged()?;
        let (signature, digest) = (signature?, digest?);
        self.verified(signature, &digest).map(|signature| (digest, signature))
    }

    fn ask(&self) -> Result<Signature> {
        let request = Request::sign("pe", self.key.name.as_str(), self.input.payload()?)
            .flag("detached", true)
            .flag("timestamp", self.timestamp);
        let der = self.key.connection.call(&request, |reply| reply.bytes(MAX_SIGNATURE))?;
        Signature::parse(&der).map_err(Error::bad_reply)
    }

    fn verified(&self, signature: Signature, digest: &Digest) -> Result<Signature> {
        self.check_unchanged()?;
        signature.verify_new(&self.key.chain, &digest.sha256).map_err(Error::bad_reply)?;
        if self.timestamp && !signature.has_timestamp() {
            return Err(Error::bad_reply("the signature has no valid time stamp"));
        }
        Ok(signature)
    }

    fn write(&self, digest: &Digest, kept: Kept, signature: Signature) -> Result<()> {
        let (signed, body) = (self.image.signed(digest, kept, signature)?, self.image.body());
        let body = self.input.read_from(body.start)?.take(body.end - body.start);
        self.task.destination.write_joined(&signed.head, &mut body.chain(signed.tail.as_slice()))
    }

    fn check_unchanged(&self) -> Result<()> {
        match &self.task.destination {
            Destination::File(path) if package::is_same_entry(self.task) => {
                self.input.check_unchanged(Some(path))
            }
            _ => self.input.check_unchanged(None),
        }
    }
}
