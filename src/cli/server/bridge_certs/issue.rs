//! Makes one P-256 key and its certificate, good for one role and nothing else: the CA, the bridge,
//! the vault or a client. It writes no file.

use std::net::IpAddr;

use openssl::{
    asn1::Asn1Time,
    bn::{BigNum, MsbOption},
    ec::{EcGroup, EcKey},
    hash::MessageDigest,
    nid::Nid,
    pkey::PKey,
    x509::{
        X509, X509Name,
        extension::{
            AuthorityKeyIdentifier, BasicConstraints, ExtendedKeyUsage, KeyUsage,
            SubjectAlternativeName, SubjectKeyIdentifier,
        },
    },
};

use crate::{
    cli::Outcome,
    protocol::Time,
    trust::{Certificate, Identity},
};

#[derive(Clone, Copy)]
pub enum Role<'a> {
    Authority,
    /// Reached by these names and addresses.
    Bridge(&'a [String]),
    /// A client of the bridge, and the server of the inner session.
    Vault,
    Client,
}

pub fn issue(name: &str, role: Role, days: u32, issuer: Option<&Identity>) -> Outcome<Identity> {
    let curve = EcGroup::from_curve_name(Nid::X9_62_PRIME256V1)?;
    let key = PKey::from_ec_key(EcKey::generate(&curve)?)?;
    let mut subject = X509Name::builder()?;
    subject.append_entry_by_nid(Nid::COMMONNAME, name)?;
    let subject = subject.build();
    let mut serial = BigNum::new()?;
    serial.rand(127, MsbOption::ONE, false)?;
    // An hour back, for a peer whose clock is behind.
    let from = Asn1Time::from_unix(Time::now().plus(-Time::HOUR).unix())?;
    let (until, serial) = (Asn1Time::days_from_now(days)?, serial.to_asn1_integer()?);
    let parent = issuer.map(|issuer| &**issuer.leaf().x509());

    let mut new = X509::builder()?;
    new.set_version(2)?;
    new.set_serial_number(&serial)?;
    new.set_subject_name(&subject)?;
    new.set_issuer_name(parent.map_or(&subject, |parent| parent.subject_name()))?;
    new.set_not_before(&from)?;
    new.set_not_after(&until)?;
    new.set_pubkey(&key)?;

    let context = new.x509v3_context(parent, None);
    let mut extensions = vec![SubjectKeyIdentifier::new().build(&context)?];
    if let Role::Authority = role {
        extensions.push(BasicConstraints::new().critical().ca().pathlen(0).build()?);
        extensions.push(KeyUsage::new().critical().key_cert_sign().crl_sign().build()?);
    } else {
        extensions.push(AuthorityKeyIdentifier::new().keyid(true).build(&context)?);
        extensions.push(BasicConstraints::new().critical().build()?);
        extensions.push(KeyUsage::new().critical().digital_signature().build()?);
    }
    let (mut usage, mut names) = (ExtendedKeyUsage::new(), SubjectAlternativeName::new());
    match role {
        Role::Authority => {}
        Role::Client => extensions.push(usage.client_auth().build()?),
        Role::Vault => {
            extensions.push(usage.client_auth().server_auth().build()?);
            extensions.push(names.dns(name).build(&context)?);
        }
        Role::Bridge(hosts) => {
            for host in hosts {
                if host.parse::<IpAddr>().is_ok() {
                    names.ip(host)
                } else {
                    names.dns(host)
                };
            }
            extensions.push(usage.server_auth().build()?);
            extensions.push(names.build(&context)?);
        }
    }
    extensions.into_iter().try_for_each(|extension| new.append_extension(extension))?;
    let signer: &PKey<_> = issuer.map_or(&key, Identity::key);
    new.sign(signer, MessageDigest::sha256())?;
    Ok(Identity::new(vec![Certificate::from_x509(new.build())?], key)?)
}
