//! The shape of an operation, and the encoded form in which every transport carries it.

use serde::{Deserialize, Serialize, de::DeserializeOwned};
use utoipa::ToSchema;
use zeroize::Zeroizing;

use super::{Caller, Error, KeyName, Payload, Result};

/// One action that the vault can take. Its name and fields are part of the byte protocol.
pub trait Operation: Serialize + DeserializeOwned + Send + 'static {
    const NAME: &'static str;
    type Reply: Serialize + DeserializeOwned + Send + 'static;

    /// What the operation is about, so that even an early refusal has a telling audit row.
    fn subject(&self) -> Subject;
}

#[derive(Default)]
pub struct Subject {
    pub key: Option<KeyName>,
    /// The user, token or other thing that is acted on.
    pub target: Option<String>,
}

/// Names an operation and its reply, and optionally the fields that hold its subject.
macro_rules! operation {
    ($op:ty, $name:literal -> $reply:ty $(, key: $key:ident)? $(, target: $target:ident)?) => {
        impl $crate::protocol::Operation for $op {
            const NAME: &'static str = $name;
            type Reply = $reply;

            fn subject(&self) -> $crate::protocol::Subject {
                $crate::protocol::Subject {
                    key: None$(.or(self.$key.clone().into()))?,
                    target: None$(.or(Some(self.$target.to_string())))?,
                }
            }
        }
    };
}
pub(crate) use operation;

/// An operation on its way to the vault.
pub struct Request {
    pub name: String,
    pub caller: Caller,
    /// The operation's fields, as JSON. They can hold secrets.
    pub body: Zeroizing<Vec<u8>>,
    pub payload: Payload,
}

impl Request {
    pub fn new<O: Operation>(caller: &Caller, op: &O, payload: Payload) -> Result<Self> {
        Ok(Self { name: O::NAME.to_owned(), caller: caller.clone(), body: encode(op)?, payload })
    }

    pub fn operation<O: Operation>(&self) -> Result<O> {
        // The parser's own message can quote a value, and the value can be a secret.
        serde_json::from_slice(&self.body)
            .map_err(|_| Error::invalid(format!("These are not the fields of {}.", O::NAME)))
    }
}

/// A reply on its way back.
pub struct Response {
    /// The reply's fields, as JSON. They can hold secrets.
    pub body: Zeroizing<Vec<u8>>,
    pub payload: Payload,
}

impl Response {
    pub fn new<O: Operation>(reply: &O::Reply, payload: Payload) -> Result<Self> {
        Ok(Self { body: encode(reply)?, payload })
    }

    pub fn reply<O: Operation>(self) -> Result<(O::Reply, Payload)> {
        self.decode(O::NAME)
    }

    pub(crate) fn decode<T: DeserializeOwned>(self, operation: &str) -> Result<(T, Payload)> {
        let reply = serde_json::from_slice(&self.body)
            .map_err(|_| Error::internal(format!("the reply to {operation} has other fields")))?;
        Ok((reply, self.payload))
    }
}

fn encode(value: &impl Serialize) -> Result<Zeroizing<Vec<u8>>> {
    let mut bytes = Zeroizing::new(Vec::with_capacity(2048));
    serde_json::to_writer(&mut *bytes, value).map_err(Error::internal)?;
    Ok(bytes)
}

/// One page of a list.
#[derive(Deserialize, Serialize, ToSchema)]
pub struct Page<T> {
    pub items: Vec<T>,
    /// Pass this as `cursor` to get the next page. Null on the last.
    pub next: Option<String>,
}

impl<T> Page<T> {
    /// Makes a page of rows that were fetched with [`PageLimit::probe`].
    pub fn of(mut items: Vec<T>, limit: PageLimit, cursor: impl Fn(&T) -> String) -> Self {
        let more = items.len() > limit.0.into();
        items.truncate(limit.0.into());
        Self { next: items.last().filter(|_| more).map(cursor), items }
    }
}

/// How many items a page holds: 1 to 1000, and 100 unless given.
#[derive(Clone, Copy, Deserialize, Serialize, ToSchema)]
#[serde(try_from = "i64")]
#[schema(value_type = u16)]
pub struct PageLimit(u16);

impl PageLimit {
    pub const MOST: Self = Self(1000);

    pub const fn of(items: u16) -> Self {
        Self(items)
    }

    /// One more than the page holds, which tells whether another page follows.
    pub fn probe(self) -> i64 {
        i64::from(self.0) + 1
    }
}

impl Default for PageLimit {
    fn default() -> Self {
        Self(100)
    }
}

impl TryFrom<i64> for PageLimit {
    type Error = Error;

    fn try_from(items: i64) -> Result<Self> {
        match u16::try_from(items) {
            Ok(items) if (1..=Self::MOST.0).contains(&items) => Ok(Self(items)),
            _ => Err(Error::invalid("A page holds 1 to 1000 items. Follow `next` for more.")),
        }
    }
}
