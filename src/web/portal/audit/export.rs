//! Every row that passes the filters, as CSV or JSON, streamed a page at a time. If the vault
//! fails on the way, the download breaks off and is never taken for a whole one.

use axum::{
    body::Body,
    http::header,
    response::{IntoResponse, Response},
};
use futures_util::{StreamExt, stream};

use super::filters;
use crate::{
    protocol::{
        Error, PageLimit, Result,
        ops::audit::{AuditRow, ListAudit},
    },
    web::portal::{Visit, frame::show},
};

struct Format {
    file: &'static str,
    content_type: &'static str,
    start: &'static str,
    between: &'static str,
    end: &'static str,
    row: fn(&AuditRow, &mut Vec<u8>) -> Result<()>,
}

const CSV: Format = Format {
    file: "audit.csv",
    content_type: "text/csv; charset=utf-8",
    start: "id,time,action,outcome,code,user,credential,source,key,fingerprint,target,nevra,\
        sha256,content_sha256,request_id,details,hash\n",
    between: "",
    end: "",
    row: csv_row,
};

const JSON: Format = Format {
    file: "audit.json",
    content_type: "application/json",
    start: "[\n",
    between: ",\n",
    end: "\n]\n",
    row: |row, out| serde_json::to_writer(out, row).map_err(Error::internal),
};

pub async fn csv(v: Visit) -> Result<Response> {
    export(v, &CSV).await
}

pub async fn json(v: Visit) -> Result<Response> {
    export(v, &JSON).await
}

async fn export(v: Visit, format: &'static Format) -> Result<Response> {
    let list = ListAudit { limit: PageLimit::MOST, ..filters(&v)? };
    // A refusal of the first page can still be shown as one.
    let (first, next) = part(&v, format, list).await?;
    let rest = stream::try_unfold((v, next), move |(v, list)| async move {
        let Some(list) = list else { return Ok::<_, Error>(None) };
        let (bytes, next) = part(&v, format, list).await?;
        Ok(Some((bytes, (v, next))))
    });
    let body = Body::from_stream(stream::iter([Ok(first)]).chain(rest));
    let content_type = [(header::CONTENT_TYPE, format.content_type)];
    Ok((content_type, show::attachment(format.file), body).into_response())
}

/// One page's bytes, and the request for the next.
async fn part(v: &Visit, format: &Format, list: ListAudit) -> Result<(Vec<u8>, Option<ListAudit>)> {
    let page = v.call(list.clone()).await?;
    let is_first = list.cursor.is_none();
    let mut bytes = Vec::from(if is_first { format.start } else { "" });
    for (index, row) in page.items.iter().enumerate() {
        bytes.extend(if is_first && index == 0 { "" } else { format.between }.bytes());
        (format.row)(row, &mut bytes)?;
    }
    let cursor = page.next.and(page.items.last()).map(|row| row.id);
    bytes.extend(if cursor.is_none() { format.end } else { "" }.bytes());
    Ok((bytes, cursor.map(|_| ListAudit { cursor, ..list })))
}

fn csv_row(AuditRow { id, time, event, hash, .. }: &AuditRow, out: &mut Vec<u8>) -> Result<()> {
    let (id, time) = (id.to_string(), time.to_string());
    let details = serde_json::to_string(&event.details).map_err(Error::internal)?;
    let cells = [
        Some(id.as_str()),
        Some(&time),
        Some(&event.action),
        Some(event.outcome.name()),
        event.code.as_deref(),
        event.user.as_deref(),
        Some(&event.credential),
        event.source.as_deref(),
        event.key.as_deref(),
        event.fingerprint.as_deref(),
        event.target.as_deref(),
        event.nevra.as_deref(),
        event.sha256.as_deref(),
        event.content_sha256.as_deref(),
        Some(&event.request_id),
        Some(&details),
        Some(hash),
    ];
    // Quoting every cell keeps it whole in a spreadsheet that splits at semicolons.
    let mut writer =
        csv::WriterBuilder::new().quote_style(csv::QuoteStyle::Always).from_writer(out);
    writer
        .write_record(cells.map(|cell| as_text(cell.unwrap_or_default())))
        .map_err(Error::internal)?;
    Ok(writer.flush()?)
}

/// A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first.
fn as_text(cell: &str) -> String {
    let is_formula = cell.trim_start().starts_with(['=', '+', '-', '@']);
    format!("{}{cell}", if is_formula { "'" } else { "" })
}
