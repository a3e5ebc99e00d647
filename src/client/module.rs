//! Signing one kernel module, compressed or not. Only the signature comes back from the server.

use super::{
    Certified, Destination, Done, Error, Input, Request, Result, Task, in_place,
    package::is_same_entry,
};
use crate::{
    formats::{
        Contents,
        cms::{MAX_SIGNATURE, Signature},
        module::{self, Module},
    },
    protocol::{BLOCK, Payload},
};

impl Certified<'_> {
    pub(super) fn sign_module(&self, task: &Task, input: &Input, detached: bool) -> Result<Done> {
        // Most modules are small, and are read once.
        let file: Payload = match input.size() <= BLOCK as u64 {
            true => input.bytes_at(0, input.size() as usize)?.into(),
            false => input.payload()?,
        };
        let (compression, plain) = match module::decompress(&file)? {
            Some((compression, plain)) => (Some(compression), plain.into()),
            None => (None, file.clone()),
        };
        let module = Module::read(&plain)?;
        let destination = &task.destination;
        if !detached && module.is_signed_only_by(&plain, &self.chain) {
            if !is_same_entry(task) {
                destination.write_joined(&[], &mut file.clone())?;
            }
            return Ok(Done::Skipped);
        }
        let unsigned = plain.first(module.unsigned_length());
        let signature = self.module_signature(&unsigned)?;
        let own_path = match destination {
            Destination::File(path) if is_same_entry(task) => Some(path.as_path()),
            _ => None,
        };
        input.check_unchanged(own_path)?;
        if detached {
            return destination.write(&signature).map(|()| Done::Signed);
        }
        let trailer = module::trailer(&signature);
        if let (Some(path), None) = (own_path, compression)
            && unsigned.len() == file.len()
            && in_place::append(input, path, &trailer).map_err(|cause| destination.failed(cause))?
        {
            return Ok(Done::Signed);
        }
        let mut signed = unsigned.followed_by(trailer);
        match compression {
            Some(kind) => {
                destination.write(&kind.compress(&signed.bytes_at(0, signed.len() as usize)?)?)
            }
            None => destination.write_joined(&[], &mut signed),
        }?;
        Ok(Done::Signed)
    }

    /// A new signature from the server, verified.
    fn module_signature(&self, unsigned: &Payload) -> Result<Vec<u8>> {
        let request =
            Request::sign("module", self.name.as_str(), unsigned.clone()).flag("detached", true);
        let reply = self.connection.call(&request, |reply| reply.bytes(MAX_SIGNATURE))?;
        let signature = Signature::parse(&reply).map_err(Error::bad_reply)?;
        module::verify_signature(&signature, unsigned, unsigned.len(), &self.chain)
            .map_err(Error::bad_reply)?;
        Ok(reply)
    }
}
