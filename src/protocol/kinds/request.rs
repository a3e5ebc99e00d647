//! A request for a signature of any kind, as a route, a form or a command collects it.

use serde_json::{Map, Value};

use super::SignOperation;
use crate::protocol::{Caller, KeyName, Payload, Request};

pub(crate) struct SignRequest {
    pub operation: SignOperation,
    pub key: KeyName,
    /// The kind's flags that are on.
    flags: Vec<&'static str>,
}

impl SignRequest {
    /// `is_on` is asked about each of the kind's flags.
    pub fn new(operation: SignOperation, key: KeyName, is_on: impl Fn(&str) -> bool) -> Self {
        let flags = operation.kind().flags.iter().map(|flag| flag.name);
        Self { operation, key, flags: flags.filter(|name| is_on(name)).collect() }
    }

    pub fn has(&self, flag: &str) -> bool {
        self.flags.contains(&flag)
    }

    /// The operation of the kind's name, whose fields are the key and the flags.
    pub fn encode(&self, caller: &Caller, payload: Payload) -> Request {
        let mut fields = Map::from_iter([("key".to_owned(), self.key.as_str().into())]);
        let flags = self.operation.kind().flags.iter();
        fields.extend(flags.map(|flag| (flag.name.to_owned(), self.has(flag.name).into())));
        let body = Value::Object(fields).to_string().into_bytes().into();
        Request { name: self.operation.name().to_owned(), caller: caller.clone(), body, payload }
    }
}
