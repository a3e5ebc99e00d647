//! Every operation says whether it passes freezing and approval, and those that do are tried.

use std::collections::BTreeSet;

use chancery::{rpm::Head, vault::Vault};
use serde_json::json;

use crate::support::{
    http::{Client, Reply},
    keys::{add_exportable_key, add_x509_key},
    modules::sample_module,
    ostree::sample_commit,
    packages::sample_rpm,
    programs::sample_program,
    registry::image_request,
    server::passphrase,
    site::{Site, waits},
};

const KEY: &str = "/api/v1/keys/gated";
const X509_KEY: &str = "/api/v1/keys/certified";

type Attempt = fn(&Client) -> Reply;

/// Each use of a private key, and each change of what a key's name vouches for.
const GATED: &[(&str, Attempt)] = &[
    ("sign-data", |it| it.upload("/sign/data?key=gated", "data")),
    ("sign-text", |it| it.upload("/sign/text?key=gated", "text\n")),
    ("sign-rpm", |it| it.upload("/sign/rpm?key=gated", sample_rpm())),
    ("sign-rpm-header", |it| {
        it.upload("/sign/rpm-header?key=gated", Head::read(&mut &sample_rpm()[..]).unwrap().bytes())
    }),
    ("sign-container", |it| it.upload("/sign/container?key=gated", image_request("app"))),
    ("sign-ostree", |it| it.upload("/sign/ostree?key=gated", sample_commit())),
    ("export-key", |it| {
        it.post(&format!("{KEY}/export"), json!({"export_passphrase": "for the copy"}))
    }),
    ("set-key-expiry", |it| it.put(&format!("{KEY}/expiry"), json!({"expires": "2099-01-01"}))),
    ("rotate-key", |it| {
        it.post(
            &format!("{KEY}/successor"),
            json!({"name": "next", "new_passphrase": "long enough"}),
        )
    }),
    ("retire-key", |it| it.put(&format!("{KEY}/retired"), json!({}))),
    ("update-key", |it| it.patch(KEY, json!({"name": "renamed"}))),
    ("delete-key", |it| it.delete(KEY)),
];

/// The same for an X.509 key, whose name is `certified`.
const GATED_X509: &[(&str, Attempt)] = &[
    ("sign-ima", |it| it.upload("/sign/ima?key=certified", sample_rpm())),
    ("sign-module", |it| it.upload("/sign/module?key=certified", sample_module())),
    ("sign-pe", |it| it.upload("/sign/pe?key=certified", sample_program())),
    ("sign-image", |it| it.upload("/sign/image?key=certified", image_request("app"))),
    ("request-key-certificate", |it| {
        it.post(&format!("{X509_KEY}/certificate-request"), json!({}))
    }),
    ("set-key-certificates", |it| {
        let certificate = it.get("/keys/certified.crt").text();
        it.put(&format!("{X509_KEY}/certificate"), json!({"certificate": certificate}))
    }),
];

/// The others, under the reason why they need no gate.
const UNGATED: &[(&str, &str)] = &[
    (
        "It reads, and opens no private key",
        "authenticate check-certificate check-ready check-signing export-audit export-authors
         find-signer get-approval get-audit-checkpoint get-certificate get-grant get-invite get-key
         get-key-certificates
         get-key-guards get-metrics get-overview get-public-key get-published-keys get-revocation
         get-revocation-certificate get-rules get-second-factor get-status get-token get-user
         get-webhook get-workload list-approval-files list-approvals list-audit list-certificates
         list-crls list-deleted-keys list-hsms list-invites list-key-grants list-keys list-members
         list-pending-servers list-personal-tokens list-sessions list-signing-keys list-tokens
         list-unattended-cas list-user-grants list-users list-workloads refuse-upload try-rules verify-audit",
    ),
    (
        "It only stops something",
        "delete-webhook delete-workload freeze-key reject revoke-grant revoke-invite revoke-token
         stop-unattended",
    ),
    (
        "It gives or changes a way to ask, and what is then asked passes the gate",
        "accept-grant-invite change-passphrase choose-unattended-cas create-grant-invite create-token
         create-workload exchange-id-token grant replace-passphrase set-hsm-pin set-key-admin
         set-workload-keys start-unattended",
    ),
    (
        "It works the gate itself, with a key admin's passphrase",
        "admit-member approve replace-rules set-rules set-webhook unfreeze-key",
    ),
    ("It must work on a frozen key. It freezes the key itself, and waits for approval", "revoke-key"),
    (
        "It takes only a free name. Freeing one is gated, and the old key's users are told",
        "create-key undelete-key",
    ),
    (
        "It concerns accounts or certificates, and no key",
        "accept-user-invite add-certificates begin-second-factor change-password
         confirm-second-factor create-personal-token create-user create-user-invite decide-server
         delete-user remove-certificate remove-crl remove-second-factor require-second-factor
         reset-second-factor revoke-personal-token set-revocation set-up sign-in sign-out
         update-certificate update-user",
    ),
];

#[test]
fn every_operation_says_whether_it_passes_the_gate() {
    let ungated = UNGATED.iter().flat_map(|(_, names)| names.split_whitespace());
    let said: Vec<_> =
        GATED.iter().chain(GATED_X509).map(|(name, _)| *name).chain(ungated).collect();
    let (once, known) = (BTreeSet::from_iter(said.clone()), Vault::operations().collect());
    assert_eq!(said.len(), once.len(), "an operation is listed twice");
    let unsaid: Vec<_> = once.symmetric_difference(&known).collect();
    assert!(unsaid.is_empty(), "put these in GATED or UNGATED, or take them out: {unsaid:?}");
}

#[test]
fn a_frozen_key_refuses_each_gated_operation_and_a_two_person_key_makes_it_wait() {
    let site = Site::start();
    add_exportable_key(&site, "gated");
    add_x509_key(&site, "certified", "rsa2048");
    site.add_user("approver");
    let (admin, published) = (site.unlocked("admin"), site.public_key("gated"));
    for (name, key, gated) in [("gated", KEY, GATED), ("certified", X509_KEY, GATED_X509)] {
        site.grant(name, "approver", true);
        admin.put(&format!("{key}/frozen"), json!({})).ok();
        for (name, attempt) in gated {
            assert_eq!(attempt(&admin).json()["code"], "key_frozen", "{name}");
        }
        admin.delete(&format!("{key}/frozen")).ok();

        let rules = json!({"passphrase": passphrase("admin"), "approvals": 1});
        site.admin().put(&format!("{key}/rules"), rules).ok();
        // A key that signs anything else refuses IMA, so that one comes last.
        let (ima, others): (Vec<_>, Vec<(&str, Attempt)>) =
            gated.iter().copied().partition(|(it, _)| *it == "sign-ima");
        others.iter().for_each(|(_, attempt)| drop(waits(attempt(&admin))));
        for (name, attempt) in ima {
            admin.put(&format!("{key}/rules"), json!({"approvals": 1, "operations": [name]})).ok();
            waits(attempt(&admin));
        }
    }
    assert_eq!((site.signatures(), site.public_key("gated")), (0, published));
}
