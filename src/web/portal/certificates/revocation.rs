//! The revocation policy: by preset, bit by bit in plain words, and how long answers stay fresh.

use askama::Template;
use axum::response::Response;

use crate::{
    protocol::{
        Error, Result,
        ops::revocation::{GetRevocation, RevocationSettings, SetRevocation},
    },
    trust::Policy,
    web::portal::{
        Routes, Visit,
        frame::{Field, Form},
    },
};

const RULES: [(u8, &str); 8] = [
    (Policy::OCSP, "Ask OCSP responders"),
    (Policy::CRL, "Download CRLs"),
    (Policy::PREFER_CRL, "Try the CRL before OCSP"),
    (Policy::LEAF_ONLY, "Download only for the user's certificate, not for intermediate CAs"),
    (Policy::LEAF_HARD, "Refuse a user's certificate that has no fresh answer"),
    (Policy::CHAIN_HARD, "Refuse an intermediate CA that has no fresh answer"),
    (Policy::LEAF_SOURCE, "Count a user's certificate that names no source as having no answer"),
    (Policy::CHAIN_SOURCE, "Count an intermediate CA that names no source as having no answer"),
];

pub fn routes() -> Routes {
    Routes::default()
        .get("/certificates/revocation", page)
        .post("/certificates/revocation/preset", set_preset)
        .post("/certificates/revocation/rules", set_rules)
        .post("/certificates/revocation/freshness", set_freshness)
}

#[derive(Template)]
#[template(path = "certificates/revocation.html")]
struct Revocation<'a> {
    v: &'a Visit,
    settings: RevocationSettings,
    policy: Policy,
}

impl Revocation<'_> {
    fn rules_in_force(&self) -> Vec<&'static str> {
        RULES.iter().filter(|(bit, _)| self.policy.has(*bit)).map(|(_, words)| *words).collect()
    }

    fn rule_boxes(&self, form: &Form) -> Field {
        RULES.iter().fold(form.checkboxes("policy", "Rules"), |field, (bit, words)| {
            let field = field.choice(bit, words, format!("{bit:#04X}"));
            if self.policy.has(*bit) { field.value(bit) } else { field }
        })
    }
}

async fn page(v: Visit) -> Result<Response> {
    let settings = v.call(GetRevocation {}).await?;
    let policy = settings.policy.parse().map_err(Error::internal)?;
    v.render(Revocation { v: &v, settings, policy })
}

async fn set_preset(v: Visit) -> Result<Response> {
    let current = current(&v).await?;
    save(&v, SetRevocation { policy: v.input.text("policy").to_owned(), ..current }).await
}

async fn set_rules(v: Visit) -> Result<Response> {
    let ticked = v.input.all("policy").filter_map(|bit| bit.parse::<u8>().ok());
    let policy = format!("{:#04x}", ticked.fold(0, |bits, bit| bits | bit));
    save(&v, SetRevocation { policy, ..current(&v).await? }).await
}

async fn set_freshness(v: Visit) -> Result<Response> {
    let seconds = |name| {
        let fix = |_| Error::invalid("Give a whole number of seconds.").field(name);
        v.input.optional::<u32>(name).map_err(fix)
    };
    let settings = SetRevocation {
        policy: current(&v).await?.policy,
        ocsp_responder: v.input.optional("ocsp_responder")?,
        ocsp_seconds: seconds("ocsp_seconds")?,
        crl_seconds: seconds("crl_seconds")?,
        undated_seconds: seconds("undated_seconds")?,
    };
    save(&v, settings).await
}

async fn current(v: &Visit) -> Result<SetRevocation> {
    let now = v.call(GetRevocation {}).await?;
    Ok(SetRevocation {
        policy: now.policy,
        ocsp_responder: now.ocsp_responder,
        ocsp_seconds: Some(now.ocsp_seconds),
        crl_seconds: Some(now.crl_seconds),
        undated_seconds: Some(now.undated_seconds),
    })
}

async fn save(v: &Visit, settings: SetRevocation) -> Result<Response> {
    v.call(settings).await?;
    v.done(v.page(), "Saved. It applies from the next request.")
}
