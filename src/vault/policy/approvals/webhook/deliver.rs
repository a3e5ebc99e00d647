//! Announcing a new request. It happens apart from the operation that opened the request, so a
//! slow or failing receiver holds up nothing.

use std::time::Duration;

use openssl::{hash::MessageDigest, pkey::PKey, sign::Signer};
use serde_json::json;
use tokio::time::sleep;
use tracing::Instrument;
use url::Url;

use super::SELECT;
use crate::{
    protocol::{
        Error, Id, PageLimit, Result, Time,
        ops::approvals::{Approval, ListApprovalFiles},
    },
    trust::printable,
    vault::{
        call::{Call, State},
        db::args,
        keyring::{Context, KeySecret, Material, Sealed},
        keys::KeyRow,
        policy::approvals::{read::files, row::ApprovalRow},
        trust_store,
    },
};

/// A batch is announced once it has stopped growing for this long, or after so many looks.
const QUIET: Duration = Duration::from_secs(1);
const MOST_LOOKS: u32 = 60;

/// Seconds before each attempt.
const ATTEMPTS: [u64; 4] = [0, 2, 20, 120];

const LISTED_FILES: PageLimit = PageLimit::of(20);

pub fn announce(call: &Call, key: &KeyRow, secret: &KeySecret, approval: &Id) {
    let Ok(opener) = secret.webhook_key() else { return };
    let (vault, key, approval) = (call.vault.clone(), key.id.clone(), approval.clone());
    let work = async move {
        if let Err(error) = deliver(&vault, &key, opener, &approval).await {
            tracing::warn!(cause = error.message, "a request for approval was not announced");
        }
    };
    tokio::spawn(work.in_current_span());
}

async fn deliver(vault: &State, key: &Id, opener: Material, id: &Id) -> Result<()> {
    let Some(hook) = vault.db.first(SELECT, args![key]).await? else { return Ok(()) };
    let open = |part| {
        let opened = hook.get::<Sealed>(part)?.open(&opener, &Context::webhook(key, part));
        opened.ok_or_else(|| Error::internal("a sealed webhook does not match its row"))
    };
    let (url, secret) = (open("url")?, open("secret")?);
    let url = Url::parse(&String::from_utf8_lossy(&url)).map_err(Error::internal)?;
    let asked = settled(vault, id).await?;
    let body = body(vault, &asked, &hook.get::<String>("portal_url")?).await?;
    let approval = asked.info;

    let mut outcome = Ok(());
    for pause in ATTEMPTS {
        sleep(Duration::from_secs(pause)).await;
        outcome = post(vault, &format!("webhook of {}", approval.key), &url, &secret, &body).await;
        let fault = outcome.as_ref().err().map(|error| error.message.clone());
        let statement = "UPDATE webhooks SET last_tried = $1, last_fault = $2 \
            WHERE key_id = $3 AND url = $4";
        let values = args![Time::now(), fault, key, hook.get::<String>("url")?];
        // A webhook that has been removed or replaced gets no further attempt.
        if vault.db.write(statement, values).await? == 0 || outcome.is_ok() {
            break;
        }
    }
    outcome
}

async fn settled(vault: &State, id: &Id) -> Result<ApprovalRow> {
    let (mut files, mut looks) = (None, 0);
    loop {
        sleep(QUIET).await;
        let asked = ApprovalRow::find(&vault.db, id, Time::now()).await?;
        looks += 1;
        if files.replace(asked.info.files) == Some(asked.info.files) || looks == MOST_LOOKS {
            return Ok(asked);
        }
    }
}

async fn body(vault: &State, asked: &ApprovalRow, portal_url: &str) -> Result<String> {
    let approval = &asked.info;
    let Approval { id, key, .. } = approval;
    let list = ListApprovalFiles { id: id.clone(), cursor: None, limit: LISTED_FILES };
    let url = format!("{portal_url}/approvals/{id}");
    let text = format!("{} asks to {} ({key}): {url}", approval.asker(), approval.summary());
    let body = json!({
        "event": "approval-requested",
        // Chat services show this field. Names hold nothing that they would take for markup.
        "text": printable(&text),
        "url": url,
        "approval": approval,
        "files": files(&vault.db, asked, &list).await?.items,
    });
    Ok(body.to_string())
}

async fn post(vault: &State, why: &str, url: &Url, secret: &[u8], body: &str) -> Result<()> {
    let time = Time::now().unix();
    let key = PKey::hmac(secret)?;
    let mut hmac = Signer::new(MessageDigest::sha256(), &key)?;
    let digest = hex::encode(hmac.sign_oneshot_to_vec(format!("{time}.{body}").as_bytes())?);
    let reply = trust_store::send(vault, why, url, |client, url| {
        client
            .post(url)
            .header("content-type", "application/json")
            .header("chancery-timestamp", time)
            .header("chancery-signature", format!("sha256={digest}"))
            .body(body.to_owned())
    });
    match reply.await?.status {
        200..300 => Ok(()),
        status => Err(Error::unavailable(format!("The receiver answered with status {status}."))),
    }
}
