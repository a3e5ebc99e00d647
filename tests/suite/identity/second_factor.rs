//! TOTP, with codes from `oathtool`; recovery codes; and personal API tokens.

use serde_json::json;

use crate::support::{
    http::{Client, Reply},
    second_factor::{code, enrol},
    server::{Server, passphrase, password},
    signing::DATA,
    site::{Site, signed},
    tools::{printed, succeed},
};

const ACCOUNT: &str = "/api/v1/account";
const OWN: &str = "/api/v1/account/second-factor";

fn new_token(user: &Client, code: &str) -> Reply {
    user.header("chancery-code", code).post("/api/v1/account/tokens", json!({"name": "laptop"}))
}

#[test]
fn with_a_second_factor_a_personal_token_takes_the_passwords_place() {
    let site = Site::start();
    let (secret, _) = enrol(&site, "admin");
    site.admin().get(ACCOUNT).refused(401, "second_factor_required");
    site.unlocked("admin").upload(DATA, "x").refused(401, "second_factor_required");
    new_token(&site.admin(), "").refused(401, "second_factor_required");
    let next = code(&secret, 1);
    new_token(&site.anonymous().basic("admin", "wrong"), &next).refused(401, "unauthenticated");
    let made = new_token(&site.admin(), &format!("{} {}", &next[..3], &next[3..])).ok();
    assert!(
        new_token(&site.admin(), &next).refused(401, "second_factor_required").contains("used")
    );

    let token = made.string("token");
    let bearer = site.anonymous().bearer(&token);
    assert_eq!(bearer.get(ACCOUNT).json()["admin"], true);
    site.anonymous().basic("admin", &token).get("/api/v1/users").ok();
    site.anonymous().basic("other", &token).get(ACCOUNT).refused(401, "unauthenticated");
    bearer.upload(DATA, "x").refused(403, "passphrase_required");
    signed(bearer.passphrase(&passphrase("admin")).upload(DATA, "x"));
    signed(site.ci.upload(DATA, "x"));
    new_token(&bearer, "").refused(403, "forbidden");
    bearer.delete(&format!("/api/v1/account/tokens/{}", made.string("id"))).ok();
    bearer.get(ACCOUNT).refused(401, "unauthenticated");
}

#[test]
fn nothing_changes_until_a_right_code_confirms_the_seed() {
    let server = Server::start();
    let admin = server.admin();
    admin.post(OWN, json!({"password": "wrong"})).refused(403, "forbidden");
    let begun = admin.post(OWN, json!({"password": password("admin")})).ok();
    let secret = begun.string("secret");
    let uri = format!("otpauth://totp/Chancery:admin?secret={secret}&issuer=Chancery");
    assert_eq!(begun.string("uri"), uri);
    let confirm = |secret: &str, steps| {
        admin
            .post(&format!("{OWN}/confirm"), json!({"secret": secret, "code": code(secret, steps)}))
    };
    confirm(&secret, 10).refused(422, "invalid_input");
    confirm(&"A".repeat(32), 0).refused(404, "not_found");
    assert!(admin.get(OWN).json()["enrolled"].is_null());
}

#[test]
fn the_database_and_the_log_hold_no_seed_code_or_token() {
    let server = Server::start();
    let (secret, recovery) = enrol(&server, "admin");
    let token = new_token(&server.admin(), &recovery[0]).ok().string("token");
    let kept = server.dump(|_| true).concat() + &server.process.log();
    let plain = recovery.iter().flat_map(|code| [code.clone(), code.replace('-', "")]);
    for secret in plain.chain([secret, token.rsplit('_').next().unwrap().to_owned()]) {
        assert!(!kept.contains(&secret));
    }
}

#[test]
fn guessing_codes_slows_down_and_a_recovery_code_still_works_once() {
    let server = Server::start();
    let (secret, recovery) = enrol(&server, "admin");
    for steps in 10..15 {
        new_token(&server.admin(), &code(&secret, steps)).refused(401, "second_factor_required");
    }
    server.sql("UPDATE second_factors SET not_before = not_before + 600 WHERE not_before > 0");
    new_token(&server.admin(), &code(&secret, 1)).refused(429, "too_many_attempts");
    let token = new_token(&server.admin(), &recovery[3].to_uppercase()).ok().string("token");
    new_token(&server.admin(), &recovery[3]).refused(401, "second_factor_required");
    assert_eq!(server.anonymous().bearer(&token).get(OWN).json()["recovery_codes_left"], 9);
    new_token(&server.admin(), &code(&secret, 1)).ok();
}

