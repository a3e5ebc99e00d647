//! Where the database is.

use std::path::{Path, PathBuf};

use percent_encoding::percent_decode_str;

use crate::protocol::{Error, Result, Secret};

#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Engine {
    Sqlite,
    Postgres,
}

impl Engine {
    /// A `LIKE` that ignores case. It scans much faster than one on `lower(column)`.
    pub fn like(self) -> &'static str {
        match self {
            Self::Sqlite => "LIKE",
            Self::Postgres => "ILIKE",
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Sqlite => "SQLite",
            Self::Postgres => "PostgreSQL",
        }
    }
}

#[derive(Clone)]
pub enum Location {
    Sqlite(PathBuf),
    /// The URL can hold a password.
    Postgres(Secret),
}

impl Location {
    /// The database that the URL names, or else the one in the data directory.
    pub fn new(data_dir: &Path, url: Option<&Secret>) -> Result<Self> {
        let Some(url) = url else { return Ok(Self::Sqlite(Self::default_file(data_dir))) };
        match url.expose().split_once(':') {
            Some(("postgres" | "postgresql", _)) => Ok(Self::Postgres(url.clone())),
            Some(("sqlite", rest)) if !rest.contains(":memory:") => {
                let path = rest.strip_prefix("//").unwrap_or(rest);
                let path = path.split_once('?').map_or(path, |(path, _)| path);
                Ok(Self::Sqlite(percent_decode_str(path).decode_utf8_lossy().as_ref().into()))
            }
            _ => Err(Error::invalid(
                "The database URL must be postgres://USER@HOST/DATABASE or sqlite://FILE.",
            )),
        }
    }

    pub fn default_file(data_dir: &Path) -> PathBuf {
        data_dir.join("chancery.db")
    }

    pub fn engine(&self) -> Engine {
        match self {
            Self::Sqlite(_) => Engine::Sqlite,
            Self::Postgres(_) => Engine::Postgres,
        }
    }
}
