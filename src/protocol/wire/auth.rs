//! The HMAC-SHA512 keys that travel in the inner session and vouch for the outer stream.

use openssl::{md::Md, md_ctx::MdCtx, pkey::PKey, rand::rand_priv_bytes, sha::Sha512};
use subtle::ConstantTimeEq;
use zeroize::Zeroizing;

use super::{Error, Fields, codec::Malformed};

pub type Tag = [u8; 64];

/// Stands where a tag is due and none can or may be made.
pub const NO_TAG: Tag = [0; 64];

/// The key for headers and the key for payloads, of replies, subrequests or subreplies.
pub struct Keys {
    pub header: Key,
    pub payload: Key,
}

/// What the names of a pair of keys start with.
pub const REPLY: &str = "";
pub const SUBREQUEST: &str = "subrequest-";
pub const SUBREPLY: &str = "subreply-";

impl Keys {
    /// Adds a fresh pair to a request's inner fields.
    pub fn offer(mut inner: Fields, prefix: &str) -> Result<Fields, Error> {
        for part in ["header", "payload"] {
            let mut key = Zeroizing::new([0; 64]);
            rand_priv_bytes(key.as_mut_slice())?;
            inner = inner.with(&format!("{prefix}{part}-auth-key"), key.as_slice());
        }
        Ok(inner)
    }

    pub fn offered(inner: &Fields, prefix: &str) -> Result<Self, Malformed> {
        let key = |part| {
            let name = format!("{prefix}{part}-auth-key");
            match inner.required(&name)? {
                key if key.len() >= 64 => Ok(Key(Zeroizing::new(key.to_vec()))),
                _ => Err(Malformed(format!("the field `{name}` needs 64 bytes or more"))),
            }
        };
        Ok(Self { header: key("header")?, payload: key("payload")? })
    }

    /// The pair for message number `n` of a batch.
    pub fn nth(&self, n: u32) -> Self {
        Self { header: self.header.nth(n), payload: self.payload.nth(n) }
    }
}

pub struct Key(Zeroizing<Vec<u8>>);

impl Key {
    pub fn tag(&self, bytes: &[u8]) -> Result<Tag, Error> {
        let mut mac = self.start()?;
        mac.update(bytes)?;
        mac.finish()
    }

    pub fn start(&self) -> Result<Mac, Error> {
        let mut context = MdCtx::new()?;
        let key = PKey::hmac(&self.0)?;
        context.digest_sign_init(Some(Md::sha512()), &key)?;
        Ok(Mac(context))
    }

    fn nth(&self, n: u32) -> Self {
        let mut hash = Sha512::new();
        hash.update(&1u32.to_be_bytes());
        hash.update(&self.0);
        hash.update(&n.to_be_bytes());
        Self(Zeroizing::new(hash.finish().to_vec()))
    }
}

pub struct Mac(MdCtx);

impl Mac {
    pub fn update(&mut self, bytes: &[u8]) -> Result<(), Error> {
        Ok(self.0.digest_sign_update(bytes)?)
    }

    pub fn finish(mut self) -> Result<Tag, Error> {
        let mut tag = NO_TAG;
        self.0.digest_sign_final(Some(&mut tag))?;
        Ok(tag)
    }
}

pub fn same(one: &[u8], other: &[u8]) -> bool {
    one.ct_eq(other).into()
}
