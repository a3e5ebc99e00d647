//! What stands before a payload in a request and in a reply, and how the two versions differ there.

use super::{Fields, Malformed, Op, Refusal, schema, status};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Version {
    Zero,
    One,
}

impl Version {
    pub fn decode(bytes: [u8; 4]) -> Result<Self, Refusal> {
        match u32::from_be_bytes(bytes) {
            0 => Ok(Self::Zero),
            1 => Ok(Self::One),
            other => Err(Refusal::new(
                status::UNKNOWN_VERSION,
                format!("version {other} of the protocol is unknown; use 0 or 1"),
            )),
        }
    }

    pub fn encode(self) -> [u8; 4] {
        u32::from(self == Self::One).to_be_bytes()
    }

    /// A payload's length: a `u32` in version 0, a `u64` in version 1.
    pub fn encode_length(self, length: u64) -> Result<Vec<u8>, Malformed> {
        match (self, u32::try_from(length)) {
            (Self::One, _) => Ok(length.to_be_bytes().to_vec()),
            (Self::Zero, Ok(length)) => Ok(length.to_be_bytes().to_vec()),
            (Self::Zero, Err(_)) => {
                Err(Malformed("version 0 cannot carry 4 GiB or more; use version 1".into()))
            }
        }
    }
}

/// A request up to its payload. The fields are kept as they were sent: the authenticator covers
/// those bytes, and a request whose fields are wrong must still be read to its end and answered.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct RequestHeader {
    pub version: Version,
    pub fields: Vec<u8>,
    pub payload_length: u64,
}

impl RequestHeader {
    pub fn encode(&self) -> Result<Vec<u8>, Malformed> {
        let length = self.version.encode_length(self.payload_length)?;
        Ok([&self.version.encode()[..], &self.fields, &length].concat())
    }

    /// The bytes that `header-auth-sha512` covers.
    pub fn authenticated(&self) -> Result<Vec<u8>, Malformed> {
        match self.version {
            Version::Zero => self.encode(),
            Version::One => Ok([&self.version.encode()[..], &self.fields].concat()),
        }
    }

    /// The operation and its fields, if they and the payload's length are what it may carry.
    pub fn check(&self) -> Result<(Op, Fields), Refusal> {
        let fields = Fields::decode(&self.fields)?;
        let op = schema::check_outer(self.version, &fields)?;
        op.check_length(self.payload_length)?;
        Ok((op, fields))
    }
}

/// A reply's code and fields.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct ReplyHeader {
    pub code: u32,
    pub fields: Fields,
}

impl ReplyHeader {
    pub fn ok(fields: Fields) -> Self {
        Self { code: status::OK, fields }
    }

    pub fn encode(&self) -> Result<Vec<u8>, Malformed> {
        Ok([&self.code.to_be_bytes()[..], &self.fields.encode()?].concat())
    }

    pub fn decode(bytes: &[u8]) -> Result<Self, Malformed> {
        let (code, fields) =
            bytes.split_first_chunk().ok_or_else(|| Malformed("the reply is cut short".into()))?;
        Ok(Self { code: u32::from_be_bytes(*code), fields: Fields::decode(fields)? })
    }

    /// The fields of an OK reply, or the refusal.
    pub fn accepted(self) -> Result<Fields, Refusal> {
        match self.code {
            status::OK => Ok(self.fields),
            code => Err(Refusal::from_reply(code, &self.fields)),
        }
    }
}

impl From<&Refusal> for ReplyHeader {
    fn from(refusal: &Refusal) -> Self {
        Self { code: refusal.code, fields: refusal.fields() }
    }
}
