//! `chancery bridge-certs`: a CA, and a directory of certificates for each part and each user.
//! It never replaces a file, so running it again only adds what is missing.

mod issue;

use std::{
    fs::{self, DirBuilder, OpenOptions},
    io::Write,
    os::unix::fs::{DirBuilderExt, OpenOptionsExt},
    path::{Path, PathBuf},
};

use issue::{Role, issue};

use super::peer::{CA, CERTIFICATE, KEY};
use crate::{
    cli::{Failure, Outcome},
    protocol::{
        UserName,
        wire::{CLIENT_PORT, VAULT_NAME, VAULT_PORT, tls::server_name},
    },
    trust::Identity,
};

const WEB_NAME: &str = "chancery-web";
const CA_DAYS: u32 = 7300;

#[derive(clap::Args)]
pub struct Options {
    /// Where to write. It gets ca/, bridge/, vault/, web/ and users/NAME/.
    dir: PathBuf,
    /// A name or address by which the others reach the bridge. Repeat it for several.
    #[arg(long = "host", value_name = "HOST", value_parser = host)]
    hosts: Vec<String>,
    /// Also make a client certificate for this user. Repeat it for several.
    #[arg(long = "user", value_name = "NAME")]
    users: Vec<UserName>,
    /// How long the new certificates last.
    #[arg(long, default_value_t = 1095, value_parser = clap::value_parser!(u32).range(1..=7300))]
    days: u32,
}

pub fn run(Options { dir, hosts, users, days }: Options) -> Outcome {
    let bridge = dir.join("bridge");
    if bridge.exists() != hosts.is_empty() {
        return Err(Failure::Usage(match hosts.is_empty() {
            true => "give --host: the name by which the others reach the bridge".into(),
            false => format!("{} exists; leave --host out, or delete it first", bridge.display()),
        }));
    }
    if users.iter().any(|user| [VAULT_NAME, WEB_NAME].contains(&user.as_str())) {
        return Err(Failure::Usage(format!("{VAULT_NAME} and {WEB_NAME} are not users' names")));
    }
    let ca = authority(&dir.join("ca"))?;
    let mut parts = vec![
        (bridge, "chancery-bridge", Role::Bridge(&hosts)),
        (dir.join("vault"), VAULT_NAME, Role::Vault),
        (dir.join("web"), WEB_NAME, Role::Client),
    ];
    for user in users.iter().map(UserName::as_str) {
        parts.push((dir.join("users").join(user), user, Role::Client));
    }
    for (dir, name, role) in parts {
        if !dir.exists() {
            save(&dir, &issue(name, role, days, Some(&ca))?, &ca)?;
        }
    }
    if let Some(host) = hosts.first() {
        let host = if host.contains(':') { format!("[{host}]") } else { host.clone() };
        let dir = dir.display();
        println!(
            "\nCopy each part its own directory, and keep {dir}/ca offline. Then run:\n  \
             chancery bridge --peer-certs {dir}/bridge --client-listen 0.0.0.0:{CLIENT_PORT} --vault-listen 0.0.0.0:{VAULT_PORT}\n  \
             chancery vault --peer-certs {dir}/vault --bridge {host}:{VAULT_PORT} --web-tier {WEB_NAME}\n  \
             chancery serve --peer-certs {dir}/web --bridge {host}:{CLIENT_PORT}"
        );
    }
    Ok(())
}

fn authority(dir: &Path) -> Outcome<Identity> {
    if dir.exists() {
        return Ok(Identity::load_asking(&dir.join(CERTIFICATE), Some(&dir.join(KEY)), None)?);
    }
    if dir.with_file_name("vault").exists() {
        let dir = dir.display();
        return Err(Failure::Failed(format!("{dir} is missing; put the CA back to issue with it")));
    }
    let ca = issue("Chancery bridge CA", Role::Authority, CA_DAYS, None)?;
    save(dir, &ca, &ca)?;
    Ok(ca)
}

/// The directory appears whole or not at all.
fn save(dir: &Path, identity: &Identity, ca: &Identity) -> Outcome {
    let key = zeroize::Zeroizing::new(identity.key().private_key_to_pem_pkcs8()?);
    let (certificate, ca) = (identity.leaf().pem(), ca.leaf().pem());
    let write = || {
        let parent = dir.parent().unwrap_or(dir);
        DirBuilder::new().recursive(true).create(parent)?;
        let partial = dir.with_added_extension("partial");
        DirBuilder::new().mode(0o700).create(&partial)?;
        for (name, bytes) in
            [(KEY, &key[..]), (CERTIFICATE, certificate.as_bytes()), (CA, ca.as_bytes())]
        {
            let mut file = OpenOptions::new()
                .write(true)
                .create_new(true)
                .mode(0o600)
                .open(partial.join(name))?;
            file.write_all(bytes)?;
            file.sync_all()?;
        }
        fs::rename(partial, dir)
    };
    write().map_err(|error| Failure::Failed(format!("{}: {error}", dir.display())))?;
    println!("made {}", dir.display());
    Ok(())
}

fn host(text: &str) -> Result<String, String> {
    // With the vault's name in its certificate, a bridge could open the inner session itself.
    if text.trim_end_matches('.').eq_ignore_ascii_case(VAULT_NAME) {
        return Err("that is the vault's name; give the bridge's".into());
    }
    server_name(text).map(|_| text.to_owned()).map_err(|error| error.to_string())
}
