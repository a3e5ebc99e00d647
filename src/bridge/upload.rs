//! What goes to the vault as a payload: the client's own, a package from Koji, or a note that says
//! why there is none.

use tokio::io::DuplexStream;

use super::{
    koji::{Errand, Target},
    relay::Outlet,
};
use crate::protocol::{
    Payload,
    wire::{
        Error, Fields, Refusal, Space, Version,
        frame::{self, Source},
        note,
    },
};

/// What a `sign-rpm` or `sign-rpms` request asks of the bridge.
#[derive(Clone, Copy)]
pub struct Wishes {
    pub import: bool,
    pub return_data: bool,
    pub head_only: bool,
}

impl Wishes {
    pub const NONE: Self = Self { import: false, return_data: true, head_only: false };

    pub fn of(fields: &Fields, version: Version) -> Result<Self, Error> {
        let first = version == Version::Zero;
        Ok(Self {
            import: fields.bool("import-signature", version)?.unwrap_or(first),
            return_data: fields.bool("return-data", version)?.unwrap_or(!first),
            head_only: fields.bool("head-signing", version)?.unwrap_or(false),
        })
    }
}

pub enum Upload {
    /// This many bytes are still to come from the client.
    Passing(u64),
    /// With the package that is to get the signature in Koji, if that was asked.
    Spooled(Payload, Option<Target>),
}

impl Upload {
    /// Reads past the client's payload, and puts a note in its place.
    pub async fn refused(
        from: &mut impl Source,
        length: u64,
        refusal: &Refusal,
    ) -> Result<Self, Error> {
        tracing::warn!(cause = refusal.message, "refusing a request");
        frame::discard(from, length).await?;
        Ok(Self::Spooled(note::as_payload(refusal)?.into(), None))
    }

    /// Koji is asked before the vault is, so that nothing is signed that could not be imported.
    pub async fn package(
        from: &mut impl Source,
        length: u64,
        fields: &Fields,
        wishes: Wishes,
        koji: &Errand<'_>,
        space: &Space,
    ) -> Result<Self, Error> {
        if length > 0 && !wishes.import {
            return Ok(Self::Passing(length));
        }
        let received = match frame::payload(from, length, space, frame::unwatched).await {
            Err(Error::Storage(error)) => return Self::refused(from, 0, &error.into()).await,
            other => other?,
        };
        let prepared = async {
            let package = if length > 0 { received } else { koji.fetch(fields, space).await? };
            let target = if wishes.import { Some(koji.target(&package).await?) } else { None };
            Ok(Self::Spooled(package, target))
        };
        match prepared.await {
            Ok(upload) => Ok(upload),
            Err(refusal) => Self::refused(from, 0, &refusal).await,
        }
    }

    pub fn length(&self) -> u64 {
        match self {
            Self::Passing(length) => *length,
            Self::Spooled(payload, _) => payload.len(),
        }
    }

    pub async fn send(
        self,
        from: &mut DuplexStream,
        to: &Outlet<'_>,
    ) -> Result<Option<Target>, Error> {
        match self {
            Self::Passing(length) => Ok(to.pass(from, length).await.map(|()| None)?),
            Self::Spooled(payload, target) => to.send_payload(payload).await.map(|()| target),
        }
    }
}
