//! Signing what rpmsign hands to gpg: a package's main header, alone or with its payload. It goes to
//! the server as a package, so that the vault reads its facts from the bytes that it signs.

use std::{
    io::{self, Read},
    path::Path,
};

use super::{Error, Input, Result, Signing, Source};
use crate::formats::{
    openpgp::Signature,
    rpm::{self, Head, Scope, SignOptions},
};

impl Input {
    pub(crate) fn starts_with_rpm_header(&self) -> io::Result<bool> {
        let mut start = Vec::new();
        self.read_from(0)?.take(16).read_to_end(&mut start)?;
        Ok(rpm::looks_like_header(&start))
    }
}

impl Signing<'_> {
    /// A detached signature over all of `input`. `package` is where the package itself may be: the
    /// server must see all of an old one, whose header has no digest of its payload.
    pub(crate) fn for_rpmsign(&self, input: &Input, package: Option<&Path>) -> Result<Signature> {
        let header = rpm::read_bare_header(&mut input.read_from(0)?)?;
        let payload_signature = input.size() > header.len() as u64;
        let options = SignOptions { add: false, payload_signature };
        let bare = rpm::head_around(&header);
        if let Ok(Some(head)) = &bare
            && !payload_signature
            && let Some(prefix) = self.send_header(head, options)?
        {
            let signed = head.with_prefix(&prefix).map_err(Error::bad_reply)?;
            return self.taken_from(&signed, Scope::Header, input);
        }
        let (head, whole) = match (package.and_then(|path| with_header(path, &header)), bare) {
            (Some(found), _) => found,
            (None, Err(error)) => return Err(error.into()),
            (None, Ok(Some(head))) if payload_signature => {
                let whole = Input::spooled(&mut head.prefix().chain(input.read_from(0)?))?;
                (head, whole)
            }
            (None, _) => {
                return Err(Error::File(
                    "this is an RPM header, and the server must see its whole package, which is \
                     not beside the output; use `chancery sign rpm`"
                        .into(),
                ));
            }
        };
        if payload_signature && !head.needs_payload(options) {
            return Err(Error::File(
                "a v6 package or a delta RPM takes no header+payload signature; sign it without \
                 --rpmv3, or with `chancery sign rpm`"
                    .into(),
            ));
        }
        head.require_signable_by(&self.key, options)?;
        head.check_payload(&mut whole.read_from(head.bytes().len() as u64)?)?;
        let scope = if payload_signature { Scope::HeaderAndPayload } else { Scope::Header };
        self.taken_from(&self.signed(&head, &whole, options, true)?, scope, input)
    }

    /// This key's signature in a signed head, verified over the very bytes that were handed in.
    fn taken_from(&self, signed: &Head, scope: Scope, input: &Input) -> Result<Signature> {
        let mut all = rpm::signatures(signed).into_iter();
        let own = all.find(|it| it.scope == scope && self.key.is_issuer(&it.signature));
        let signature = own.ok_or_else(|| Error::bad_reply("it lacks the signature"))?.signature;
        let verified = self.key.verify_detached(signature.bytes(), &mut input.read_from(0)?);
        verified.map(|_| signature).map_err(Error::bad_reply)
    }
}

/// The package at `path`, if this is its main header.
fn with_header(path: &Path, header: &[u8]) -> Option<(Head, Input)> {
    let package = path.is_file().then(|| Source::File(path.to_owned()).open())?.ok()?;
    let head = Head::read(&mut package.read_from(0).ok()?).ok()?;
    (head.main_header() == header).then_some((head, package))
}
