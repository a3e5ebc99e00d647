//! PostgreSQL's certificate and ours, by libpq's rules. They differ from those of `trust`: a chain
//! must end at a root, and a common name can stand for the host. So this asks OpenSSL what libpq asks.

use std::{env, fs, net::IpAddr, os::unix::fs::MetadataExt, path::Path};

use openssl::{
    error::ErrorStack,
    nid::Nid,
    pkey::PKey,
    ssl::SslFiletype,
    stack::Stack,
    x509::{
        X509, X509PurposeId, X509Ref, X509StoreContext,
        store::{X509Lookup, X509Store, X509StoreBuilder},
        verify::{X509VerifyFlags, X509VerifyParam},
    },
};

use super::{
    files::in_home,
    parameters::Parameters,
    tls::{Mode, failed},
};
use crate::trust::{Bundle, Certificate, Identity, Verifier, read_certificates};

/// Keys of 2048 bits or more, and no SHA-1.
const SECURITY_LEVEL: i32 = 2;

/// Whether a value is PEM in place of a file's name, as Chancery 0.1.0 took in a variable.
pub fn is_pem(value: &str) -> bool {
    value.contains("-----BEGIN")
}

/// The CAs that the server's certificate must come from. Below `verify-ca` there may be none, and
/// then any certificate will do.
pub fn cas(given: &Parameters, mode: Mode) -> sqlx::Result<Option<X509Store>> {
    let named = given.get("sslrootcert");
    let own = source(given, "sslrootcert", "root.crt").filter(|_| named != Some("system"));
    let with_system = named == Some("system") || named.is_none() && mode == Mode::Unstated;
    if own.is_none() && !with_system {
        let fault = "there is no file of CAs to verify the server with; name one with \
            sslrootcert=FILE, or trust the system's CAs with sslrootcert=system";
        return if mode >= Mode::VerifyCa { Err(failed(fault)) } else { Ok(None) };
    }
    let own = own.as_deref().map(read).transpose()?.unwrap_or_default();
    store(given, &own, with_system).map(Some).map_err(failed)
}

fn store(given: &Parameters, own: &[Certificate], system: bool) -> Result<X509Store, ErrorStack> {
    let (mut store, mut rules) = (X509StoreBuilder::new()?, X509VerifyParam::new()?);
    for ca in own.iter().chain(if system { Verifier::system_anchors() } else { &[] }) {
        store.add_cert(ca.x509().clone())?;
    }
    if let Some(dirs) = env::var("SSL_CERT_DIR").ok().filter(|dirs| system && !dirs.is_empty()) {
        store.add_lookup(X509Lookup::hash_dir())?.add_dir(&dirs, SslFiletype::PEM)?;
    }
    rules.set_purpose(X509PurposeId::SSL_SERVER)?;
    rules.set_auth_level(SECURITY_LEVEL);
    let dir = given.get("sslcrldir");
    let file = source(given, "sslcrl", "root.crl");
    let file = file.filter(|_| dir.is_none() || given.get("sslcrl").is_some());
    if let Some(file) = &file {
        // One that does not load leaves no CRL, and then every certificate is refused.
        let _ = store.add_lookup(X509Lookup::file())?.load_crl_file(file, SslFiletype::PEM);
    }
    if let Some(dir) = dir {
        store.add_lookup(X509Lookup::hash_dir())?.add_dir(dir, SslFiletype::PEM)?;
    }
    if file.is_some() || dir.is_some() {
        rules.set_flags(X509VerifyFlags::CRL_CHECK | X509VerifyFlags::CRL_CHECK_ALL)?;
    }
    store.set_param(&rules)?;
    Ok(store.build())
}

pub fn judge(cas: &X509Store, chain: &[Certificate], host: Option<&str>) -> Result<(), String> {
    let (leaf, rest) = chain.split_first().ok_or("the server showed no certificate")?;
    let fault = || {
        let mut others = Stack::<X509>::new()?;
        rest.iter().try_for_each(|other| others.push(other.x509().clone()))?;
        X509StoreContext::new()?.init(cas, leaf.x509(), &others, |context| {
            Ok((!context.verify_cert()?).then(|| context.error()))
        })
    };
    if let Some(fault) = fault().map_err(|error| error.to_string())? {
        return Err(format!("the server's certificate is not trusted: {fault}"));
    }
    match host.is_none_or(|host| is_for(leaf.x509(), host)) {
        true => Ok(()),
        false => Err("the server's certificate is not for the host in the URL".into()),
    }
}

/// The common name counts only if no alternative name is of the host's kind.
fn is_for(leaf: &X509Ref, host: &str) -> bool {
    let fits = |name: &str| {
        let domains = name.strip_prefix("*.").zip(host.split_once('.'));
        name.eq_ignore_ascii_case(host)
            || domains.is_some_and(|(wild, (_, own))| wild.eq_ignore_ascii_case(own))
    };
    let address = host.parse().ok().map(|address| match address {
        IpAddr::V4(address) => address.octets().to_vec(),
        IpAddr::V6(address) => address.octets().to_vec(),
    });
    let mut has_its_kind = false;
    for name in leaf.subject_alt_names().into_iter().flatten() {
        let (dns, ip) = (name.dnsname(), name.ipaddress());
        if dns.is_some_and(fits) || ip.is_some() && ip == address.as_deref() {
            return true;
        }
        has_its_kind |= if address.is_some() { ip.is_some() } else { dns.is_some() };
    }
    let common = leaf.subject_name().entries_by_nid(Nid::COMMONNAME).next();
    !has_its_kind && common.is_some_and(|it| str::from_utf8(it.data().as_slice()).is_ok_and(fits))
}

/// Our certificate, if there is one to show.
pub fn own(given: &Parameters) -> sqlx::Result<Option<Identity>> {
    let chain = source(given, "sslcert", "postgresql.crt");
    let Some(chain) = chain.filter(|_| given.get("sslcertmode") != Some("disable")) else {
        return Ok(None);
    };
    let key = source(given, "sslkey", "postgresql.key");
    let key =
        key.ok_or_else(|| failed("there is a client certificate, but sslkey names no file"))?;
    if is_pem(&key) {
        // With no callback, OpenSSL would ask on the terminal for a passphrase.
        let key = PKey::private_key_from_pem_callback(key.as_bytes(), |_| Ok(0)).map_err(failed)?;
        return Identity::new(read(&chain)?, key).map(Some).map_err(failed);
    }
    let about = fs::metadata(&key).map_err(failed)?;
    if about.mode() & if about.uid() == 0 { 0o037 } else { 0o077 } != 0 {
        let fix = "chmod 600 it, or 640 if root owns it";
        return Err(failed(format!("the key {key} is open to other users; {fix}")));
    }
    if is_pem(&chain) {
        return Err(failed("sslcert must name a file if sslkey does"));
    }
    Identity::load(chain.as_ref(), Some(key.as_ref()), given.get("sslpassword"))
        .map(Some)
        .map_err(failed)
}

/// What a parameter names, or else the file in `~/.postgresql`, if that exists.
fn source(given: &Parameters, name: &str, default: &str) -> Option<String> {
    let named = given.get(name).map(str::to_owned);
    let source = named.or_else(|| in_home(&format!(".postgresql/{default}")))?;
    (is_pem(&source) || Path::new(&source).exists()).then_some(source)
}

fn read(source: &str) -> sqlx::Result<Vec<Certificate>> {
    let read = match is_pem(source) {
        true => Bundle::parse(source.as_bytes()).and_then(Bundle::into_certificates),
        false => read_certificates(source.as_ref()),
    };
    read.map_err(failed)
}
