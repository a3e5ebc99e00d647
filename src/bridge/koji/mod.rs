//! Fetches packages from Koji and imports their signatures. Every fault of the hub becomes a
//! refusal that names the call and the cause.

mod hub;
mod profile;
mod xmlrpc;

use std::{collections::HashMap, path::Path};

use base64::{Engine, prelude::BASE64_STANDARD};
use serde_json::{Value, json};
use tokio::sync::Mutex;

use crate::{
    formats::rpm::{self, Head},
    protocol::{
        self, Payload,
        budget::memory,
        wire::{Fields, Refusal, Space, Version, status},
    },
};
use hub::{Hub, Login};

/// A package's lead comes before its signature header, and is no part of what Koji keeps.
const LEAD: usize = 96;

/// The hubs by instance name. The default hub has none.
#[derive(Default)]
pub struct Hubs(HashMap<Option<String>, Hub>);

/// One request's dealings with one hub, on behalf of one client.
pub struct Errand<'a> {
    hub: Result<&'a Hub, Refusal>,
    client: &'a str,
    login: Mutex<Option<Login>>,
}

/// A package that Koji knows and that is on its way to be signed.
pub struct Target {
    id: Value,
    /// The lead and both headers. Large ones stay in their spool while the vault signs.
    head: Payload,
    main_header_offset: u64,
}

impl Hubs {
    /// Each entry is `FILE` or `INSTANCE=FILE`, where the file is a Koji client's configuration.
    pub fn read(entries: &[String]) -> Result<Self, String> {
        let mut hubs = HashMap::new();
        for entry in entries {
            let (instance, file) = match entry.split_once('=') {
                Some((instance, file)) if !instance.contains('/') => (Some(instance), file),
                _ => (None, entry.as_str()),
            };
            let hub = profile::read(Path::new(file)).map_err(|cause| format!("{file}: {cause}"))?;
            if hubs.insert(instance.map(str::to_owned), hub).is_some() {
                return Err(format!("{file}: two Koji hubs have one name; write INSTANCE=FILE"));
            }
        }
        Ok(Self(hubs))
    }

    pub(super) fn errand<'a>(&'a self, instance: Option<&str>, client: &'a str) -> Errand<'a> {
        let hub = self.0.get(&instance.map(str::to_owned)).ok_or_else(|| match instance {
            Some(instance) => fault(format!("no Koji instance is called {instance}")),
            None => fault(
                "no Koji hub is set (--koji); send the package itself, with import-signature false",
            ),
        });
        Errand { hub, client, login: Mutex::default() }
    }
}

impl Errand<'_> {
    /// The package that a request's fields name. The vault checks that it is that package.
    pub async fn fetch(&self, fields: &Fields, space: &Space) -> Result<Payload, Refusal> {
        let hub = self.hub.clone()?;
        let part = |name| fields.required_text(name, Version::One);
        let named =
            [part("rpm-name")?, part("rpm-version")?, part("rpm-release")?, part("rpm-arch")?];
        let rpm = self.find(named).await?;
        let [name, version, release, arch] = named;
        let file = format!("{name}-{version}-{release}.{arch}.rpm");
        let build = match rpm.get("build_id") {
            Some(id @ Value::Number(_)) => hub.call("getBuild", json!([id]), None).await?,
            _ => Value::Null,
        };
        let of_build = |member| {
            let text = build.get(member).and_then(Value::as_str);
            text.ok_or_else(|| fault(format!("{file} belongs to no build in Koji")))
        };
        let mut path = match of_build("volume_name") {
            Ok(volume) if volume != "DEFAULT" => vec!["vol", volume],
            _ => Vec::new(),
        };
        path.extend(["packages", of_build("name")?, of_build("version")?, of_build("release")?]);
        path.extend([arch, &file]);
        hub.download(&path, space).await
    }

    pub async fn target(&self, package: &Payload) -> Result<Target, Refusal> {
        let _room = memory::take_for_head(package).await?;
        let head = head_of(package.clone()).await?;
        let rpm::Package { name, version, release, arch, .. } = head.package();
        let rpm = self.find([name, version, release, arch]).await?;
        Ok(Target {
            id: rpm.get("id").cloned().unwrap_or_default(),
            head: package.first(head.bytes().len() as u64),
            main_header_offset: head.main_header_offset() as u64,
        })
    }

    /// `signed` is the signed package, or its signature header alone. If Koji has a signature by
    /// this key already, that one stays.
    pub async fn import(
        &self,
        to: &Target,
        signed: Payload,
        head_only: bool,
    ) -> Result<(), Refusal> {
        let hub = self.hub.clone()?;
        let mut main = to.head.clone();
        main.advance(to.main_header_offset);
        let signed = match head_only {
            true => to.head.first(LEAD as u64).followed_by(signed).followed_by(main),
            false => signed,
        };
        let _room = memory::take_for_head(&signed).await?;
        let head = head_of(signed).await?;
        let query = json!([{"rpm_id": to.id, "sigkey": sigkey(&head)?, "__starstar": true}]);
        let is_there = async || {
            let found = hub.call("queryRPMSigs", query.clone(), None).await?;
            Ok::<_, Refusal>(found.as_array().is_some_and(|found| !found.is_empty()))
        };
        if is_there().await? {
            return Ok(());
        }
        let mut login = self.login.lock().await;
        if login.is_none() {
            *login = Some(hub.log_in(self.client).await?);
        }
        let header = BASE64_STANDARD.encode(head.prefix().get(LEAD..).unwrap_or_default());
        match hub.call("addRPMSig", json!([to.id, header]), login.as_mut()).await {
            // Another request may have imported it meanwhile.
            Err(refusal) if is_there().await != Ok(true) => Err(refusal),
            _ => Ok(()),
        }
    }

    pub async fn finish(self) {
        if let (Ok(hub), Some(mut login)) = (self.hub, self.login.into_inner()) {
            // The hub expires a session that is left open.
            let _ = hub.call("logout", json!([]), Some(&mut login)).await;
        }
    }

    async fn find(&self, [name, version, release, arch]: [&str; 4]) -> Result<Value, Refusal> {
        let named = json!([{"name": name, "version": version, "release": release, "arch": arch}]);
        match self.hub.clone()?.call("getRPM", named, None).await? {
            rpm @ Value::Object(_) => Ok(rpm),
            _ => Err(fault(format!("Koji has no package {name}-{version}-{release}.{arch}"))),
        }
    }
}

async fn head_of(mut package: Payload) -> protocol::Result<Head> {
    Ok(tokio::task::spawn_blocking(move || Head::read(&mut package)).await??)
}

/// Koji names a key by the last eight digits of its ID, in lower case.
fn sigkey(head: &Head) -> Result<String, Refusal> {
    let issuer = rpm::signatures(head).iter().find_map(|found| found.signature.issuer());
    let short = issuer.as_deref().and_then(|issuer| issuer.get(issuer.len().checked_sub(8)?..));
    short.map(str::to_lowercase).ok_or_else(|| fault("the vault's reply holds no signature"))
}

fn fault(message: impl Into<String>) -> Refusal {
    Refusal::new(status::UNKNOWN_ERROR, message)
}
