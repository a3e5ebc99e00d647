//! Calling the administration API and printing its replies. Replies stay JSON values, so that a
//! newer server's further fields are shown too.

use reqwest::Method;
use serde_json::{Value, json};

use super::{
    failure,
    server::{Access, ServerArgs},
};
use crate::{
    cli::{Outcome, terminal::show},
    client::{Connection, Error, Request},
    protocol::{Code, KeyName, Page},
};

const LARGEST_PAGE: usize = 1000;

/// One of a resource's subcommands, with the options that all of them take.
#[derive(clap::Args)]
pub(crate) struct ApiCommand<C: clap::Subcommand> {
    #[command(subcommand)]
    command: C,
    #[command(flatten)]
    api: ApiArgs,
}

#[derive(clap::Args)]
pub struct ApiArgs {
    /// Print the server's reply as JSON
    #[arg(long, global = true)]
    pub json: bool,
    #[command(flatten)]
    pub server: ServerArgs,
}

pub struct Api<'a> {
    pub args: &'a ApiArgs,
    pub connection: Connection,
}

impl<C: clap::Subcommand> ApiCommand<C> {
    pub(crate) fn run(self, run: fn(C, &ApiArgs) -> Outcome) -> Outcome {
        run(self.command, &self.api)
    }
}

impl ApiArgs {
    pub fn open(&self, access: Access<'_>) -> Outcome<Api<'_>> {
        Ok(Api { args: self, connection: self.server.connect(access)? })
    }
}

impl Api<'_> {
    /// Makes a call with no body, and prints the reply.
    pub fn call(&self, method: Method, path: &[&str]) -> Outcome {
        self.print(&self.fetch(&Request::api(method, path))?)
    }

    /// Makes a call with a JSON body, and prints the reply.
    pub fn send(&self, method: Method, path: &[&str], body: Value) -> Outcome {
        self.print(&self.fetch(&request(method, path, body)?)?)
    }

    /// For a call that takes a passphrase from a key admin, but none from a server admin. It is
    /// asked for only if the server wants it.
    pub fn send_as_either_admin(
        &self,
        key: &KeyName,
        method: Method,
        path: &[&str],
        body: &Value,
    ) -> Outcome {
        let with = |passphrase| {
            let mut body = body.as_object().cloned().unwrap_or_default();
            body.insert("passphrase".into(), json!(passphrase));
            request(method.clone(), path, body.into())
        };
        let server = &self.args.server;
        let reply = match self.connection.json(&with(server.passphrase().given()?)?) {
            Err(Error::Refused(problem)) if problem.is(&[Code::PassphraseRequired]) => {
                self.fetch(&with(Some(server.passphrase_for(key)?))?)?
            }
            reply => reply.map_err(failure)?,
        };
        self.print(&reply)
    }

    /// Prints a whole list, as a table of these fields.
    pub fn list(&self, request: &Request, columns: &[&str]) -> Outcome {
        self.list_first(usize::MAX, request, columns)
    }

    pub fn list_first(&self, most: usize, request: &Request, columns: &[&str]) -> Outcome {
        let (mut items, mut cursor) = (Vec::new(), None);
        while items.len() < most {
            let limit = LARGEST_PAGE.min(most - items.len());
            let request = request.clone().query("limit", Some(limit)).query("cursor", cursor);
            let page: Page<Value> = self.connection.json(&request).map_err(failure)?;
            cursor = page.next.filter(|_| !page.items.is_empty());
            items.extend(page.items);
            if cursor.is_none() {
                break;
            }
        }
        if self.args.json {
            show::json(&json!({"items": items}))
        } else {
            show::columns(&items, columns)
        }
    }

    pub fn fetch(&self, request: &Request) -> Outcome<Value> {
        self.connection.json(request).map_err(failure)
    }

    pub fn print(&self, reply: &Value) -> Outcome {
        match reply {
            Value::Null => Ok(()),
            Value::Object(_) if !self.args.json => show::fields(reply),
            _ => show::json(reply),
        }
    }
}

/// A call with a JSON body. Null fields are left out, so that the server's defaults hold.
pub fn request(method: Method, path: &[&str], mut body: Value) -> Outcome<Request> {
    if let Some(fields) = body.as_object_mut() {
        fields.retain(|_, value| !value.is_null());
    }
    Request::api(method, path).json(&body).map_err(failure)
}
