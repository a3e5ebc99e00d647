//! The fields of a form or query. Each error names its field, and never quotes a value.

use std::{fmt::Display, str::FromStr, sync::Arc};

use axum::extract::Request;
use url::form_urlencoded;
use zeroize::Zeroizing;

use crate::{
    protocol::{Error, Result},
    web::{
        App,
        upload::{Form, FormField, FormFile, Upload},
    },
};

const MEMBER_LIMIT: u64 = 2 * 1024 * 1024;
const STRANGER_LIMIT: u64 = 32 * 1024;

/// Cheap to clone, and wiped when the last clone is dropped.
#[derive(Clone, Default)]
pub struct Input(Arc<Vec<FormField>>);

impl Input {
    /// Reads a form as far as its field `file`. Only a user's form can hold files.
    pub(super) async fn read(
        app: &App,
        request: Request,
        signed_in: bool,
    ) -> Result<(Self, Option<FormFile>)> {
        if signed_in && Form::is_multipart(request.headers()) {
            let (fields, file) = Form::new(app, request)?.read_fields().await?;
            return Ok((Self(Arc::new(fields)), file));
        }
        let limit = if signed_in { MEMBER_LIMIT } else { STRANGER_LIMIT };
        let body = Upload::body(app, request).at_most(limit, "a form");
        let body = Zeroizing::new(body.into_bytes(Form::COPIES).await?);
        Ok((Self::decode(&body)?, None))
    }

    pub(super) fn decode(encoded: &[u8]) -> Result<Self> {
        Form::check_count(form_urlencoded::parse(encoded).count())?;
        let fields = form_urlencoded::parse(encoded)
            .map(|(name, value)| (name.into(), value.into_owned().into_bytes().into()));
        Ok(Self(Arc::new(fields.collect())))
    }

    /// The field as it was sent, which for a file is its content. Empty if there is none.
    pub fn bytes(&self, name: &str) -> &[u8] {
        self.0.iter().find(|(known, _)| known == name).map_or(&[], |(_, value)| value)
    }

    pub fn text(&self, name: &str) -> &str {
        str::from_utf8(self.bytes(name)).unwrap_or_default()
    }

    /// The entries of a text area, one on each line.
    pub fn lines(&self, name: &str) -> impl Iterator<Item = &str> {
        self.text(name).lines().map(str::trim).filter(|line| !line.is_empty())
    }

    /// Every value of a field that several check boxes share.
    pub fn all<'a>(&'a self, name: &'a str) -> impl Iterator<Item = &'a str> {
        let values = self.0.iter().filter(move |(known, _)| known == name);
        values.filter_map(|(_, value)| str::from_utf8(value).ok()).filter(|text| !text.is_empty())
    }

    pub fn has(&self, name: &str) -> bool {
        self.0.iter().any(|(known, _)| known == name)
    }

    pub fn checked(&self, name: &str) -> bool {
        self.all(name).next().is_some()
    }

    pub fn required<T: FromStr<Err: Display>>(&self, name: &str) -> Result<T> {
        self.optional(name)?.ok_or_else(|| missing(name))
    }

    /// `None` if the field was left blank.
    pub fn optional<T: FromStr<Err: Display>>(&self, name: &str) -> Result<Option<T>> {
        let text = Some(self.text(name).trim()).filter(|text| !text.is_empty());
        let parsed = text.map(str::parse::<T>).transpose();
        parsed.map_err(|cause| Error::invalid(cause.to_string()).field(name))
    }

    /// A password, passphrase or other secret, exactly as typed.
    pub fn secret<T: for<'a> From<&'a str>>(&self, name: &str) -> Option<T> {
        Some(self.text(name)).filter(|text| !text.is_empty()).map(T::from)
    }

    /// A secret that is being chosen, and so was typed twice.
    pub fn new_secret<T: for<'a> From<&'a str>>(&self, name: &str) -> Result<T> {
        let again = format!("{name}_again");
        let secret = self.secret(name).ok_or_else(|| missing(name))?;
        if self.text(name) != self.text(&again) {
            return Err(Error::invalid("The two differ. Type both again.").field(&again));
        }
        Ok(secret)
    }

    /// Checks that the field `confirm` holds the name of what is about to be destroyed.
    pub fn confirms(&self, name: impl Display) -> Result<()> {
        if self.text("confirm").trim() == name.to_string() {
            return Ok(());
        }
        Err(Error::invalid(format!("Type {name} to confirm. Nothing was done.")).field("confirm"))
    }
}

fn missing(name: &str) -> Error {
    Error::invalid("Fill this in.").field(name)
}
