//! What holds for every kind of signature, whichever kinds the list has.

mod ima;
mod modules;
mod pe;
mod post_quantum;
mod two_keys;

use chancery::{protocol::ops::signing::SignOperation, vault::Vault};
use serde_json::json;

use crate::support::{
    modules::sample_module,
    ostree::sample_commit,
    packages::sample_rpm,
    programs::sample_program,
    registry::image_request,
    site::{RULES, Site, signed, waits},
    tools::{chancery, succeed},
    visitor::Visitor,
};

fn word(operation: SignOperation) -> &'static str {
    operation.name().strip_prefix("sign-").unwrap()
}

/// Something that the kind signs.
fn sample(operation: SignOperation) -> Vec<u8> {
    match operation {
        SignOperation::SignRpm | SignOperation::SignIma => sample_rpm(),
        SignOperation::SignModule => sample_module(),
        SignOperation::SignPe => sample_program(),
        SignOperation::SignImage | SignOperation::SignContainer => image_request("app"),
        SignOperation::SignOstree => sample_commit(),
        _ => b"Origin: example\n".into(),
    }
}

/// A site for each format of key, with the kinds that its `release` signs. Its token names them all.
fn sites() -> Vec<(Site, Vec<SignOperation>)> {
    let is_x509 = |it: &SignOperation| ["ima", "pe", "module", "image"].contains(&word(*it));
    let (x509, open_pgp): (Vec<_>, Vec<_>) = SignOperation::ALL.into_iter().partition(is_x509);
    let mut site = Site::start();
    let token = json!({"name": "all", "operations": open_pgp});
    let token =
        site.unlocked("admin").post("/api/v1/keys/release/tokens", token).ok().string("token");
    site.ci = site.anonymous().bearer(&token);
    vec![(site, open_pgp), (Site::x509("rsa2048"), x509)]
}

fn route(operation: SignOperation) -> String {
    format!("/sign/{}?key=release", word(operation))
}

#[test]
fn every_kind_has_its_operation_route_command_and_place_in_the_forms() {
    for (site, operations) in sites() {
        let admin = Visitor::signed_in(&site, "admin");
        let forms = ["/tokens/new", "/key/release/rules"].map(|page| admin.get(page).ok().text());
        let helps = [["token", "create", "--help"], ["rules", "set", "--help"]]
            .map(|arguments| succeed(chancery().args(arguments)));
        for operation in operations {
            let name = operation.name();
            assert_eq!(json!(operation), name);
            assert_eq!(Vault::operations().filter(|known| *known == name).count(), 1);
            let route =
                &chancery::web::api::document()["paths"][format!("/sign/{}", word(operation))];
            assert_eq!(route["post"]["operationId"], name.replace('-', "_"));

            let help = succeed(chancery().args(["sign", word(operation), "--help"]));
            let parameters = route["post"]["parameters"].as_array().unwrap();
            for parameter in parameters.iter().filter(|parameter| parameter["in"] == "query") {
                let flag = format!("--{}", parameter["name"].as_str().unwrap().replace('_', "-"));
                assert!(help.contains(&flag), "{name} lacks {flag}");
            }
            assert!(forms.iter().all(|form| form.contains(&format!("value=\"{name}\""))), "{name}");
            assert!(helps.iter().all(|help| help.contains(name)), "{name}");
        }
    }
}

#[test]
fn every_kind_has_its_row_in_the_manual() {
    let page = include_str!("../../../docs/what-it-signs.md");
    for name in SignOperation::ALL.map(SignOperation::name) {
        let is_its_row = |line: &str| line.starts_with('|') && line.contains(&format!("`{name}`"));
        assert!(page.lines().any(is_its_row), "{name}");
    }
}

#[test]
fn every_kind_waits_for_approval_and_is_then_counted_and_seen_by_a_trial_of_rules() {
    for (site, mut operations) in sites() {
        let site = site.and_approver();
        operations.sort_by_key(|operation| *operation == SignOperation::SignIma);
        for operation in operations {
            let (name, input) = (operation.name(), sample(operation));
            if operation == SignOperation::SignIma {
                // Its signatures could pass for those of the key's other kinds.
                assert_eq!(site.ci.upload(&route(operation), &input).string("field"), "approvals");
                site.set_rules(json!({"approvals": 1, "operations": [name]}));
            }
            let id = waits(site.ci.upload(&route(operation), &input));
            let files = site.admin().get(&format!("/api/v1/approvals/{id}/files")).items();
            site.approve("approver", &id, 1).ok();
            signed(site.ci.upload(&route(operation), &input));

            let row = &site.audit(&format!("action={name}&outcome=ok"))[0];
            let is_image = ["image", "container"].contains(&word(operation));
            let subject = if is_image { b"manifest" } else { &input[..] };
            assert_eq!(row["sha256"], hex::encode(openssl::sha::sha256(subject)));
            let by_content = is_image || ["rpm", "ima", "pe"].contains(&word(operation));
            let digest = if by_content { "content_sha256" } else { "sha256" };
            assert_eq!((&files[0]["operation"], &files[0]["sha256"]), (&json!(name), &row[digest]));
            let metrics = site.anonymous().get("/metrics").ok().text();
            let counter = format!("signatures_total{{key=\"release\",operation=\"{name}\"");
            assert!(metrics.contains(&counter), "{metrics}");
            let trials = site.admin().post(&format!("{RULES}/try"), json!({})).ok().text();
            assert!(trials.contains(name), "{trials}");
        }
    }
}

#[test]
fn every_route_names_the_parameter_that_it_cannot_take() {
    let site = Site::start();
    for operation in SignOperation::ALL {
        let path = format!("/sign/{}", word(operation));
        for (query, field) in
            [("", "key"), ("key=no/such", "key"), ("key=release&extra=1", "extra")]
        {
            let reply = site.ci.upload(&format!("{path}?{query}"), sample(operation));
            assert_eq!((reply.status, reply.string("field").as_str()), (422, field), "{query}");
        }
        let twice = site.ci.upload(&format!("{path}?key=release&key=other"), sample(operation));
        assert!(twice.refused(422, "invalid_input").contains("duplicate field `key`"));
    }
    let reply = site.ci.upload("/sign/data?key=release&armor=a-secret", "data");
    assert_eq!(reply.string("field"), "armor");
    assert!(!reply.refused(422, "invalid_input").contains("a-secret"));
    assert_eq!(site.signatures(), 0);
}

#[test]
fn nobody_is_asked_to_approve_a_text_that_cannot_be_signed() {
    let site = Site::with_approver();
    let line = "x".repeat(chancery::openpgp::MAX_LINE + 1);
    site.ci.upload(&route(SignOperation::SignText), line).refused(422, "invalid_input");
    assert!(site.admin().get("/api/v1/approvals").items().is_empty());
}
