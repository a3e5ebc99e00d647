//! Operations on requests for approval. None of them opens a request for a signature: the signing
//! operations do that, so that what approvers see is what the vault saw.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::{rotation::Successor, rules::Rules, signing::SignOperation};
use crate::protocol::{Id, KeyName, Page, PageLimit, Secret, Time, UserName, operation};

#[derive(Clone, Deserialize, Serialize, ToSchema)]
pub struct Approval {
    pub id: Id,
    pub key: KeyName,
    pub state: ApprovalState,
    pub purpose: Purpose,
    /// The user who asks, or whose token or workload does.
    pub requester: UserName,
    /// As the audit log names it, such as `token:ID`.
    pub credential: String,
    /// What else is known of the requester: an address, a token's name, a repository and run.
    pub origin: BTreeMap<String, String>,
    /// How many files it is for.
    pub files: i64,
    pub needed: i64,
    pub approved_by: Vec<UserName>,
    /// Who rejected or withdrew it.
    pub closed_by: Option<String>,
    pub created: Time,
    pub expires: Time,
    /// Whether the caller could approve it now.
    pub can_approve: bool,
}

#[derive(Clone, Copy, Debug, Deserialize, Eq, PartialEq, Serialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
pub enum ApprovalState {
    Pending,
    /// The requester may now send the request again.
    Approved,
    /// Every file was signed, or the change was made.
    Used,
    Rejected,
    /// By its requester, or because the key's rules have changed.
    Withdrawn,
    Expired,
}

impl ApprovalState {
    pub fn name(self) -> &'static str {
        match self {
            Self::Pending => "pending",
            Self::Approved => "approved",
            Self::Used => "used",
            Self::Rejected => "rejected",
            Self::Withdrawn => "withdrawn",
            Self::Expired => "expired",
        }
    }
}

#[derive(Clone, Deserialize, Eq, PartialEq, Serialize, ToSchema)]
#[serde(tag = "kind", rename_all = "kebab-case")]
pub enum Purpose {
    Sign,
    /// Looser rules for the key. The last approval puts them in force.
    Rules {
        from: Box<Rules>,
        to: Box<Rules>,
    },
    /// Lets a user who was given the key later ask for approval or, as an approver, give it.
    Admit {
        user: UserName,
        user_id: Id,
        approver: bool,
    },
    /// One export of the private key.
    Export,
    /// New self-signatures that give the key this expiry. Null means never.
    Expiry {
        expires: Option<Time>,
    },
    /// One signing request for a CA. A null subject is that of the key's certificate.
    CertificateRequest {
        subject: Option<String>,
    },
    /// Other certificates for an X.509 key.
    Certificates {
        subject: String,
        issuer: String,
        /// Of the whole chain in PEM.
        sha256: String,
    },
    /// Another name for the key. The last approval renames it.
    Rename {
        name: KeyName,
    },
    /// The last approval deletes the key.
    Delete,
    /// A successor, which the key certifies and which its address then publishes.
    Rotate(Successor),
    /// The last approval retires the key.
    Retire,
    /// The last approval publishes the key's revocation.
    Revoke {
        since: Time,
    },
}

#[cfg(feature = "server")]
impl Purpose {
    /// Whether the requester sends the request again once it is approved.
    pub(crate) fn is_sent_again(&self) -> bool {
        matches!(self, Self::Sign | Self::Export | Self::Expiry { .. } | Self::Rotate(_))
            || matches!(self, Self::CertificateRequest { .. } | Self::Certificates { .. })
    }

    pub(crate) fn is_asked_by_a_server_admin(&self) -> bool {
        matches!(self, Self::Rename { .. } | Self::Delete)
    }
}

impl Approval {
    /// Who asks, such as "builder's token".
    pub fn asker(&self) -> String {
        match self.credential.split_once(':') {
            Some((kind @ ("token" | "workload"), _)) => format!("{}'s {kind}", self.requester),
            _ => self.requester.to_string(),
        }
    }

    /// What is asked, to follow "asks to".
    pub fn summary(&self) -> String {
        match (&self.purpose, self.files) {
            (Purpose::Sign, 1) => "sign 1 file".to_owned(),
            (Purpose::Sign, files) => format!("sign {files} files"),
            (Purpose::Rules { .. }, _) => "loosen the rules".to_owned(),
            (Purpose::Admit { user, approver: true, .. }, _) => {
                format!("admit {user} as an approver")
            }
            (Purpose::Admit { user, .. }, _) => format!("admit {user} as a requester"),
            (Purpose::Export, _) => "export the private key".to_owned(),
            (Purpose::Expiry { expires: Some(time) }, _) => format!("let the key expire at {time}"),
            (Purpose::Expiry { .. }, _) => "let the key never expire".to_owned(),
            (Purpose::CertificateRequest { .. }, _) => "request a certificate".to_owned(),
            (Purpose::Certificates { .. }, _) => "replace the key's certificates".to_owned(),
            (Purpose::Rename { name }, _) => format!("rename the key to {name}"),
            (Purpose::Delete, _) => "delete the key".to_owned(),
            (Purpose::Rotate(successor), _) => format!("make the successor {}", successor.name),
            (Purpose::Retire, _) => "retire the key".to_owned(),
            (Purpose::Revoke { .. }, _) => "revoke the key".to_owned(),
        }
    }
}

