//! A bridge that changes, swaps or replays gets nothing signed and nothing believed. The test is
//! that bridge: the vault dials it.

use std::{
    io::{Read, Write},
    net::{TcpListener, TcpStream},
    thread,
    time::Duration,
};

use chancery::protocol::wire::{Call, Error};
use openssl::ssl::{SslAcceptor, SslFiletype, SslMethod, SslStream};

use super::{
    by_hand::{NO_0, Reply, Request, Streams, YES_0, connector},
    site::{PASSPHRASE, Site, naming_the_sample, sigmd5},
};
use crate::support::packages::{Rpm, sample_rpm};

struct Hostile {
    listener: TcpListener,
    acceptor: SslAcceptor,
}

impl Hostile {
    fn new(site: &Site) -> Self {
        let certs = site.bridged.certs("bridge");
        let mut tls = SslAcceptor::mozilla_intermediate_v5(SslMethod::tls()).unwrap();
        tls.set_certificate_chain_file(certs.join("cert.pem")).unwrap();
        tls.set_private_key_file(certs.join("key.pem"), SslFiletype::PEM).unwrap();
        Self { listener: TcpListener::bind("127.0.0.1:0").unwrap(), acceptor: tls.build() }
    }

    fn dialled_by_the_vault(site: &Site) -> Self {
        let hostile = Self::new(site);
        site.dial(hostile.port());
        hostile
    }

    fn port(&self) -> u16 {
        self.listener.local_addr().unwrap().port()
    }

    fn accept(&self) -> SslStream<TcpStream> {
        loop {
            // A vault gives up a handshake that has waited long, and dials again.
            if let Ok(accepted) = self.acceptor.accept(self.listener.accept().unwrap().0) {
                return accepted;
            }
        }
    }

    /// Passes on `shown` as the outer stream, while the client vouches for `meant`.
    fn carry(&self, meant: &Request, shown: &Request) -> (Reply, Vec<u8>) {
        let mut vault = Streams::new(self.accept());
        vault.send(&shown.outer_bytes());
        meant.send_inner(&mut vault);
        (shown.read_reply(&mut vault), vault.sent)
    }
}

#[test]
fn a_changed_field_or_payload_gets_nothing_signed() {
    let site = Site::start();
    let bridge = Hostile::dialled_by_the_vault(&site);
    for version in [0, 1] {
        let meant = site.builder(version, "sign-data").payload("meant");
        let other_op = site.builder(version, "sign-text").payload("meant");
        bridge.carry(&meant, &other_op).0.assert_refused(3, "header does not match");
        let swapped = meant.clone().payload("other");
        bridge.carry(&meant, &swapped).0.assert_refused(3, "payload does not match");
        let downgraded = Request { version: 1 - version, ..meant.clone() };
        assert_ne!(bridge.carry(&meant, &downgraded).0.code, 0);

        let meant = site.builder(version, "sign-rpm").payload(sample_rpm());
        let other = meant.clone().payload(Rpm::named("other").build());
        assert_eq!(bridge.carry(&meant, &other).0.code, 3);

        let meant = site.admin(version, "new-user").field("name", "tester");
        let promoted = meant.clone().field("admin", if version == 0 { YES_0 } else { &[1] });
        assert_eq!(bridge.carry(&meant, &promoted).0.code, 3);
    }
    assert_eq!(site.signatures(), 0);
    assert_eq!(site.admin(1, "list-users").ok().payload, b"admin\0builder\0");
    let refused = site.audit().into_iter().filter(|row| row["action"] == "protocol-request");
    assert_eq!(refused.count(), 10);
}

#[test]
fn a_package_that_the_bridge_supplies_must_be_the_one_named() {
    let site = Site::start();
    let bridge = Hostile::dialled_by_the_vault(&site);
    let package = sample_rpm();
    let named = |version| naming_the_sample(site.builder(version, "sign-rpm"));
    let supply =
        |meant: &Request, package: &[u8]| bridge.carry(meant, &meant.clone().payload(package)).0;
    supply(&named(1), &package).assert_refused(12, "nothing vouches");
    supply(&site.builder(0, "sign-rpm"), &package).assert_refused(12, "nothing vouches");
    supply(&named(0), &Rpm::named("other").build()).assert_refused(12, "`rpm-name`");

    // The same name, and a signature header that still claims the real package's MD5.
    let (md5, mut forged) = (sigmd5(&package), Rpm::named("sample").payload(999).build());
    let own = sigmd5(&forged);
    let at = forged.windows(16).position(|bytes| bytes == own).unwrap();
    forged[at..at + 16].copy_from_slice(&md5);
    let pinned = named(1).field("rpm-sigmd5", &md5);
    supply(&pinned, &forged).assert_refused(12, "`rpm-sigmd5`");
    assert_eq!(site.signatures(), 0);

    assert_eq!(supply(&pinned, &package).code, 0);
    assert_eq!(supply(&named(0).field("import-signature", NO_0), &package).code, 0);
}

