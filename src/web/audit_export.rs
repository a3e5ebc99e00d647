//! The whole audit log as a download, for the API and the portal alike. It is streamed part by part.

use axum::{
    body::Body,
    http::header,
    response::{IntoResponse, Response},
};
use futures_util::{StreamExt, TryStreamExt, stream};

use crate::{
    adapter::Adapter,
    protocol::{
        Caller, Error, Result,
        ops::checkpoints::{ExportAudit, ExportLine},
    },
};

pub async fn response(adapter: Adapter, caller: Caller) -> Result<Response> {
    // The first part is asked for now, so that a refusal is a status and not a broken download.
    let first = adapter.call(&caller, ExportAudit::default()).await?;
    let rest =
        stream::try_unfold((adapter, caller, first.next), |(adapter, caller, after)| async move {
            if after.is_none() {
                return Ok(None);
            }
            let part = adapter.call(&caller, ExportAudit { after }).await?;
            Ok(Some((part.lines, (adapter, caller, part.next))))
        });
    let opening = vec![ExportLine::ChanceryAuditExport(ExportLine::VERSION)];
    let parts = stream::iter([Ok(opening), Ok(first.lines)])
        .chain(rest)
        .chain(stream::iter([Ok(vec![ExportLine::End(true)])]));
    let headers = [
        (header::CONTENT_TYPE, "application/x-ndjson"),
        (header::CONTENT_DISPOSITION, "attachment; filename=\"chancery-audit.jsonl\""),
    ];
    Ok((headers, Body::from_stream(parts.and_then(|lines| async move { encode(&lines) })))
        .into_response())
}

fn encode(lines: &[ExportLine]) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    for line in lines {
        serde_json::to_writer(&mut bytes, line).map_err(Error::internal)?;
        bytes.push(b'\n');
    }
    Ok(bytes)
}
