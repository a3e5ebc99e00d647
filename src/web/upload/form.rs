//! A multipart form whose last field, `file`, is streamed.

use std::sync::{
    Arc,
    atomic::{AtomicU64, Ordering::Relaxed},
};

use axum::{
    extract::Request,
    http::{HeaderMap, header},
};
use futures_util::{StreamExt, TryStreamExt, stream};
use multer::Multipart;
use zeroize::Zeroizing;

use super::source::{Chunks, chunks};
use crate::{
    protocol::{Code, Error, Result},
    web::{App, budgets},
};

/// Room for a form's boundaries and its other fields.
pub const FORM_OVERHEAD: u64 = 64 * 1024;

/// The parser buffers until it finds a boundary. This is how far it may run ahead of the file.
const BUFFER_LIMIT: u64 = 4 * 1024 * 1024;

/// An empty field takes two bytes to send, and forty times that to keep.
const MOST_FIELDS: usize = 500;

pub struct Form {
    parts: Multipart<'static>,
    /// Bytes that went into the parser and have not come out as the file.
    buffered: Arc<AtomicU64>,
}

/// A field's name and value. The value can be a secret.
pub type FormField = (String, Zeroizing<Vec<u8>>);

/// A form that has been read as far as its file.
pub struct FormFile {
    /// As the client gave it. Empty when a browser's user chose no file.
    pub name: String,
    pub file: Chunks,
}

impl Form {
    /// A field is held as it came, decoded, as an operation and in the vault.
    pub const COPIES: u64 = 4;

    pub fn check_count(fields: usize) -> Result<()> {
        if fields <= MOST_FIELDS {
            return Ok(());
        }
        let message = format!("The limit for a form is {MOST_FIELDS} fields. Send fewer.");
        Err(Error::new(Code::TooLarge, message))
    }

    pub fn is_multipart(headers: &HeaderMap) -> bool {
        content_type(headers).to_ascii_lowercase().starts_with("multipart/form-data")
    }

    pub fn new(app: &App, request: Request) -> Result<Self> {
        let boundary = multer::parse_boundary(content_type(request.headers())).map_err(fault)?;
        let buffered = Arc::<AtomicU64>::default();
        let (count, mut most) = (buffered.clone(), 0);
        let body = chunks(app, request).and_then(move |chunk| {
            let ahead = count.fetch_add(chunk.len() as u64, Relaxed);
            // The parser's buffer never shrinks.
            let growth = (ahead + chunk.len() as u64).saturating_sub(most);
            most += growth;
            async move {
                // The parser takes in all that is ready before it looks at any of it.
                tokio::task::yield_now().await;
                if ahead > BUFFER_LIMIT {
                    let message = "The form has too much beside its file. Send it as `file`.";
                    return Err(Error::new(Code::TooLarge, message));
                }
                budgets::hold(growth).map(|()| chunk)
            }
        });
        // It also gives up if it meets the first boundary and the end in one go.
        let pause = stream::once(tokio::task::yield_now()).filter_map(async |()| None);
        Ok(Self { parts: Multipart::new(body.chain(pause), boundary), buffered })
    }

    pub async fn read(self) -> Result<FormFile> {
        self.read_fields().await?.1.ok_or_else(Self::no_file)
    }

    pub fn no_file() -> Error {
        Error::invalid("The form has no field named `file`. With curl, use -F file=@PATH.")
    }

    /// The fields that come before the file, and the file if there is one.
    pub async fn read_fields(mut self) -> Result<(Vec<FormField>, Option<FormFile>)> {
        let mut fields = Vec::new();
        while let Some(field) = self.parts.next_field().await.map_err(fault)? {
            if field.name() == Some("file") {
                let name = field.file_name().unwrap_or_default().to_owned();
                let buffered = self.buffered.clone();
                let file = field.map_err(fault).inspect_ok(move |chunk| {
                    buffered.fetch_sub(chunk.len() as u64, Relaxed);
                });
                let (file, rest) = (file.boxed(), self.parts);
                return Ok((fields, Some(FormFile { name, file: to_the_end(file, rest) })));
            }
            let name = field.name().unwrap_or_default().to_owned();
            let value = field.bytes().await.map_err(fault)?;
            budgets::hold((Self::COPIES - 1) * (name.len() + value.len()) as u64)?;
            fields.push((name, Vec::from(value).into()));
            Self::check_count(fields.len())?;
        }
        Ok((fields, None))
    }
}

/// Passes the file on, then checks that the form ends well and holds no second file.
fn to_the_end(file: Chunks, rest: Multipart<'static>) -> Chunks {
    let chunks = stream::try_unfold((file, rest), |(mut file, mut rest)| async move {
        if let Some(chunk) = file.try_next().await? {
            return Ok(Some((chunk, (file, rest))));
        }
        drop(file);
        while let Some(field) = rest.next_field().await.map_err(fault)? {
            if field.name() == Some("file") {
                return Err(Error::invalid("The form has several files. Send one at a time."));
            }
        }
        Ok(None)
    });
    chunks.boxed()
}

fn content_type(headers: &HeaderMap) -> &str {
    headers.get(header::CONTENT_TYPE).and_then(|value| value.to_str().ok()).unwrap_or_default()
}

fn fault(error: multer::Error) -> Error {
    if let multer::Error::StreamReadFailed(cause) = &error
        && let Some(ours) = cause.downcast_ref::<Error>()
    {
        return ours.clone();
    }
    Error::new(Code::BadRequest, "The multipart form is cut short or malformed. Send it again.")
}
