//! Refusing a body that is not the bytes that its sender means to have signed.

use axum::http::{HeaderMap, header};

use crate::protocol::{Code, Error, Result};

/// The server decompresses nothing, so it would sign the compressed bytes.
pub fn require_unencoded(headers: &HeaderMap) -> Result<()> {
    for name in [header::CONTENT_ENCODING, header::TRANSFER_ENCODING] {
        let values = headers.get_all(&name).iter().map(|value| value.to_str().unwrap_or("?"));
        let mut codings = values.flat_map(|value| value.split(',')).map(str::trim);
        let is_plain =
            |it: &str| ["", "identity", "chunked"].iter().any(|no| it.eq_ignore_ascii_case(no));
        if !codings.all(is_plain) {
            let message = format!(
                "The body is compressed, as its {name} header says. Send the bytes as they are, \
                 without that header."
            );
            return Err(Error::new(Code::UnsupportedEncoding, message));
        }
    }
    Ok(())
}

/// curl only warns when it cannot read `@FILE`, and then sends an empty form.
pub fn refusal_if_empty(headers: &HeaderMap) -> Option<Error> {
    let kind = headers.get(header::CONTENT_TYPE)?.to_str().ok()?.to_ascii_lowercase();
    kind.starts_with("application/x-www-form-urlencoded").then(|| {
        Error::invalid(
            "The body is empty, as curl sends it when it cannot read @FILE. Check the file's name. \
             To sign an empty file, send it with Content-Type: application/octet-stream.",
        )
    })
}