#[test]
fn a_replayed_request_gets_nothing_signed() {
    let site = Site::start();
    let bridge = Hostile::dialled_by_the_vault(&site);
    for version in [0, 1] {
        let request = site.builder(version, "sign-data").payload("once");
        let (reply, recording) = bridge.carry(&request, &request);
        assert_eq!(reply.code, 0);
        assert!(!recording.windows(PASSPHRASE.len()).any(|bytes| bytes == PASSPHRASE.as_bytes()));

        let mut vault = Streams::new(bridge.accept());
        vault.send_raw(&recording).unwrap();
        assert_eq!(vault.rest(), b"");
    }
    assert_eq!(site.signatures(), 2);
}

/// Relays one client to the real bridge, and returns all that crossed. `edit` may change what goes
/// back to the client.
fn eavesdrop(site: &Site, bridge: &Hostile, user: &str, edit: impl Fn(&mut [u8])) -> Vec<u8> {
    let real = TcpStream::connect(("127.0.0.1", site.bridged.client_port)).unwrap();
    let real = connector(&site.bridged.certs(user)).connect("127.0.0.1", real).unwrap();
    let (mut ends, mut seen, mut buffer) = ([bridge.accept(), real], Vec::new(), [0; 16384]);
    for from in [0, 1].into_iter().cycle() {
        ends[from].get_ref().set_read_timeout(Some(Duration::from_millis(5))).unwrap();
        let count = match ends[from].read(&mut buffer) {
            Err(error) if error.kind() == std::io::ErrorKind::WouldBlock => continue,
            Ok(0) | Err(_) => break,
            Ok(count) => count,
        };
        seen.extend_from_slice(&buffer[..count]);
        if from == 1 {
            edit(&mut buffer[..count]);
        }
        // The client may have what it wanted, and be gone.
        let _ = ends[1 - from].write_all(&buffer[..count]);
    }
    seen
}

fn find(bytes: &[u8], text: &str) -> Option<usize> {
    bytes.windows(text.len()).position(|window| window == text.as_bytes())
}

#[test]
fn our_client_does_not_believe_a_changed_reply() {
    let site = Site::start();
    let bridge = Hostile::new(&site);
    for (passphrase, text, part) in [
        (PASSPHRASE, "BEGIN PGP SIGNATURE", "reply's payload"),
        ("not the passphrase", "passphrase for", "reply"),
    ] {
        let call = Call::new("sign-text", "builder").field("key", "release");
        let call = call.secret("passphrase", passphrase).payload(b"text".to_vec());
        let client = site.bridged.client_at("builder", bridge.port());
        let edit = |bytes: &mut [u8]| find(bytes, text).into_iter().for_each(|at| bytes[at] ^= 1);
        let outcome = thread::scope(|scope| {
            scope.spawn(|| eavesdrop(&site, &bridge, "builder", edit));
            site.runtime.block_on(client.call(call)).map(drop)
        });
        assert!(matches!(outcome, Err(Error::Altered(what)) if what == part), "{outcome:?}");
    }
}

#[test]
fn a_bridge_reads_nothing_of_a_web_tiers_session() {
    let site = Site::start();
    let bridge = Hostile::new(&site);
    let (token, seen) = thread::scope(|scope| {
        let seen = scope.spawn(|| eavesdrop(&site, &bridge, "web", |_| ()));
        let token = site.token_through(&site.bridged.adapter_at("web", bridge.port()));
        (token, seen.join().unwrap())
    });
    assert!(find(&seen, "chancery-session").is_some());
    for secret in [&token.unwrap()[..], PASSPHRASE, "builder", "release"] {
        assert_eq!(find(&seen, secret), None, "{secret}");
    }
}
