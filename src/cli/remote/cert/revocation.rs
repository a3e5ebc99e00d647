//! `chancery cert revocation`: how a server checks whether a certificate is revoked. The API
//! replaces the settings whole, so this reads them first and changes the parts that are given.

use reqwest::Method;
use serde_json::{Value, json};

use crate::{
    cli::{
        Outcome,
        remote::calling::{Access, Api, ApiArgs},
    },
    client::Request,
    trust::Policy,
};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// offline, soft, ev-relaxed, ev, or the policy's bits as 0xNN
    policy: Option<Policy>,
    /// A responder to ask before any that a certificate names; '' for none
    #[arg(long, value_name = "URL")]
    ocsp_responder: Option<String>,
    /// How long a downloaded OCSP answer is used
    #[arg(long, value_name = "N")]
    ocsp_seconds: Option<u32>,
    /// How long a downloaded CRL is used
    #[arg(long, value_name = "N")]
    crl_seconds: Option<u32>,
    /// How old an answer or CRL with no nextUpdate may be
    #[arg(long, value_name = "N")]
    undated_seconds: Option<u32>,
    #[command(flatten)]
    api: ApiArgs,
}

pub(super) fn run(args: Args) -> Outcome {
    let changes = json!({
        "policy": args.policy.map(|policy| policy.to_string()),
        "ocsp_responder": args.ocsp_responder,
        "ocsp_seconds": args.ocsp_seconds,
        "crl_seconds": args.crl_seconds,
        "undated_seconds": args.undated_seconds,
    });
    apply(&args.api.open(Access::Account)?, &changes)
}

fn apply(api: &Api, changes: &Value) -> Outcome {
    let before = api.fetch(&Request::api(Method::GET, &["revocation"]))?;
    let mut settings = before.as_object().cloned().unwrap_or_default();
    for (name, value) in changes.as_object().into_iter().flatten().filter(|(_, v)| !v.is_null()) {
        settings.insert(name.clone(), if value == "" { Value::Null } else { value.clone() });
    }
    match Value::from(settings) {
        settings if settings == before => api.print(&before),
        settings => api.send(Method::PUT, &["revocation"], settings),
    }
}
