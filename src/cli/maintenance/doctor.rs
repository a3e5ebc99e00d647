//! `chancery doctor`: takes the settings of `serve`, and says what would go wrong with them. It
//! changes nothing, so it can run beside the server.

use std::{fs, io::ErrorKind, net::TcpListener, os::unix::fs::PermissionsExt, path::Path};

use rustix::fs::{Access, access, statvfs};

use crate::{
    adapter::{Adapter, Remote},
    cli::{Failure, Outcome, block_on, server::serve::Serve, terminal::show},
    protocol::{Caller, Time, ops::status::GetStatus},
    trust::{Identity, Purpose, Verifier, When, printable},
    vault::{
        checkup::{
            self, Finding,
            Finding::{Fault, Good, Warning},
        },
        db::{files, migrate::COPY_SUFFIX},
    },
    web,
};

const MIB: u64 = 1024 * 1024;
const ENOUGH_SPACE: u64 = 1024 * MIB;

#[derive(clap::Args)]
pub struct Doctor {
    #[command(flatten)]
    serve: Serve,
}

impl Doctor {
    pub fn run(self) -> Outcome {
        let found = block_on(async { Ok(examine(self.serve).await) })?;
        for finding in &found {
            let (mark, text) = match finding {
                Good(text) => ("ok", text),
                Warning(text) => ("warning", text),
                Fault(text) => ("FAULT", text),
            };
            show::line(&format!("{mark:<8} {}", printable(text)))?;
        }
        let sound = !found.iter().any(|finding| matches!(finding, Fault(_)));
        sound.then_some(()).ok_or(Failure::Reported)
    }
}

async fn examine(Serve { http, tier, storage, .. }: Serve) -> Vec<Finding> {
    let mut found = vec![match TcpListener::bind(http.listen) {
        Ok(_) => Good(format!("{} is free to listen on.", http.listen)),
        Err(cause) if cause.kind() == ErrorKind::AddrInUse => {
            Warning(format!("{} is in use. That is right only if the server runs.", http.listen))
        }
        Err(cause) => Fault(format!("Cannot listen on {}: {cause}.", http.listen)),
    }];
    let has_public_url = http.public_url.is_some();
    match http.rehearse(storage.data_dir.as_path().into()).await {
        Ok(settings) => web_side(&settings, has_public_url, &mut found),
        Err(failure) => found.push(fault(failure)),
    }
    data_dir(&storage.data_dir, &mut found);
    match (tier.client(storage.data_dir.as_path().into()), storage.location()) {
        (Ok(Some(client)), _) => {
            let status =
                Adapter::new(Remote::new(client)).call(&Caller::default(), GetStatus {}).await;
            let answers = |_| Good("The vault answers through the bridge.".into());
            let silent = |error| {
                Warning(format!(
                    "No Chancery vault answers, which is right only in front of Sigul. {error}"
                ))
            };
            found.push(status.map_or_else(silent, answers));
        }
        (Ok(None), Ok(location)) => found.extend(checkup::database(&location).await),
        (Err(failure), _) | (_, Err(failure)) => found.push(fault(failure)),
    }
    found
}

fn web_side(settings: &web::Settings, has_public_url: bool, found: &mut Vec<Finding>) {
    let url = &settings.public_url;
    match &settings.identity {
        Some(identity) => {
            let host = url.host_str().filter(|_| has_public_url);
            found.push(certificate(&identity.current(), host));
        }
        None if url.scheme() == "https" && settings.trusted_proxies.is_empty() => {
            let cost = "all callers share its address in the audit log and in the guess limits";
            found.push(Warning(format!("Name the proxy with --trusted-proxy, or {cost}.")));
        }
        None => {}
    }
    if !has_public_url && !settings.trusted_proxies.is_empty() {
        found.push(Warning("Behind a proxy, links and cookies need --public-url.".into()));
    }
}

/// Its CA is the clients' to trust, so the certificate is judged as its own anchor.
fn certificate(identity: &Identity, host: Option<&str>) -> Finding {
    let (leaf, end) = (identity.leaf(), Time::from_unix(identity.leaf().not_after()));
    let host = host.map(|host| host.trim_matches(['[', ']']).to_owned());
    let purpose = host.map_or(Purpose::Any, Purpose::Server);
    let verdict = Verifier::new(vec![leaf.clone()])
        .map(|verifier| verifier.verify_offline(identity.chain(), &purpose, When::Now).accepted());
    match verdict {
        Err(error) => Fault(error.to_string()),
        Ok(Err(rejected)) => Fault(format!("Clients will refuse the TLS certificate: {rejected}")),
        Ok(Ok(_)) if end < Time::now().plus(checkup::NOTICE) => {
            Warning(format!("The TLS certificate expires at {end}. Renew it."))
        }
        Ok(Ok(_)) => Good(format!("The TLS certificate fits its key, and lasts until {end}.")),
    }
}

fn data_dir(dir: &Path, found: &mut Vec<Finding>) {
    let mut nearest = dir;
    while !nearest.exists() && nearest != files::parent(nearest) {
        nearest = files::parent(nearest);
    }
    let shown = nearest.display();
    if !nearest.is_dir() || access(nearest, Access::WRITE_OK | Access::EXEC_OK).is_err() {
        return found.push(Fault(format!("{shown} is not a directory that this user can write.")));
    }
    let free = statvfs(nearest).map_or(0, |disk| disk.f_bavail.saturating_mul(disk.f_frsize));
    let space = format!("{shown} is writable, with {} MiB free", free / MIB);
    found.push(match free {
        ENOUGH_SPACE.. => Good(format!("{space}.")),
        _ => Warning(format!("{space}. Signing stops when the disk is full.")),
    });
    for entry in fs::read_dir(dir).into_iter().flatten().flatten() {
        let (name, path) = (entry.file_name().to_string_lossy().into_owned(), entry.path());
        if name.contains(COPY_SUFFIX) || name.ends_with(files::MOVED) {
            let fix = "It still holds what was revoked since. Delete it once all is well";
            found.push(Warning(format!("{} is an old copy. {fix}.", path.display())));
        } else if entry
            .metadata()
            .is_ok_and(|it| it.is_file() && it.permissions().mode() & 0o007 != 0)
        {
            found
                .push(Warning(format!("{} is open to other users. chmod 600 it.", path.display())));
        }
    }
}

fn fault(failure: Failure) -> Finding {
    match failure {
        Failure::Usage(message) | Failure::Failed(message) => Fault(message),
        Failure::Reported => Fault("See above.".into()),
    }
}
