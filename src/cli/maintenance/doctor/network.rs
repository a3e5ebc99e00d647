//! What `doctor` finds on the side that clients see: addresses, the certificate and proxies.

use std::{
    io::ErrorKind,
    net::{SocketAddr, TcpListener},
};

use crate::{
    protocol::Time,
    trust::{Identity, Purpose, Verifier, When},
    vault::checkup::{
        self, Finding,
        Finding::{Fault, Good, Warning},
    },
    web,
};

pub fn address(address: SocketAddr) -> Finding {
    match TcpListener::bind(address) {
        Ok(_) => Good(format!("{address} is free to listen on.")),
        Err(cause) if cause.kind() == ErrorKind::AddrInUse => {
            Warning(format!("{address} is in use. That is right only if the server runs."))
        }
        Err(cause) => Fault(format!("Cannot listen on {address}: {cause}.")),
    }
}

/// The address for Sigul's clients, which is bound while the one for HTTP is.
pub fn second_address(second: SocketAddr, first: SocketAddr) -> Finding {
    let overlap =
        first.ip() == second.ip() || [first, second].iter().any(|it| it.ip().is_unspecified());
    if overlap && first.port() == second.port() && first.port() != 0 {
        return Fault("--listen and --protocol-listen have the same port. Change one.".into());
    }
    address(second)
}

pub fn web_side(settings: &web::Settings, has_public_url: bool, found: &mut Vec<Finding>) {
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
