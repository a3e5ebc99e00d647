//! A user's authenticator app, played by `oathtool`.

use serde_json::json;

use super::{
    server::{Server, password},
    tools::{succeed, tool},
};

/// What `oathtool` makes of a secret, this many time steps from now.
pub fn code(secret: &str, steps: i64) -> String {
    let now = format!("@{}", chancery::trust::time::now() + 30 * steps);
    let printed = succeed(tool("oathtool").args(["--totp", "--base32", "--now", &now, secret]));
    printed.trim().to_owned()
}

/// Sets up a user's second factor with the current code. Returns its secret and recovery codes.
pub fn enrol(server: &Server, user: &str) -> (String, Vec<String>) {
    let (caller, path) = (server.user(user), "/api/v1/account/second-factor");
    let secret = caller.post(path, json!({"password": password(user)})).ok().string("secret");
    let confirm = json!({"secret": secret, "code": code(&secret, 0)});
    let confirmed = caller.post(&format!("{path}/confirm"), confirm).ok().json();
    (secret, serde_json::from_value(confirmed["recovery_codes"].clone()).unwrap())
}
