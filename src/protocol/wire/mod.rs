//! The byte protocol that Sigul speaks: its codec, chunk stream, nested TLS and both endpoints.
//! It moves and authenticates bytes; what an operation does is the vault's business.

pub mod auth;
pub mod batch;
pub mod client;
pub mod codec;
mod error;
pub mod frame;
mod gate;
pub mod link;
pub mod note;
mod request;
pub mod responder;
pub mod server;
pub mod session;
mod space;
mod tagged;
pub mod tls;

#[doc(hidden)]
pub use client::Call;
pub use client::{Answer, Client};
pub use codec::{Fields, Op, Refusal, Version, status};
pub use error::Error;
pub use gate::{CaFile, Gate};
pub(crate) use request::SigulRequest;
pub use space::Space;

/// The bridge's ports unless others are given.
pub const CLIENT_PORT: u16 = 44334;
pub const VAULT_PORT: u16 = 44333;
/// The name in the vault's certificate unless another is given.
pub const VAULT_NAME: &str = "chancery-vault";
