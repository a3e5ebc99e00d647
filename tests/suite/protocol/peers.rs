//! Who may connect, as whom, and that no peer can hold up the others.

use std::{
    fs,
    io::{ErrorKind, Read},
    net::TcpStream,
    thread,
};

use chancery::{
    bridge::Hubs,
    protocol::wire::{Call, Error, tls::OWN_VAULT},
};

use super::{
    by_hand::Peer,
    site::{PASSPHRASE, Site},
};
use crate::support::pki::{Party, Spec};

#[test]
fn a_certificate_speaks_for_its_own_user_unless_it_is_a_proxys() {
    let site = Site::start();
    let as_builder = |holder| {
        let mut request = site.builder(1, "sign-data");
        request.peer.certs = site.bridged.certs(holder);
        request.send()
    };
    as_builder("admin").assert_refused(3, "the certificate is admin's");
    as_builder("web").assert_refused(3, "the certificate is web's");
    assert_eq!(as_builder("proxy").code, 0);
    site.bridged.save("old", &site.bridged.ca.issue(Spec::client("builder").v1().rsa()));
    assert_eq!(as_builder("old").code, 0);
}

#[test]
fn a_strangers_certificate_is_turned_away_with_the_cause() {
    let site = Site::start();
    site.bridged.save("stranger", &Party::root("Other CA").client("builder"));
    site.bridged.save("expired", &site.bridged.ca.issue(Spec::client("builder").expired()));
    for peer in ["stranger", "expired"] {
        let call = Call::new("sign-data", "builder").field("key", "release");
        let call = call.secret("passphrase", PASSPHRASE).payload(vec![0; 3_000_000]);
        let error = site.runtime.block_on(site.client(peer).call(call)).err().unwrap();
        assert!(matches!(&error, Error::Bridge(refusal) if refusal.code == 3), "{error}");
        assert!(error.to_string().contains("certificate is not accepted"), "{error}");
    }
    assert_eq!(site.signatures(), 0);
}

#[test]
fn only_a_web_tier_gets_a_session_and_revoking_it_ends_one_that_is_open() {
    let site = Site::start();
    let user = site.bridged.adapter_at("builder", site.bridged.client_port);
    assert!(site.token_through(&user).unwrap_err().message.contains("builder is not a web tier"));

    let party = site.bridged.ca.client("web");
    site.bridged.save("web", &party);
    let web = site.bridged.adapter();
    site.token_through(&web).unwrap();
    let (ca, crl) = (site.bridged.ca.certificate.pem(), site.bridged.ca.crl(&[&party]).pem());
    fs::write(site.bridged.certs("vault").join("ca.pem"), format!("{ca}{crl}")).unwrap();
    assert!(site.token_through(&web).unwrap_err().message.contains("revoked"));
}

#[test]
fn a_client_cannot_dial_in_as_the_vault() {
    let site = Site::start();
    let impostor = Peer { port: site.bridged.vault_port, ..site.peer("builder") };
    assert_eq!(impostor.connect().rest(), b"");
    site.builder(1, "sign-data").ok();
}

#[test]
fn silent_and_stalled_clients_hold_up_nobody() {
    let site = Site::start();
    let request = site.builder(1, "sign-data").payload("data");
    let _silent = TcpStream::connect(("127.0.0.1", site.bridged.client_port)).unwrap();
    let bytes = request.outer_bytes();
    let mut stalled: Vec<_> = (0..20).map(|_| request.peer.connect()).collect();
    stalled.iter_mut().for_each(|streams| streams.send(&bytes[..bytes.len() - 1]));
    thread::scope(|scope| (0..12).for_each(|_| drop(scope.spawn(|| request.ok()))));
    assert_eq!(site.signatures(), 12);

    let mut slow = stalled.pop().unwrap();
    slow.send(&bytes[bytes.len() - 1..]);
    request.send_inner(&mut slow);
    assert_eq!(request.read_reply(&mut slow).code, 0);
}

#[test]
fn dead_vault_connections_at_the_bridge_are_passed_over() {
    let site = Site::without_vault(Hubs::default());
    let dialer = site.bridged.dialer("vault", site.bridged.vault_port);
    let dial = || site.runtime.block_on(dialer.dial(Some(OWN_VAULT))).unwrap().0;
    let mut silent = dial();
    drop(dial());
    thread::scope(|scope| {
        let request = scope.spawn(|| site.builder(1, "sign-data").ok());
        let called = site.runtime.block_on(silent.receiver.piece());
        assert!(called.unwrap().is_some());
        site.dial(site.bridged.vault_port);
        request.join().unwrap();
    });
    assert!(!matches!(site.runtime.block_on(silent.receiver.piece()), Ok(Some(_))));
}

#[test]
fn one_address_cannot_fill_the_bridge_with_silent_connections() {
    let site = Site::start();
    let connect = || TcpStream::connect(("127.0.0.1", site.bridged.client_port)).unwrap();
    let mut silent: Vec<_> = (0..257).map(|_| connect()).collect();
    assert_eq!(silent.pop().unwrap().read(&mut [0]).unwrap(), 0);
    silent[0].set_nonblocking(true).unwrap();
    assert_eq!(silent[0].read(&mut [0]).unwrap_err().kind(), ErrorKind::WouldBlock);
}

#[test]
fn a_client_is_told_when_the_vault_goes_away_under_its_request() {
    let site = Site::without_vault(Hubs::default());
    let (dialer, client) =
        (site.bridged.dialer("vault", site.bridged.vault_port), site.client("admin"));
    let vault = async { dialer.dial(None).await.unwrap().0.receiver.piece().await.unwrap() };
    let call = client.call(Call::new("list-users", "admin"));
    let (outcome, _) = site.runtime.block_on(async { tokio::join!(call, vault) });
    let error = outcome.err().unwrap().to_string();
    assert!(error.contains("the exchange with the vault broke off"), "{error}");
}

#[test]
fn every_address_of_the_bridge_is_tried() {
    let site = Site::start();
    let (dialer, port) = (site.bridged.dialer("builder", 1), site.bridged.client_port);
    // Bound but not listening, so that connecting is refused and no other test can take the port.
    let closed = tokio::net::TcpSocket::new_v4().unwrap();
    closed.bind(([127, 0, 0, 1], 0).into()).unwrap();
    let addresses = [closed.local_addr().unwrap(), ([127, 0, 0, 1], port).into()];
    assert!(site.runtime.block_on(dialer.dial_any(&addresses, None)).is_ok());
    let error = site.runtime.block_on(dialer.dial_any(&addresses[..1], None)).err().unwrap();
    assert!(error.to_string().contains("cannot reach the bridge"), "{error}");
}
