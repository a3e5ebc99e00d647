//! Turns what a caller presented into an actor, or refuses. Every credential is checked against
//! the database on every request, so a revocation holds at once and on all instances.

use crate::{
    protocol::{Credential, Result},
    vault::{
        call::{Actor, Call, Via, unknown_caller},
        identity::{
            UserRow, certificates, password, personal_tokens, second_factor, sessions, workloads,
        },
        keyring::Bearer,
        keys::tokens,
    },
};

pub async fn authenticate(call: &mut Call) -> Result<()> {
    let actor = match call.caller.credential.clone() {
        Credential::Anonymous => {
            return Err(unknown_caller("Send a token as `Authorization: Bearer`, or sign in."));
        }
        Credential::Password { user, password } => {
            call.event.credential = "password".to_owned();
            password::authenticate(call, &user, &password).await?
        }
        Credential::Token(token) => match Bearer::prefix(&token) {
            personal_tokens::PREFIX => personal_tokens::authenticate(call, &token).await?,
            workloads::PREFIX => workloads::authenticate(call, &token).await?,
            _ => tokens::authenticate(call, &token).await?,
        },
        Credential::Session(cookie) => sessions::authenticate(call, &cookie).await?,
        Credential::Certificate(chain) => certificates::authenticate(call, &chain).await?,
        Credential::Vouched(vouched) => {
            call.event.credential = vouched.credential;
            let user = UserRow::by_name(call.db(), &vouched.user).await?;
            let user = user.ok_or_else(|| UserRow::missing(&vouched.user))?;
            let via = vouched.session.map_or(Via::Password, Via::Session);
            Actor { admin: vouched.admin, ..user.actor(via) }
        }
        Credential::Peer { user, password } => {
            call.event.credential = "peer".to_owned();
            password::authenticate_peer(call, &user, password.as_ref()).await?
        }
    };
    let rests_on_a_password =
        matches!(actor.via, Via::Password | Via::Session(_) | Via::PersonalToken(_));
    let user = actor.id.clone();
    call.set_actor(actor);
    if rests_on_a_password { second_factor::require_enrolment(call, &user).await } else { Ok(()) }
}
