//! The files that libpq reads besides the URL: services and passwords.

use std::{env, fs, os::unix::fs::PermissionsExt, path::Path};

use zeroize::Zeroizing;

use super::parameters::wrong;
use crate::protocol::Result;

/// Where PostgreSQL's builds put their socket.
pub const SOCKET_DIRS: [&str; 4] =
    ["/var/run/postgresql", "/run/postgresql", "/private/tmp", "/tmp"];

pub fn in_home(name: &str) -> Option<String> {
    env::home_dir()?.join(name).into_os_string().into_string().ok()
}

/// The parameters under `[name]`, in the user's service file or else the system's.
pub fn service(name: &str) -> Result<Vec<(String, String)>> {
    let own = env::var("PGSERVICEFILE").ok().or_else(|| in_home(".pg_service.conf"));
    let system = env::var("PGSYSCONFDIR").unwrap_or_else(|_| "/etc/postgresql-common".into());
    let heading = format!("[{name}]");
    for file in own.into_iter().chain([format!("{system}/pg_service.conf")]) {
        let text = Zeroizing::new(fs::read_to_string(file).unwrap_or_default());
        let mut lines =
            text.lines().map(str::trim).filter(|it| !it.is_empty() && !it.starts_with('#'));
        if lines.any(|line| line.starts_with(&heading)) {
            let pair = |line: &str| line.split_once('=').map(|(a, b)| (a.to_owned(), b.to_owned()));
            let pairs: Option<_> = lines.take_while(|it| !it.starts_with('[')).map(pair).collect();
            return pairs.ok_or_else(|| wrong("service", "has a line that is not NAME=VALUE"));
        }
    }
    Err(wrong("service", "is in no service file. Check it, and PGSERVICEFILE"))
}

/// The password in the first line that fits a host, a port, a database and a user.
pub fn password(file: &str, wanted: [&str; 4]) -> Option<Zeroizing<String>> {
    if is_open_to_others(file) {
        return None;
    }
    let bytes = Zeroizing::new(fs::read(file).ok()?);
    String::from_utf8_lossy(&bytes).lines().filter(|line| !line.starts_with('#')).find_map(|line| {
        let mut fields = fields(line).into_iter();
        let fits = |wanted: &&str| fields.next().is_some_and(|it| *it == "*" || *it == *wanted);
        wanted.iter().all(fits).then(|| fields.next())?
    })
}

pub fn is_open_to_others(file: &str) -> bool {
    Path::new(file).metadata().is_ok_and(|it| it.permissions().mode() & 0o077 != 0)
}

/// Colons separate them, and a backslash escapes the next character.
fn fields(line: &str) -> Vec<Zeroizing<String>> {
    let (mut fields, mut field, mut rest) =
        (Vec::new(), Zeroizing::new(String::new()), line.chars());
    while let Some(next) = rest.next() {
        match next {
            ':' => fields.push(std::mem::take(&mut field)),
            '\\' => field.push(rest.next().unwrap_or(next)),
            _ => field.push(next),
        }
    }
    fields.push(field);
    fields
}
