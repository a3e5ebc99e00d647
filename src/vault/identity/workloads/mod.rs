//! CI jobs that hold no secret: checking the ID token that a job's provider gives it, and
//! recognising the signing token that it gets in exchange. `keys/workloads` ties them to keys.

mod claims;
mod id_token;
mod issuers;
pub mod key_set;
mod pins;
pub mod shared_issuers;
mod signatures;
mod token;
mod trust_rule;
mod workflows;

pub use id_token::IdToken;
pub use issuers::{Issuers, USABLE};
pub use token::{PREFIX, authenticate, require_enabled};
pub use trust_rule::TrustRule;