#[derive(Clone, Deserialize, Serialize, ToSchema)]
pub struct ApprovalFile {
    /// Counts up from 1.
    pub place: i64,
    pub operation: SignOperation,
    /// Of a package's main header, as `rpm -qp --qf '%{SHA256HEADER}'` prints it; else of the file.
    pub sha256: String,
    pub nevra: Option<String>,
    pub vendor: Option<String>,
    /// What the vault read in anything but a package, text or data.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub description: Option<String>,
    /// The size of a text or of data.
    pub bytes: Option<i64>,
    /// When it was signed.
    pub used: Option<Time>,
}

/// Newest first: the caller's own requests, and those for the keys that they administer.
#[derive(Default, Deserialize, IntoParams, Serialize)]
#[serde(default, deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct ListApprovals {
    /// Only this key's.
    pub key: Option<KeyName>,
    /// Only those that still wait for approval.
    pub pending: bool,
    /// The previous page's `next`.
    pub cursor: Option<String>,
    #[param(value_type = Option<u16>, minimum = 1, maximum = 1000)]
    pub limit: PageLimit,
}
operation!(ListApprovals, "list-approvals" -> Page<Approval>, key: key);

/// The token or workload that asked may read it too.
#[derive(Deserialize, Serialize)]
pub struct GetApproval {
    pub id: Id,
}
operation!(GetApproval, "get-approval" -> Approval, target: id);

#[derive(Deserialize, Serialize)]
pub struct ListApprovalFiles {
    pub id: Id,
    pub cursor: Option<i64>,
    pub limit: PageLimit,
}
operation!(ListApprovalFiles, "list-approval-files" -> Page<ApprovalFile>, target: id);

/// Needs the approver's passphrase.
#[derive(Deserialize, Serialize)]
pub struct Approve {
    pub id: Id,
    /// How many files the approver saw. A batch that has grown since is not approved.
    pub files: i64,
}
operation!(Approve, "approve" -> Approval, target: id);

/// Rejects a request; its own requester withdraws it.
#[derive(Deserialize, Serialize)]
pub struct Reject {
    pub id: Id,
}
operation!(Reject, "reject" -> Approval, target: id);

/// One who has a grant on a key that requires approval.
#[derive(Deserialize, Serialize, ToSchema)]
pub struct Member {
    pub user: UserName,
    pub key_admin: bool,
    /// Whether they may ask for approval.
    pub admitted: bool,
    /// Whether they may give it.
    pub approver: bool,
}

#[derive(Deserialize, Serialize)]
pub struct ListMembers {
    pub key: KeyName,
}
operation!(ListMembers, "list-members" -> Vec<Member>, key: key);

/// Asks the key's approvers to admit a user. Needs an approver's passphrase.
#[derive(Deserialize, Serialize)]
pub struct AdmitMember {
    pub key: KeyName,
    pub user: UserName,
}
operation!(AdmitMember, "admit-member" -> (), key: key, target: user);

#[derive(Deserialize, Serialize, ToSchema)]
pub struct Webhook {
    /// The rest of the URL is often a secret, and is not shown.
    pub host: String,
    pub created: Time,
    pub last_tried: Option<Time>,
    /// Why the latest announcement was not delivered.
    pub last_fault: Option<String>,
}

#[derive(Deserialize, Serialize)]
pub struct GetWebhook {
    pub key: KeyName,
}
operation!(GetWebhook, "get-webhook" -> Option<Webhook>, key: key);

/// Needs a key admin's passphrase.
#[derive(Deserialize, Serialize)]
pub struct SetWebhook {
    pub key: KeyName,
    pub url: Secret,
    /// Where approvers reach the portal, for the link in each announcement.
    pub portal_url: String,
}
operation!(SetWebhook, "set-webhook" -> NewWebhook, key: key);

#[derive(Deserialize, Serialize, ToSchema)]
pub struct NewWebhook {
    /// Signs each announcement. Shown this once.
    pub secret: Secret,
}

#[derive(Deserialize, Serialize)]
pub struct DeleteWebhook {
    pub key: KeyName,
}
operation!(DeleteWebhook, "delete-webhook" -> (), key: key);
