//! Operations on what holds a key back: rules, freezing, and whether it signs unattended.

mod facts;
#[cfg(feature = "server")]
mod shape;

use std::fmt;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

pub(crate) use facts::Fact;
#[cfg(feature = "server")]
pub(crate) use shape::{checked, network, require_no_approvals};

use super::signing::SignOperation;
use crate::protocol::{Id, KeyName, Time, operation, typed::list};

/// A signature must pass every rule that is set. A list that is empty or left out allows anything.
/// In a pattern, `*` stands for any text and `?` for one character.
#[derive(Clone, Debug, Default, Deserialize, Eq, PartialEq, Serialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Rules {
    #[serde(deserialize_with = "list::array")]
    pub operations: Vec<SignOperation>,
    pub rpm_names: Vec<String>,
    /// A package that names no vendor has an empty one.
    pub rpm_vendors: Vec<String>,
    pub rpm_releases: Vec<String>,
    /// A source package's is `src`.
    pub rpm_arches: Vec<String>,
    /// A kernel module's name, with `_` in place of `-`.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub module_names: Vec<String>,
    /// `efi`, `uki` or `windows`.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub pe_types: Vec<String>,
    /// Such as `x86_64` or `aarch64`.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub pe_arches: Vec<String>,
    /// With its registry, and without a tag.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub image_repositories: Vec<String>,
    /// The refs that a commit is bound to.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub ostree_refs: Vec<String>,
    pub signatures_per_hour: Option<u32>,
    /// Addresses, or networks such as `192.0.2.0/24`.
    pub networks: Vec<String>,
    /// How many key admins, other than the requester, must approve each signature. Keys only.
    pub approvals: u8,
}

impl Rules {
    /// Each rule that is set, as its name and its value in words.
    pub fn listed(&self) -> Vec<(&'static str, String)> {
        let operations: Vec<_> = self.operations.iter().map(|it| it.name()).collect();
        let number = |n: u32| if n == 0 { String::new() } else { n.to_string() };
        let patterns = Fact::all().map(|fact| (fact.names().rule, self.patterns(fact).join(", ")));
        let others = [
            ("signatures_per_hour", number(self.signatures_per_hour.unwrap_or(0))),
            ("networks", self.networks.join(", ")),
            ("approvals", number(self.approvals.into())),
        ];
        let all = [("operations", operations.join(", "))].into_iter().chain(patterns).chain(others);
        all.filter(|(_, value)| !value.is_empty()).collect()
    }

    /// Names exactly these rules, for [`ReplaceRules`].
    #[cfg(feature = "server")]
    pub(crate) fn digest(&self) -> String {
        // The list of vendors is apart, since in words it could be read in two ways.
        let text = serde_json::json!([self.listed(), self.rpm_vendors]).to_string();
        hex::encode(openssl::sha::sha256(text.as_bytes()))
    }
}

/// What a set of rules is on.
#[derive(Clone, Deserialize, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Ruled {
    Key(KeyName),
    Token(Id),
    Workload(Id),
}

/// As the audit log names it.
impl fmt::Display for Ruled {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Key(name) => write!(f, "key:{name}"),
            Self::Token(id) => write!(f, "token:{id}"),
            Self::Workload(id) => write!(f, "workload:{id}"),
        }
    }
}

#[derive(Deserialize, Serialize)]
pub struct GetRules {
    pub on: Ruled,
}
operation!(GetRules, "get-rules" -> Rules, target: on);

/// Replaces all of the rules. Needs the passphrase of a key admin, or of a token's own user.
#[derive(Deserialize, Serialize)]
pub struct SetRules {
    pub on: Ruled,
    pub rules: Rules,
}
operation!(SetRules, "set-rules" -> Rules, target: on);

/// The same, but only if nobody has changed the rules since the caller read them.
#[cfg(feature = "server")]
#[derive(Deserialize, Serialize)]
pub(crate) struct ReplaceRules {
    pub on: Ruled,
    /// The digest of the rules that the caller read.
    pub seen: String,
    pub rules: Rules,
}
#[cfg(feature = "server")]
operation!(ReplaceRules, "replace-rules" -> Rules, target: on);

/// Says what these rules would have made of the latest requests. It changes nothing.
#[derive(Deserialize, Serialize)]
pub struct TryRules {
    pub on: Ruled,
    pub rules: Rules,
}
operation!(TryRules, "try-rules" -> Vec<Trial>, target: on);

/// One request from the audit log.
#[derive(Deserialize, Serialize, ToSchema)]
pub struct Trial {
    pub audit_id: i64,
    pub time: Time,
    pub operation: SignOperation,
    pub user: Option<String>,
    pub source: Option<String>,
    pub nevra: Option<String>,
    /// Whether it was signed at the time.
    pub signed: bool,
    /// The rule that would refuse it. Null if none would.
    pub rule: Option<String>,
    pub reason: Option<String>,
}

#[derive(Clone, Deserialize, Serialize, ToSchema)]
pub struct KeyGuards {
    pub rules: Rules,
    /// Since when the key signs nothing.
    pub frozen: Option<Time>,
    /// Whether the vault can open the key by itself, for workloads and certificates.
    pub unattended: bool,
    /// Whether the vault has a master key, without which no key is unattended.
    pub has_master_key: bool,
}

#[derive(Deserialize, Serialize)]
pub struct GetKeyGuards {
    pub key: KeyName,
}
operation!(GetKeyGuards, "get-key-guards" -> KeyGuards, key: key);

/// Stops all signing with a key. It needs no passphrase, so that it is quick.
#[derive(Deserialize, Serialize)]
pub struct FreezeKey {
    pub key: KeyName,
}
operation!(FreezeKey, "freeze-key" -> (), key: key);

/// Needs a key admin's passphrase.
#[derive(Deserialize, Serialize)]
pub struct UnfreezeKey {
    pub key: KeyName,
}
operation!(UnfreezeKey, "unfreeze-key" -> (), key: key);

/// Wraps the key's secret under the master key. Needs a key admin's passphrase.
#[derive(Deserialize, Serialize)]
pub struct StartUnattended {
    pub key: KeyName,
}
operation!(StartUnattended, "start-unattended" -> (), key: key);

/// Deletes that wrap.
#[derive(Deserialize, Serialize)]
pub struct StopUnattended {
    pub key: KeyName,
}
operation!(StopUnattended, "stop-unattended" -> (), key: key);
