//! Container images: their names and manifests, the claim that a signature makes about one, and
//! cosign's way to keep signatures in a registry.

mod attachment;
mod claim;
mod digest;
mod manifest;
mod reference;

pub use attachment::{Attachment, Cosigned, Layer};
pub use claim::{Claim, Form, MAX_PAYLOAD, MAX_REQUEST};
pub use digest::Digest;
pub use manifest::{Child, MANIFEST_TYPES, MAX_MANIFEST, OCI_MANIFEST, children};
pub use reference::Reference;
