//! Having a package's files signed for IMA. As for the package's own signature, the payload is
//! checked here and only the headers travel.

use std::thread;

use super::{Certified, Done, Error, Input, Request, Result, Task, package};
use crate::formats::{
    ima::Files,
    rpm::{FileSignatures, Head, MAX_HEAD},
};

impl Certified<'_> {
    pub(super) fn sign_files(&self, task: &Task, input: &Input, upload: bool) -> Result<Done> {
        let head = Head::read(&mut input.read_from(0)?)?;
        head.check_payload(&mut input.read_from(head.bytes().len() as u64)?)?;
        let files = self.unsigned_files(&head)?;
        let signed = files.map(|files| {
            with_file_signatures(&head, self.file_signatures(&head, &files, input, upload)?)
        });
        package::finish(task, input, &head, signed.transpose()?.as_ref())
    }

    /// `None` if there is nothing to sign, or this key has signed it all. What the server would
    /// refuse for its content is refused here.
    pub(super) fn unsigned_files(&self, head: &Head) -> Result<Option<Files>> {
        let Some(files) = Files::of(head)? else { return Ok(None) };
        files.require_signable_by(&self.chain)?;
        let is_good = |old| files.verify(&old, &self.chain, cores()).is_ok();
        Ok((!head.file_signatures().is_some_and(is_good)).then_some(files))
    }

    /// New signatures from the server, verified. Nothing else is taken from its reply.
    pub(super) fn file_signatures(
        &self,
        head: &Head,
        files: &Files,
        input: &Input,
        upload: bool,
    ) -> Result<FileSignatures> {
        let signed = if upload {
            let request = Request::sign("ima", self.name.as_str(), input.payload()?);
            self.connection.call(&request, package::head_of_reply)?
        } else {
            let request =
                Request::sign("ima-header", self.name.as_str(), head.bytes().clone().into());
            let mut bytes = self.connection.call(&request, |reply| reply.bytes(MAX_HEAD))?;
            bytes.extend_from_slice(head.main_header());
            Head::parse(bytes.into()).map_err(Error::bad_reply)?
        };
        let signatures = signed.file_signatures();
        let signatures = signatures.ok_or_else(|| Error::bad_reply("it has no file signatures"))?;
        files.verify(&signatures, &self.chain, cores()).map_err(Error::bad_reply)?;
        input.check_unchanged(None).map(|()| signatures)
    }
}

pub(super) fn with_file_signatures(head: &Head, signatures: FileSignatures) -> Result<Head> {
    let mut bytes = head.prefix_with_file_signatures(signatures);
    bytes.extend_from_slice(head.main_header());
    Ok(Head::parse(bytes.into())?)
}

fn cores() -> usize {
    thread::available_parallelism().map_or(1, usize::from)
}
