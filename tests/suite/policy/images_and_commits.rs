//! What rules and approvers see of container images and ostree commits.

use chancery::formats::image::{Claim, Digest, Form};
use serde_json::json;

use crate::formats::craft::Parts;
use crate::support::{
    http::Reply,
    ostree::{Ostree, sample_commit},
    packages::sample_rpm,
    registry::image_request,
    signing::DATA,
    site::{RPM, RULES, Site, TEXT, signed, waits},
};

const CONTAINER: &str = "/sign/container?key=release";
const OSTREE: &str = "/sign/ostree?key=release";

#[track_caller]
fn refused_by(rule: &str, reply: Reply) -> String {
    assert_eq!(reply.string("field"), rule);
    reply.refused(403, "rule_refused")
}

#[test]
fn a_rule_sees_an_images_whole_repository_and_an_approval_holds_for_one_name_and_digest() {
    let site = Site::start();
    site.ci.upload(CONTAINER, image_request("app:1")).refused(403, "forbidden");
    let (admin, name) = (site.unlocked("admin"), "docker.io/library/app:1");
    let claim = Claim::from_request(&image_request(name)).unwrap();
    let payload = claim.payload(Form::SimpleSigning, std::time::UNIX_EPOCH).unwrap();
    let payload = String::from_utf8(payload).unwrap();
    signed(site.ci.upload(DATA, &payload));
    admin.upload(CONTAINER, &payload).refused(422, "invalid_input");

    site.set_rules(json!({"image_repositories": ["docker.io/library/*"]}));
    signed(admin.upload(CONTAINER, image_request("index.docker.io/app:1")));
    let row = &site.audit(&format!("digest={}", claim.digest().hex()))[0];
    assert_eq!(row["target"], format!("{name}@{}", claim.digest()));
    let refusal = refused_by("image_repositories", admin.upload(CONTAINER, image_request("x/app")));
    assert!(refusal.contains("\"docker.io/x/app\""), "{refusal}");
    let respelt = " \n".repeat(9000) + &payload.replace("{\"critical", "{ \"\\u0063ritical");
    for (route, data) in [(DATA, &payload), (DATA, &respelt), (TEXT, &payload)] {
        refused_by("image_repositories", site.ci.upload(route, data));
    }
    signed(site.ci.upload(DATA, r#"{"name": "critical"}"#));

    let site = site.and_approver();
    let id = waits(admin.upload(CONTAINER, image_request(name)));
    let files = site.admin().get(&format!("/api/v1/approvals/{id}/files")).items();
    assert_eq!(files[0]["description"], row["target"]);
    site.approve("approver", &id, 1).ok();
    waits(admin.upload(CONTAINER, image_request("app:2")));
    waits(admin.upload(CONTAINER, Claim::new(claim.reference(), Digest::of(b"other")).request()));
    signed(admin.upload(CONTAINER, image_request("app:1")));
}

#[test]
fn every_ref_that_a_commit_is_bound_to_must_pass_and_data_is_no_way_round() {
    let site = Site::start();
    let (admin, repository) = (site.unlocked("admin"), Ostree::init(&site.dir().join("repo")));
    let two = repository.object(&["--branch=os/stable", "--bind-ref=other/beta"]);
    let unbound = repository.object(&["--branch=os/stable", "--no-bindings"]);
    site.ci.upload(OSTREE, &two).refused(403, "forbidden");
    signed(site.ci.upload(DATA, &two));
    assert!(admin.upload(OSTREE, "text").refused(422, "invalid_input").contains(".commit file"));

    let rules = json!({"ostree_refs": ["os/*"]});
    let tried = site.admin().post(&format!("{RULES}/try"), rules.clone()).ok().text();
    assert!(tried.contains("rule ostree_refs"), "{tried}");
    site.set_rules(rules);
    signed(admin.upload(OSTREE, sample_commit()));
    let checksum = Digest::of(&sample_commit()).hex();
    let row = &site.audit(&format!("digest={checksum}"))[0];
    assert_eq!(row["target"], format!("Commit {checksum} for os/stable, version 1.0: First"));
    assert!(refused_by("ostree_refs", admin.upload(OSTREE, &two)).contains("\"other/beta\""));
    assert!(refused_by("ostree_refs", admin.upload(OSTREE, &unbound)).contains("\"\""));
    assert!(refused_by("ostree_refs", site.ci.upload(DATA, &two)).contains("sign-ostree"));
    signed(site.ci.upload(DATA, &two[1..]));

    // A package whose signed bytes end as a commit does: a time, two checksums and six offsets.
    let mut package = Parts::of(&sample_rpm()).old();
    let header = package.main_header().len();
    let body_end = (header + 1).next_multiple_of(8);
    package.payload = vec![0; body_end + 72 - header];
    let offsets = [body_end + 40, body_end, 0, 0, 0, 0];
    package.payload.extend(offsets.into_iter().flat_map(|offset| (offset as u16).to_le_bytes()));
    refused_by("ostree_refs", site.ci.upload(RPM, package.build()));
    signed(site.ci.upload(RPM, sample_rpm()));
}
