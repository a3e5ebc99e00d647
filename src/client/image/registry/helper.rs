//! Asking one of docker's credential helpers for a login.

use std::{
    env,
    io::{self, Write},
    process::{Command, Output, Stdio},
};

use serde::Deserialize;
use zeroize::Zeroizing;

use super::logins::Login;
use crate::{
    client::{Error, Result},
    protocol::Secret,
};

const NOT_FOUND: &[u8] = b"credentials not found in native keychain";

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct Answer {
    username: String,
    secret: Secret,
}

pub(super) fn ask(name: &str, server: &str) -> Result<Option<Login>> {
    let program = format!("docker-credential-{name}");
    let fault = |cause: &str| Error::Registry(format!("the credential helper {program} {cause}"));
    if name.contains('/') {
        return Err(fault("must be a program on the PATH"));
    }
    let Output { status, stdout, .. } =
        run(&program, server).map_err(|error| fault(&format!("cannot be run: {error}")))?;
    let stdout = Zeroizing::new(stdout);
    if stdout.trim_ascii() == NOT_FOUND {
        return Ok(None);
    }
    // What it printed could be a secret.
    let answer = serde_json::from_slice(&stdout).ok().filter(|_| status.success());
    let failed = || fault(&format!("failed; to see why, run `echo {server} | {program} get`"));
    let Answer { username, secret } = answer.ok_or_else(failed)?;
    Ok(match username.as_str() {
        _ if secret.expose().is_empty() => None,
        "<token>" => Some(Login::IdentityToken(secret)),
        user => Some(Login::password(user, &secret)),
    })
}

fn run(program: &str, server: &str) -> io::Result<Output> {
    let mut command = Command::new(program);
    for (name, _) in env::vars_os() {
        if name.as_encoded_bytes().starts_with(b"CHANCERY_") {
            command.env_remove(name);
        }
    }
    let mut child = command.arg("get").stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?;
    // A helper with one login for everything need not read this.
    let _ = child.stdin.take().map(|mut input| input.write_all(server.as_bytes()));
    child.wait_with_output()
}
