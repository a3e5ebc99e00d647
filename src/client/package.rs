//! Signing one package. The payload is checked here and stays here; only the headers travel.

use std::{fs, sync::atomic::Ordering};

use super::{
    Destination, Done, Error, Input, Reply, Request, Result, Signing, Source, Task, in_place,
};
use crate::{
    formats::rpm::{self, Head, MAX_HEAD, SignOptions},
    protocol::Code,
};

impl Signing<'_> {
    pub(super) fn sign_package(
        &self,
        task: &Task,
        input: &Input,
        options: SignOptions,
    ) -> Result<Done> {
        let head = Head::read(&mut input.read_from(0)?)?;
        let signed = self.checked_and_signed(&head, input, options)?;
        finish(task, input, &head, signed.as_ref())
    }

    /// Checks the payload, and has the package signed. `None` if it is signed as asked already.
    pub(super) fn checked_and_signed(
        &self,
        head: &Head,
        input: &Input,
        options: SignOptions,
    ) -> Result<Option<Head>> {
        head.require_signable_by(&self.key, options)?;
        let payload = || input.read_from(head.bytes().len() as u64);
        let looks_signed = rpm::is_signed(head, &self.key, options);
        if looks_signed && rpm::verify(head, &mut payload()?, &self.key).is_ok() {
            return Ok(None);
        }
        head.check_payload(&mut payload()?)?;
        // A delta RPM never verifies as a whole: its header's signature is all that it gets.
        if looks_signed && head.is_delta() && !rpm::has_payload_signature(head, &self.key) {
            return Ok(None);
        }
        // If it looked signed, its header+payload signature is bad, which a server can see only in
        // the whole package.
        self.signed(head, input, options, looks_signed).map(Some)
    }

    /// The head as the server signs it, verified. The payload has been checked.
    pub(super) fn signed(
        &self,
        head: &Head,
        input: &Input,
        options: SignOptions,
        whole: bool,
    ) -> Result<Head> {
        let payload = || input.read_from(head.bytes().len() as u64);
        let alone = !(whole || head.needs_payload(options) || self.upload.load(Ordering::Relaxed));
        let by_header = if alone { self.send_header(head, options)? } else { None };
        let prefix = by_header.map_or_else(|| self.send_whole(input, options), Ok)?;
        let signed = head.with_prefix(&prefix).map_err(Error::bad_reply)?;
        // The payload has been checked, so it is read again only for a signature over it.
        let verified =
            match rpm::has_payload_signature(&signed, &self.key) || head.needs_payload(options) {
                true => rpm::verify(&signed, &mut payload()?, &self.key),
                false => rpm::verify_header(&signed, &self.key),
            };
        input.check_unchanged(None)?;
        verified.map(|_| signed).map_err(Error::bad_reply)
    }

    /// `None` if the server wants the whole package, as one in front of Sigul does.
    pub(super) fn send_header(&self, head: &Head, options: SignOptions) -> Result<Option<Vec<u8>>> {
        let request = Request::sign("rpm-header", self.name.as_str(), head.bytes().clone().into());
        match self.connection.call(&request.flag("add", options.add), |reply| reply.bytes(MAX_HEAD))
        {
            Err(Error::Refused(problem)) if problem.is(&[Code::PayloadNeeded]) => Ok(None),
            Err(Error::Refused(problem)) if problem.is(&[Code::Unsupported]) => {
                self.upload.store(true, Ordering::Relaxed);
                Ok(None)
            }
            prefix => prefix.map(Some),
        }
    }

    /// Only the reply's head is read: the rest of it is here already.
    fn send_whole(&self, input: &Input, options: SignOptions) -> Result<Vec<u8>> {
        let request = Request::sign("rpm", self.name.as_str(), input.payload()?)
            .flag("add", options.add)
            .flag("payload_signature", options.payload_signature);
        Ok(self.connection.call(&request, head_of_reply)?.prefix().to_vec())
    }
}

/// Reads a reply that is a whole package, up to its payload.
pub(super) fn head_of_reply(mut reply: Reply<'_>) -> Result<Head> {
    Head::read(&mut reply).map_err(|error| match error {
        rpm::Error::Io(error) => Error::Lost(error.to_string()),
        error => Error::bad_reply(error),
    })
}

/// Writes the package as signed, or else as it is.
pub(super) fn finish(
    task: &Task,
    input: &Input,
    head: &Head,
    signed: Option<&Head>,
) -> Result<Done> {
    write(task, input, head, signed.unwrap_or(head).prefix())?;
    Ok(if signed.is_some() { Done::Signed } else { Done::Skipped })
}

/// Puts the package, with this prefix in place of its own, at the task's destination.
fn write(task: &Task, input: &Input, head: &Head, prefix: &[u8]) -> Result<()> {
    let destination = &task.destination;
    if let Destination::File(path) = destination
        && is_same_entry(task)
    {
        input.check_unchanged(Some(path))?;
        let overwrite = || in_place::overwrite(input, path, head.prefix(), prefix);
        if prefix == head.prefix() || overwrite().map_err(|cause| destination.failed(cause))? {
            return Ok(());
        }
    }
    destination.write_joined(prefix, &mut input.read_from(head.main_header_offset() as u64)?)
}

pub(super) fn is_same_entry(task: &Task) -> bool {
    let (Source::File(from), Destination::File(to)) = (&task.source, &task.destination) else {
        return false;
    };
    from == to
        || fs::canonicalize(from).is_ok_and(|from| fs::canonicalize(to).is_ok_and(|to| from == to))
}
