//! Operations on the trust store's certificates and CRLs.

use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use crate::{
    protocol::{Id, Label, Page, PageLimit, Time, UserName, operation},
    trust::{Report, Summary},
};

#[derive(Clone, Copy, Debug, Deserialize, Eq, PartialEq, Serialize, ToSchema, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
#[schema(as = CertificatePurpose)]
pub enum Purpose {
    /// Vouches for users who sign in with a certificate.
    ClientCa,
    /// A server that Chancery calls, or its CA.
    Server,
    /// An author of Subversion changesets.
    Author,
    /// Only the CRLs are taken.
    Crl,
}

/// The part of a client's certificate that holds the user's name.
#[derive(
    Clone, Copy, Default, Deserialize, Eq, PartialEq, Serialize, ToSchema, clap::ValueEnum,
)]
#[serde(rename_all = "kebab-case")]
pub enum MatchBy {
    #[default]
    CommonName,
    Uid,
    /// The one e-mail address among the alternative names, or else in the subject.
    Email,
}

#[derive(Clone, Deserialize, Serialize, ToSchema)]
pub struct TrustedCertificate {
    pub id: Id,
    pub purpose: Purpose,
    #[serde(flatten)]
    pub summary: Summary,
    pub pem: String,
    pub ca: bool,
    /// Whom a client CA vouches for, as names and patterns; or an author's Subversion name.
    pub users: Vec<Label>,
    pub match_by: MatchBy,
    pub proxies: bool,
    /// Where a server was met, if it was trusted from a pending card.
    pub address: Option<String>,
    pub state: State,
    pub revoked: Option<Time>,
    pub added: Time,
    pub added_by: String,
}

#[derive(Clone, Copy, Deserialize, Eq, PartialEq, Serialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
#[schema(as = CertificateState)]
pub enum State {
    /// In date, and not known to be revoked.
    Valid,
    NotYetValid,
    Expired,
    Revoked,
}

#[derive(Clone, Deserialize, Serialize, ToSchema)]
pub struct TrustedCrl {
    pub id: Id,
    pub issuer: String,
    pub fingerprint: String,
    pub this_update: Time,
    pub next_update: Option<Time>,
    /// How many certificates it lists.
    pub entries: usize,
    pub stale: bool,
    /// A CA in the store signed it. If none did, it applies once a client's chain shows its CA.
    pub verified: bool,
    pub added: Time,
    pub added_by: String,
}

/// Adding a certificate that is there already adds these users to its rule.
#[derive(Deserialize, Serialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct AddCertificates {
    /// Certificates and CRLs, up to 1 MiB: PEM, or the base64 of DER or PKCS#7.
    pub pem: String,
    pub purpose: Purpose,
    /// The one user that a client CA vouches for; or an author's Subversion name, if not the CN.
    pub user: Option<Label>,
    /// The users that a client CA vouches for. `*` is a wildcard, and never matches an admin.
    #[serde(default)]
    pub users: Vec<Label>,
    pub match_by: Option<MatchBy>,
    /// Accept proxy certificates under a client CA. Off unless given.
    pub proxies: Option<bool>,
}
operation!(AddCertificates, "add-certificates" -> AddedCertificates);

#[derive(Deserialize, Serialize, ToSchema)]
pub struct AddedCertificates {
    /// The first certificate's, or with none the first CRL's.
    pub id: Option<Id>,
    pub items: Vec<TrustedCertificate>,
    pub crls: Vec<TrustedCrl>,
    /// What was left out, such as a private key, and what will not work as it stands.
    pub warnings: Vec<String>,
}

#[derive(Default, Deserialize, IntoParams, Serialize)]
#[serde(default, deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct ListCertificates {
    pub purpose: Option<Purpose>,
    /// The previous page's `next`.
    pub cursor: Option<String>,
    #[param(value_type = Option<u16>, minimum = 1, maximum = 1000)]
    pub limit: PageLimit,
}
operation!(ListCertificates, "list-certificates" -> Page<TrustedCertificate>);

#[derive(Deserialize, Serialize)]
pub struct GetCertificate {
    pub id: Id,
}
operation!(GetCertificate, "get-certificate" -> TrustedCertificate, target: id);

#[derive(Deserialize, Serialize)]
pub struct UpdateCertificate {
    pub id: Id,
    pub change: CertificateChange,
}
operation!(UpdateCertificate, "update-certificate" -> TrustedCertificate, target: id);

/// What is absent stays as it is.
#[derive(Default, Deserialize, Serialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct CertificateChange {
    pub users: Option<Vec<Label>>,
    pub match_by: Option<MatchBy>,
    pub proxies: Option<bool>,
    /// Since when an author is revoked. It can be moved back, never forward.
    #[serde(default, deserialize_with = "crate::protocol::typed::time::optional_past")]
    pub revoked: Option<Time>,
}

/// An author is revoked instead, and kept for the revisions signed before.
#[derive(Deserialize, Serialize)]
pub struct RemoveCertificate {
    pub id: Id,
}
operation!(RemoveCertificate, "remove-certificate" -> (), target: id);

#[derive(Default, Deserialize, IntoParams, Serialize)]
#[serde(default, deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct ListCrls {
    /// The previous page's `next`.
    pub cursor: Option<String>,
    #[param(value_type = Option<u16>, minimum = 1, maximum = 1000)]
    pub limit: PageLimit,
}
operation!(ListCrls, "list-crls" -> Page<TrustedCrl>);

#[derive(Deserialize, Serialize)]
pub struct RemoveCrl {
    pub id: Id,
}
operation!(RemoveCrl, "remove-crl" -> (), target: id);

/// What would become of a caller who signed in with this chain.
#[derive(Deserialize, Serialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct CheckCertificate {
    /// The chain, leaf first.
    pub pem: String,
}
operation!(CheckCertificate, "check-certificate" -> CheckedCertificate);

#[derive(Deserialize, Serialize, ToSchema)]
pub struct CheckedCertificate {
    #[serde(flatten)]
    pub report: Report,
    /// Whom it signs in as.
    pub user: Option<UserName>,
    /// Why an accepted chain signs nobody in.
    pub no_user: Option<String>,
    pub warnings: Vec<String>,
}

/// Every author, expired and revoked ones too, as `chancery changeset --authors` reads them.
#[derive(Deserialize, Serialize)]
pub struct ExportAuthors {}
operation!(ExportAuthors, "export-authors" -> String);

/// Writes and reads these enums by the names that JSON gives them.
macro_rules! named_as_in_json {
    ($($type:ty),*) => {$(
        impl std::fmt::Display for $type {
            fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
                f.pad(serde_json::to_value(self).unwrap_or_default().as_str().unwrap_or_default())
            }
        }

        impl std::str::FromStr for $type {
            type Err = &'static str;

            fn from_str(name: &str) -> Result<Self, Self::Err> {
                serde_json::from_value(name.into()).map_err(|_| "Choose one of those offered.")
            }
        }
    )*};
}
named_as_in_json!(Purpose, MatchBy, State, super::servers::Trust);
