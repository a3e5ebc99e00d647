//! The page that says whether the audit log is intact, and compares it with an earlier checkpoint.
//! The newest checkpoint and the whole log are downloaded from it.

use askama::Template;
use axum::{
    Json,
    response::{IntoResponse, Response},
};

use crate::{
    protocol::{
        Code, Error, Operation, Result,
        ops::checkpoints::{Checkpoint, GetCheckpoint, Proof, VerifyAudit},
    },
    text_file,
    web::{
        audit_export,
        portal::{Routes, Visit, frame::show},
    },
};

/// A log of up to so many rows is verified whenever an admin looks at it.
const QUICK_ROWS: i64 = 10_000;

pub fn routes() -> Routes {
    Routes::default()
        .get("/audit/proof", page)
        .post("/audit/proof/compare", compare)
        .get("/audit/checkpoint", download_checkpoint)
        .get("/audit/proof/export", export)
}

/// What can be said of the log at a glance.
pub enum Standing {
    Verified(Proof),
    Signed(Checkpoint),
    NotSigned(String),
    /// The back end keeps no such log.
    Unknown,
}

impl Standing {
    pub async fn load(v: &Visit) -> Result<Self> {
        if !v.supports(GetCheckpoint::NAME) {
            return Ok(Self::Unknown);
        }
        Ok(match v.call(GetCheckpoint {}).await {
            Ok(checkpoint) if v.is_admin() && checkpoint.row <= QUICK_ROWS => {
                Self::Verified(v.call(VerifyAudit::default()).await?)
            }
            Ok(checkpoint) => Self::Signed(checkpoint),
            // The rows must stay readable, above all when something is wrong with them.
            Err(error) if error.code == Code::Conflict || error.code.is_service_fault() => {
                Self::NotSigned(error.message)
            }
            Err(error) => return Err(error),
        })
    }
}

#[derive(Template)]
#[template(path = "audit/checkpoints.html")]
struct ProofPage<'a> {
    v: &'a Visit,
    standing: Standing,
    /// The visitor's own checkpoint, if the log was compared with one.
    earlier: Option<Checkpoint>,
}

async fn page(v: Visit) -> Result<Response> {
    let standing = match v.is_admin() {
        true => Standing::Verified(v.call(VerifyAudit::default()).await?),
        false => Standing::load(&v).await?,
    };
    v.render(ProofPage { v: &v, standing, earlier: None })
}

async fn compare(v: Visit) -> Result<Response> {
    v.require_admin()?;
    let file = text_file::without_bom(v.input.bytes("checkpoint"));
    let earlier: Checkpoint = serde_json::from_slice(&file).map_err(|_| {
        Error::invalid("This is not a checkpoint. Choose a file that was downloaded here.")
            .field("checkpoint")
    })?;
    let proof =
        v.call(VerifyAudit { earlier: Some(earlier.clone()) }).await.map_err(
            |error| match error.code {
                Code::InvalidInput => error.field("checkpoint"),
                _ => error,
            },
        )?;
    v.render(ProofPage { v: &v, standing: Standing::Verified(proof), earlier: Some(earlier) })
}

async fn download_checkpoint(v: Visit) -> Result<Response> {
    let checkpoint = v.call(GetCheckpoint {}).await?;
    let name = format!("chancery-checkpoint-{}.json", checkpoint.row);
    Ok((show::attachment(&name), Json(checkpoint)).into_response())
}

async fn export(v: Visit) -> Result<Response> {
    audit_export::response(v.app.adapter.clone(), v.caller.clone()).await
}
