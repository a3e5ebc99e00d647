//! What becomes of an operation in which Sigul has no part. One that is not named here is refused,
//! so a new operation never runs on the mirror by accident.

#[derive(Clone, Copy, Eq, PartialEq)]
pub enum Reach {
    /// The portal's own database answers.
    Local,
    /// So it does, but it must know Sigul's users.
    NamesUsers,
    /// Sigul cannot do it, for this reason.
    Missing(&'static str),
}

pub fn of(operation: &str) -> Reach {
    match operation {
        "get-status" | "check-ready" | "get-metrics" => Reach::Local,
        "authenticate" | "list-sessions" | "sign-out" => Reach::Local,
        "get-token" | "list-tokens" | "revoke-token" => Reach::Local,
        "get-public-key" | "get-published-keys" | "find-signer" | "list-audit" => Reach::Local,
        "get-audit-checkpoint" | "verify-audit" | "export-audit" => Reach::Local,
        "add-certificates" | "check-certificate" | "update-certificate" => Reach::NamesUsers,
        "get-certificate" | "list-certificates" | "remove-certificate" => Reach::Local,
        "list-crls" | "remove-crl" | "get-revocation" | "set-revocation" => Reach::Local,
        "export-authors" | "list-pending-servers" | "decide-server" => Reach::Local,
        other => Reach::Missing(reason(other)),
    }
}

fn reason(operation: &str) -> &'static str {
    let about = |words: &[&str]| words.iter().any(|word| operation.contains(word));
    if operation == "set-up" {
        "Sigul's first admin is made on its server, with sigul_server_add_admin."
    } else if operation == "sign-rpm-header" {
        "Sigul signs whole packages only. Send this one to /sign/rpm."
    } else if about(&["revocation-certificate", "export-key"]) {
        "Sigul hands out neither a private key nor a revocation certificate."
    } else if about(&["invite"]) {
        "Sigul has no invite links: it takes the granter's and the new passphrase in one request."
    } else if about(&["rule", "approv", "reject", "freeze", "guards", "second-factor"]) {
        "Sigul cannot enforce this, and its own clients would go round the portal."
    } else if about(&["workload", "unattended", "id-token"]) {
        "Sigul needs a passphrase for every signature. Give CI a token instead."
    } else if about(&["deleted-keys", "undelete"]) {
        "Sigul deletes a key at once, and cannot bring it back."
    } else {
        "The keys are on a Sigul server, which has no such operation."
    }
}
