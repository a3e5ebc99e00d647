//! Checks that a package is the one the client asked for, since the bridge may have supplied it.

use std::io;

use openssl::hash::{Hasher, MessageDigest};

use super::asking::{Asking, Reply};
use crate::{
    formats::rpm::Head,
    protocol::{
        self, Payload,
        wire::{Fields, Refusal, Version, status},
    },
};

const NEVRA: [&str; 5] = ["rpm-name", "rpm-epoch", "rpm-version", "rpm-release", "rpm-arch"];

/// `vouched` says that the client has authenticated these very bytes. Returns where the main header
/// starts.
pub async fn check(asking: &Asking, about: &Fields, package: Payload, vouched: bool) -> Reply<u64> {
    let version = asking.request.version;
    let md5 = about.get("rpm-sigmd5");
    // Version 0 has no digest for a package that the bridge fetches: its full name must do.
    let named = version == Version::Zero && NEVRA.iter().all(|field| about.get(field).is_some());
    if !vouched && md5.is_none() && !named {
        return Err(unauthenticated(
            "nothing vouches for the package; send its SHA-512, or `rpm-sigmd5` for one from Koji",
        ));
    }
    let wants_md5 = md5.is_some();
    let (head, actual_md5) = asking.examine(package, move |it| read(it, wants_md5)).await?;
    let found = head.package();
    let epoch = found.epoch.map(|epoch| epoch.to_string()).unwrap_or_default();
    let actual = [&found.name, &epoch, &found.version, &found.release, &found.arch];
    for (field, actual) in NEVRA.into_iter().zip(actual) {
        // rpm itself takes no epoch as epoch 0.
        let same = |asked: &[u8]| {
            asked == actual.as_bytes()
                || (field == "rpm-epoch" && asked == b"0" && epoch.is_empty())
        };
        if about.get(field).is_some_and(|asked| !same(asked)) {
            let nevra = found.nevra();
            return Err(unauthenticated(format!("`{field}` does not fit the package, {nevra}")));
        }
    }
    if md5 != actual_md5.as_deref() {
        return Err(unauthenticated(format!("`rpm-sigmd5` does not fit {}", found.nevra())));
    }
    Ok(head.main_header_offset() as u64)
}

/// The MD5 is computed, because the tag that states it is whatever the bridge made it.
fn read(mut package: Payload, wants_md5: bool) -> protocol::Result<(Head, Option<Vec<u8>>)> {
    let head = Head::read(&mut package)?;
    if !wants_md5 {
        return Ok((head, None));
    }
    let mut md5 = Hasher::new(MessageDigest::md5())?;
    md5.update(head.main_header())?;
    io::copy(&mut package, &mut md5)?;
    Ok((head, Some(md5.finish()?.to_vec())))
}

fn unauthenticated(message: impl Into<String>) -> Refusal {
    Refusal::new(status::UNAUTHENTICATED_RPM, message)
}
