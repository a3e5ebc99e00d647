//! The RPM format, as pure functions over readers and writers. Only the signature header is ever
//! rewritten. `header`, its writer, `layout` and `malformed` need nothing else, for a fuzzer's sake.

mod bare;
mod error;
mod files;
mod head;
mod header;
mod header_writer;
mod kept;
mod layout;
mod malformed;
mod package;
mod payload;
mod sign;
mod signature_header;
mod signatures;
mod tag_types;
mod tags;
mod verify;

#[doc(hidden)]
pub use bare::{head_around, read_bare_header};
pub use error::{Error, Result};
pub(crate) use files::FileSignatures;
pub use head::Head;
pub use header::looks_like_header;
pub use layout::MAX_HEAD;
pub use malformed::Malformed;
pub use package::{MAX_FIELD, Package};
pub use payload::PayloadCheck;
pub(crate) use sign::add_signature;
pub use sign::{SignOptions, Signed, is_signed, sign};
pub use signatures::{MAX_SIGNATURES, PackageSignature, Scope, signatures};
pub(crate) use signatures::{has_other_signers, is_first_signer};
pub use verify::{has_payload_signature, verify, verify_header};
