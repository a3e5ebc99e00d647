//! Getting an X.509 key a certificate from a CA.

use std::path::PathBuf;

use reqwest::Method;
use serde_json::json;

use super::create::read_public;
use crate::{
    cli::{
        Outcome,
        remote::calling::{Access, ApiArgs, failure, request},
    },
    client::Destination,
    formats::openpgp,
    protocol::KeyName,
};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Print an X.509 key's signing request, for a CA
    RequestCertificate {
        key: KeyName,
        /// Such as "CN=Example Secure Boot, O=Example". Else that of its present certificate
        #[arg(long, value_name = "TEXT")]
        subject: Option<String>,
    },
    /// Give an X.509 key the certificates that a CA issued for it
    SetCertificate {
        key: KeyName,
        /// Its own certificate and those of the CAs above it: PEM, DER or PKCS#7
        file: PathBuf,
    },
}

pub fn run(command: Command, args: &ApiArgs) -> Outcome {
    match command {
        Command::RequestCertificate { key, subject } => {
            let path = ["keys", key.as_str(), "certificate-request"];
            let (api, body) = (args.open(Access::Key(&key))?, json!({"subject": subject}));
            let request = request(Method::POST, &path, body)?;
            let pem = api.connection.call(&request, |reply| reply.bytes(openpgp::MAX_INPUT));
            Ok(Destination::Stdout.write(&pem.map_err(failure)?)?)
        }
        Command::SetCertificate { key, file } => {
            let body = json!({"certificate": read_public(&file)?});
            args.open(Access::Key(&key))?.send(
                Method::PUT,
                &["keys", key.as_str(), "certificate"],
                body,
            )
        }
    }
}
