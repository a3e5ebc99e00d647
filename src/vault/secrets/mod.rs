//! Secrets at rest: how a private key is sealed, and how the secret that opens it is wrapped.
//! It touches no database. `docs/formats.md` describes every envelope.

mod bearer;
mod envelope;
mod kdf;
mod material;
mod recent;

pub use bearer::Bearer;
pub use envelope::{PassphraseWrap, PasswordHash, Sealed};
pub use kdf::{Kdf, KdfCost};
pub use material::Material;
pub use recent::{Recent, Tag};
