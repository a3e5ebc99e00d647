//! The revocation policy for certificate sign-in.

use serde::{Deserialize, Serialize};

use super::{invalid, store};
use crate::{
    protocol::{
        Error, Result,
        ops::revocation::{GetRevocation, RevocationSettings, SetRevocation},
    },
    trust::Settings,
    vault::{
        call::{Access, Call, Perform},
        db::{args, json_column},
    },
};

#[derive(Deserialize, Serialize)]
#[serde(tag = "version")]
pub enum Stored {
    #[serde(rename = "1")]
    V1(SetRevocation),
}

json_column!(Stored);

impl Perform for GetRevocation {
    const ACCESS: Access = Access::Admin;
    const READ_ONLY: bool = true;

    async fn perform(self, call: &mut Call) -> Result<RevocationSettings> {
        Ok(shown(&store::current(&call.vault).await?.settings))
    }
}

impl Perform for SetRevocation {
    const ACCESS: Access = Access::Admin;

    async fn perform(self, call: &mut Call) -> Result<RevocationSettings> {
        let settings = shown(&parse(&self)?);
        call.note("policy", &settings.policy);
        call.note("ocsp_responder", settings.ocsp_responder.as_deref().unwrap_or("none"));
        call.note("ocsp_seconds", settings.ocsp_seconds);
        call.note("crl_seconds", settings.crl_seconds);
        call.note("undated_seconds", settings.undated_seconds);
        let change = call.begin().await?;
        change.execute("UPDATE trust_state SET revocation = $1", args![Stored::V1(self)]).await?;
        store::commit(call, change).await?;
        Ok(settings)
    }
}

pub fn stored(column: Option<Stored>) -> Result<Settings> {
    match column {
        Some(Stored::V1(given)) => parse(&given).map_err(Error::internal),
        None => Ok(Settings::default()),
    }
}

fn parse(given: &SetRevocation) -> Result<Settings> {
    let default = Settings::default();
    let responder = given.ocsp_responder.as_deref().map(Settings::parse_responder);
    Ok(Settings {
        policy: given.policy.parse().map_err(invalid("policy"))?,
        responder: responder.transpose().map_err(invalid("ocsp_responder"))?,
        ocsp_seconds: given.ocsp_seconds.unwrap_or(default.ocsp_seconds),
        crl_seconds: given.crl_seconds.unwrap_or(default.crl_seconds),
        undated_seconds: given.undated_seconds.unwrap_or(default.undated_seconds),
    })
}

fn shown(settings: &Settings) -> RevocationSettings {
    RevocationSettings {
        policy: settings.policy.to_string(),
        ocsp_responder: settings.responder.as_ref().map(ToString::to_string),
        ocsp_seconds: settings.ocsp_seconds,
        crl_seconds: settings.crl_seconds,
        undated_seconds: settings.undated_seconds,
    }
}
