//! Which tables are authenticated, and which of their columns.
//!
//! Left out are bookkeeping, and the grants' wraps of a key's secret: what one holds must open the key's
//! covered envelope. The keyring compares a key's public half with the private half.

use super::Table;
use crate::vault::db::Value;

const TEXT: Value = Value::Text(None);
const NUMBER: Value = Value::Integer(None);
const ALWAYS: &str = "1 = 1";
const OF_AN_OPEN_REQUEST: &str = "approval_id IN (SELECT id FROM approvals WHERE closed IS NULL)";

pub static ALL: [&Table; 11] = [
    &USERS,
    &KEYS,
    &GRANTS,
    &MEMBERS,
    &APPROVER_PEAKS,
    &APPROVALS,
    &APPROVAL_FILES,
    &VOTES,
    &WORKLOADS,
    &WORKLOAD_TOKENS,
    &ISSUER_KEYS,
];

pub static USERS: Table = Table {
    name: "users",
    identity: &["id"],
    texts: &["id", "name"],
    numbers: &["admin", "disabled"],
    added: &[],
    in_force: ALWAYS,
};

pub static KEYS: Table = Table {
    name: "keys",
    identity: &["id"],
    texts: &[
        "id",
        "name",
        "fingerprint",
        "signing_fingerprint",
        "format",
        "back_end",
        "sealed",
        "rules",
        "client_cas",
        "unattended",
    ],
    numbers: &["created", "expires", "disabled", "exportable", "deleted", "frozen"],
    added: &[
        ("hsm", TEXT),
        ("hsm_key_digest", TEXT),
        ("line", TEXT),
        ("place", NUMBER),
        ("heirs", TEXT),
        ("retired", NUMBER),
        ("revoked", NUMBER),
        ("chain_sha256", TEXT),
    ],
    in_force: ALWAYS,
};

pub static GRANTS: Table = Table {
    name: "grants",
    identity: &["key_id", "user_id"],
    texts: &["key_id", "user_id", "granted_as"],
    numbers: &["key_admin"],
    added: &[],
    in_force: ALWAYS,
};

pub static MEMBERS: Table = Table {
    name: "members",
    identity: &["key_id", "user_id"],
    texts: &["key_id", "user_id"],
    numbers: &["approver"],
    added: &[],
    in_force: ALWAYS,
};

pub static APPROVER_PEAKS: Table = Table {
    name: "approver_peaks",
    identity: &["key_id"],
    texts: &["key_id"],
    numbers: &["approvers"],
    added: &[],
    in_force: ALWAYS,
};

pub static APPROVALS: Table = Table {
    name: "approvals",
    identity: &["id"],
    texts: &[
        "id",
        "key_id",
        "user_id",
        "holder",
        "batch",
        "credential",
        "origin",
        "purpose",
        "closed",
    ],
    numbers: &["needed", "files", "used", "created", "expires"],
    added: &[],
    in_force: "closed IS NULL",
};

pub static APPROVAL_FILES: Table = Table {
    name: "approval_files",
    identity: &["approval_id", "place"],
    texts: &["approval_id", "operation", "sha256", "nevra", "vendor"],
    numbers: &["place", "bytes", "used"],
    added: &[("description", TEXT)],
    in_force: OF_AN_OPEN_REQUEST,
};

pub static VOTES: Table = Table {
    name: "votes",
    identity: &["approval_id", "user_id"],
    texts: &["approval_id", "key_id", "user_id"],
    numbers: &["time", "files"],
    added: &[],
    in_force: OF_AN_OPEN_REQUEST,
};

pub static WORKLOADS: Table = Table {
    name: "workloads",
    identity: &["id"],
    texts: &[
        "id", "key_id", "user_id", "name", "provider", "issuer", "jwks_url", "audience", "claims",
        "rules",
    ],
    numbers: &["minutes"],
    added: &[],
    in_force: ALWAYS,
};

pub static WORKLOAD_TOKENS: Table = Table {
    name: "workload_tokens",
    identity: &["id"],
    texts: &["id", "workload_id", "verifier", "origin"],
    numbers: &["expires"],
    added: &[],
    in_force: ALWAYS,
};

pub static ISSUER_KEYS: Table = Table {
    name: "issuer_keys",
    identity: &["source"],
    texts: &["source", "jwks"],
    numbers: &["fetched"],
    added: &[],
    in_force: ALWAYS,
};