#[test]
fn the_second_factor_outlives_a_changed_password_and_a_reset_one() {
    let server = Server::start();
    server.add_user("builder");
    let (secret, recovery) = enrol(&server, "builder");
    let token = new_token(&server.user("builder"), &recovery[0]).ok().string("token");
    let change = json!({"password": password("builder"), "new_password": "a changed one"});
    server.anonymous().bearer(&token).put("/api/v1/account/password", change).ok();
    new_token(&server.anonymous().basic("builder", "a changed one"), &code(&secret, 1)).ok();

    server.admin().patch("/api/v1/users/builder", json!({"password": "a reset one"})).ok();
    server.anonymous().bearer(&token).get(ACCOUNT).refused(401, "unauthenticated");
    server.sql("UPDATE second_factors SET last_step = 0");
    let builder = server.anonymous().basic("builder", "a reset one");
    builder.get(ACCOUNT).refused(401, "second_factor_required");
    let refusal = new_token(&builder, &code(&secret, 0)).refused(401, "second_factor_required");
    assert!(refusal.contains("recovery code"));
    new_token(&builder, &recovery[1]).ok();
    let token = new_token(&builder, &code(&secret, 0)).ok().string("token");

    let off = |code: &str| {
        let body = json!({"password": "a reset one", "code": code});
        server.anonymous().bearer(&token).json(reqwest::Method::DELETE, OWN, body)
    };
    off("000000x").refused(403, "forbidden");
    off(&recovery[2]).ok();
    builder.get(ACCOUNT).ok();
}

#[test]
fn a_user_of_whom_it_is_required_can_only_enrol() {
    let site = Site::start();
    let builder = site.add_member("builder", false);
    let earlier = site.anonymous().bearer(&new_token(&builder, "").ok().string("token"));
    let demand = "/api/v1/users/builder/second-factor";
    site.admin().put(demand, json!({"required": true})).ok();
    builder.upload(DATA, "x").refused(403, "enrolment_required");
    earlier.get("/api/v1/keys").refused(403, "enrolment_required");
    new_token(&builder, "").refused(403, "enrolment_required");
    let (_, recovery) = enrol(&site, "builder");
    let later = site.anonymous().bearer(&new_token(&builder, &recovery[0]).ok().string("token"));
    later.get("/api/v1/keys").ok();

    site.admin().delete(demand).ok();
    later.get("/api/v1/keys").refused(401, "unauthenticated");
    builder.get("/api/v1/keys").refused(403, "enrolment_required");
    site.admin().put(demand, json!({"required": false})).ok();
    builder.get("/api/v1/keys").ok();
    site.admin().put("/api/v1/second-factor", json!({"required": true})).ok();
    builder.get("/api/v1/keys").refused(403, "enrolment_required");
    signed(site.ci.upload(DATA, "x"));
}

#[test]
fn a_local_command_lets_a_locked_out_admin_back_in() {
    let server = Server::start();
    let (_, recovery) = enrol(&server, "admin");
    let token =
        server.anonymous().bearer(&new_token(&server.admin(), &recovery[0]).string("token"));
    for own in ["admin", "ADMIN"] {
        token.delete(&format!("/api/v1/users/{own}/second-factor")).refused(403, "forbidden");
    }
    let unknown = server.command().args(["recover", "user", "nobody"]).output().unwrap();
    assert!(printed(&unknown).contains("no user named nobody"));

    let mut recover = server.command();
    recover.args(["recover", "user", "admin", "--reset-password"]);
    succeed(recover.env("CHANCERY_NEW_PASSWORD", "a recovered one"));
    token.get(ACCOUNT).refused(401, "unauthenticated");
    let rows = server.anonymous().basic("admin", "a recovered one").get("/api/v1/audit").items();
    assert!(rows.iter().any(|row| row["action"] == "recover-user" && row["credential"] == "local"));
}

#[test]
fn personal_tokens_end_with_a_new_password_or_a_new_second_factor() {
    let server = Server::start();
    let token = || server.anonymous().bearer(&new_token(&server.admin(), "").ok().string("token"));
    let (earlier, same) = (token(), password("admin"));
    let change = json!({"password": same, "new_password": same});
    server.admin().put(&format!("{ACCOUNT}/password"), change).ok();
    earlier.get(ACCOUNT).refused(401, "unauthenticated");
    let earlier = token();
    enrol(&server, "admin");
    earlier.get(ACCOUNT).refused(401, "unauthenticated");
}
