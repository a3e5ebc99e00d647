//! Which of the vault's keys signed a file, and which audit row records that. It uses public keys
//! only, and changes nothing.

mod certified;
mod document;

use std::sync::Arc;

use self::document::Document;
use crate::{
    formats::{FileType, openpgp::PublicKey},
    protocol::{
        Result, Time,
        ops::{
            audit::AuditRow,
            verification::{CheckedSignature, FindSigner, SignatureVerdict, Verification},
        },
    },
    vault::{
        audit,
        call::{Access, Call, Perform},
        db::args,
        keys::{KeyRow, grants::GrantRow},
        signing::examine,
    },
};

/// How far a signature's own time may lie from its row's. They differ where another back end signs.
const CLOCK_SLACK: i64 = 10 * Time::MINUTE;

impl Perform for FindSigner {
    const ACCESS: Access = Access::User;
    const READ_ONLY: bool = true;

    async fn perform(self, call: &mut Call) -> Result<Verification> {
        let document = examine(call, move |file| Document::read(file, self.signature.as_deref()));
        let document = Arc::new(document.await?);
        let mut signatures = Vec::new();
        for issuer in document.issuers() {
            signatures.push(check(call, document.clone(), issuer).await?);
        }
        let mut file_signatures = Vec::new();
        match *document {
            Document::Package(_) => {
                file_signatures = certified::check(call, FileType::Package).await?
            }
            Document::Certified(file_type) => {
                signatures = certified::check(call, file_type).await?
            }
            _ => {}
        }
        Ok(Verification {
            package: document.nevra(),
            image: document.image(),
            signatures,
            file_signatures,
        })
    }
}

async fn check(
    call: &Call,
    document: Arc<Document>,
    issuer: Option<String>,
) -> Result<CheckedSignature> {
    let Some(key) = find_key(call, issuer.as_deref()).await? else {
        return Ok(unchecked(issuer, None));
    };
    let public = PublicKey::from_bytes(key.public_key.as_bytes())?;
    let verified = examine(call, move |file| Ok(document.verify(file, &public))).await?;
    judged(call, &key, issuer, verified.map(|good| (good.digest, Some(good.created)))).await
}

fn unchecked(issuer: Option<String>, key: Option<&KeyRow>) -> CheckedSignature {
    CheckedSignature {
        verdict: SignatureVerdict::UnknownKey,
        problem: None,
        issuer,
        key: key.map(|key| key.info.name.clone()),
        created: None,
        recorded: false,
        audit_row: None,
    }
}

/// `verified` has the digest that the audit row holds, and the signature's time if it states one.
async fn judged(
    call: &Call,
    key: &KeyRow,
    issuer: Option<String>,
    verified: Result<(String, Option<Time>)>,
) -> Result<CheckedSignature> {
    let unchecked = unchecked(issuer, Some(key));
    let (digest, created) = match verified {
        Ok(good) => good,
        Err(error) if error.code.is_service_fault() => return Err(error),
        Err(error) => {
            let (verdict, problem) = (SignatureVerdict::Bad, Some(error.message));
            return Ok(CheckedSignature { verdict, problem, ..unchecked });
        }
    };
    let row = find_row(call, key, &digest, created).await?;
    let recorded = row.is_some();
    let actor = call.actor()?;
    let grant = GrantRow::get(call.db(), &key.id, &actor.id).await?;
    let oversees = actor.admin || grant.is_some_and(|grant| grant.key_admin);
    let is_own = |row: &AuditRow| row.event.user_id.as_deref() == Some(actor.id.as_str());
    Ok(CheckedSignature {
        verdict: SignatureVerdict::Good,
        created: created.or(row.as_ref().map(|row| row.time)),
        recorded,
        audit_row: row.filter(|row| oversees || is_own(row)),
        ..unchecked
    })
}

/// A key id is the end of a v4 fingerprint.
async fn find_key(call: &Call, issuer: Option<&str>) -> Result<Option<KeyRow>> {
    let Some(issuer) = issuer else { return Ok(None) };
    let query = "SELECT * FROM keys WHERE (signing_fingerprint LIKE $1 OR fingerprint LIKE $1) \
        AND format = 'openpgp' AND deleted IS NULL LIMIT 1";
    let row = call.db().first(query, args![format!("%{issuer}")]).await?;
    row.as_ref().map(KeyRow::read).transpose()
}

/// The same content may have been signed many times, so the row nearest in time is the one. For a
/// signature that states no time, it is the latest.
async fn find_row(
    call: &Call,
    key: &KeyRow,
    digest: &str,
    created: Option<Time>,
) -> Result<Option<AuditRow>> {
    let (created, slack) = created.map_or((call.now, i64::MAX), |time| (time, CLOCK_SLACK));
    let query = "SELECT * FROM audit WHERE (content_sha256 = $1 OR sha256 = $1) \
        AND (fingerprint = $2 AND outcome = 'ok' AND action LIKE 'sign-%' \
        AND abs(time - $3) <= $4) IS TRUE ORDER BY abs(time - $3), id LIMIT 1";
    let row = call.db().first(query, args![digest, key.info.fingerprint, created, slack]);
    Ok(row.await?.and_then(|row| audit::read_row(&row).ok()))
}
