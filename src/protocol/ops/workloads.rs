//! Operations on workloads: CI jobs that prove who they are with an OpenID Connect ID token.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use serde_json::Value;
use utoipa::ToSchema;

use super::rules::Rules;
use crate::protocol::{Id, KeyName, Label, Secret, Time, UserName, operation};

/// How the refusal of a used ID token begins. The client knows it by this.
pub(crate) const USED: &str = "This ID token has been used.";

#[derive(Clone, Copy, Debug, Default, Deserialize, Eq, PartialEq, Serialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Provider {
    Github,
    Gitlab,
    #[default]
    Other,
    Forgejo,
}

impl Provider {
    pub(crate) const EACH: [Self; 4] = [Self::Github, Self::Gitlab, Self::Forgejo, Self::Other];

    /// The providers of 0.1.0, which made this array's length public.
    #[doc(hidden)]
    pub const ALL: [Self; 3] = [Self::Github, Self::Gitlab, Self::Other];

    pub fn named(name: &str) -> Option<Self> {
        Self::EACH.into_iter().find(|provider| provider.name() == name)
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Github => "github",
            Self::Gitlab => "gitlab",
            Self::Forgejo => "forgejo",
            Self::Other => "other",
        }
    }

    pub fn title(self) -> &'static str {
        match self {
            Self::Github => "GitHub Actions",
            Self::Gitlab => "GitLab CI",
            Self::Forgejo => "Forgejo Actions",
            Self::Other => "Another issuer",
        }
    }
}

#[derive(Clone, Deserialize, Serialize, ToSchema)]
pub struct Workload {
    pub id: Id,
    pub name: Label,
    pub key: KeyName,
    /// The key admin who added it, and in whose name it signs.
    pub user: UserName,
    pub provider: Provider,
    pub issuer: String,
    pub jwks_url: Option<String>,
    /// The issuer's keys, if they were given. The issuer is then never contacted.
    #[schema(value_type = Option<Object>)]
    pub jwks: Option<Value>,
    pub audience: String,
    /// The claims that an ID token must have, each with its pattern.
    pub claims: BTreeMap<String, String>,
    /// How long its signing tokens last.
    pub minutes: i64,
    pub rules: Rules,
    pub created: Time,
    pub last_used: Option<Time>,
}

#[derive(Default, Deserialize, Serialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
pub struct WantedWorkload {
    #[schema(required = true)]
    pub name: Option<Label>,
    pub provider: Provider,
    /// For `github` and `gitlab`, the public service unless given. For `forgejo`, the server.
    pub issuer: Option<String>,
    /// Needed only where the issuer keeps its keys on another host.
    pub jwks_url: Option<String>,
    /// The issuer's public keys, where the vault cannot fetch them: a JSON Web Key Set, or its text.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<Object>)]
    pub jwks: Option<Value>,
    /// This server's public URL, unless given.
    pub audience: Option<String>,
    /// GitHub's or Forgejo's `repository_owner_id`, or GitLab's `namespace_id`.
    #[schema(value_type = Option<u64>)]
    pub owner_id: Option<NumericId>,
    /// GitHub's or Forgejo's `repository_id`, or GitLab's `project_id`.
    #[schema(value_type = Option<u64>)]
    pub repository_id: Option<NumericId>,
    /// `OWNER/NAME`, for a Forgejo whose tokens hold no ids.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub repository: Option<String>,
    /// A pattern for the whole ref, such as `refs/tags/v*`.
    #[serde(rename = "ref")]
    pub git_ref: Option<String>,
    pub environment: Option<String>,
    /// The workflow's file, such as `release.yml` or `.gitlab-ci.yml`. A reusable workflow of
    /// another repository on GitHub is `OWNER/REPO/.github/workflows/sign.yml@v1`.
    pub workflow: Option<String>,
    /// Further claims, each with its pattern.
    pub claims: BTreeMap<String, String>,
    /// How long its signing tokens last: 1 to 60, and 15 unless given.
    pub minutes: Option<u8>,
    pub rules: Rules,
}

/// Providers show an id as a number in one place, and as text in another.
#[derive(Deserialize, Serialize)]
#[serde(untagged, expecting = "a numeric id")]
pub enum NumericId {
    Number(u64),
    Text(String),
}

/// Needs a key admin's passphrase, and an unattended key.
#[derive(Deserialize, Serialize)]
pub struct CreateWorkload {
    pub key: KeyName,
    pub workload: WantedWorkload,
}
operation!(CreateWorkload, "create-workload" -> Workload, key: key);

/// A key's workloads, oldest first.
#[derive(Deserialize, Serialize)]
pub struct ListWorkloads {
    pub key: KeyName,
}
operation!(ListWorkloads, "list-workloads" -> Vec<Workload>, key: key);

#[derive(Deserialize, Serialize)]
pub struct GetWorkload {
    pub id: Id,
}
operation!(GetWorkload, "get-workload" -> Workload, target: id);

/// Replaces the issuer's keys. Needs the passphrase of the key admin who added the workload.
#[cfg(feature = "server")]
#[derive(Deserialize, Serialize)]
pub(crate) struct SetWorkloadKeys {
    pub id: Id,
    pub jwks: Value,
}
#[cfg(feature = "server")]
operation!(SetWorkloadKeys, "set-workload-keys" -> Workload, target: id);

/// Its signing tokens stop working with it.
#[derive(Deserialize, Serialize)]
pub struct DeleteWorkload {
    pub id: Id,
}
operation!(DeleteWorkload, "delete-workload" -> (), target: id);

/// Exchanges an ID token, once, for a signing token.
#[derive(Deserialize, Serialize)]
pub struct ExchangeIdToken {
    pub key: KeyName,
    pub id_token: Secret,
}
operation!(ExchangeIdToken, "exchange-id-token" -> WorkloadToken, key: key);

#[derive(Deserialize, Serialize, ToSchema)]
pub struct WorkloadToken {
    pub token: Secret,
    pub expires: Time,
    /// In seconds, for a caller whose clock is off.
    pub expires_in: i64,
    pub workload: Id,
}
