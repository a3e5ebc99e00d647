//! The building blocks of secrets at rest: random bytes, Argon2id, envelopes and bearer secrets.
//! They run no query. `docs/formats.md` describes every envelope.

mod bearer;
mod context;
mod envelope;
mod kdf;
mod material;
mod recent;

pub use bearer::Bearer;
pub use context::Context;
pub use envelope::{PassphraseWrap, PasswordHash, Sealed};
pub use kdf::{Kdf, KdfCost};
pub use material::Material;
pub use recent::{Recent, Tag};
