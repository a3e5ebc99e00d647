//! The rustls configurations, against each other and against curl.

use std::{
    io::{BufRead, BufReader, Write},
    net::{TcpListener, TcpStream},
    sync::Arc,
    thread,
};

use chancery::trust::tls::{self, ClientAuth, Names, ServerIdentity};
use openssl::pkey::PKey;
use rustls::{
    ClientConfig, ClientConnection, ServerConnection, StreamOwned,
    sign::{CertifiedKey, SingleCertAndKey},
};

use super::{assert_says, trusting};
use crate::support::{
    pki::{Party, Spec},
    tools::{succeed, tool},
};

/// An HTTPS server on loopback that answers with the subjects of the caller's chain.
pub struct Echo {
    pub port: u16,
    pub identity: Arc<ServerIdentity>,
}

impl Echo {
    pub fn start(server: &Party, clients: ClientAuth) -> Self {
        let identity = ServerIdentity::new(&server.identity()).unwrap();
        let config = Arc::new(tls::server_config(identity.clone(), clients).unwrap());
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let port = listener.local_addr().unwrap().port();
        thread::spawn(move || {
            for socket in listener.incoming().flatten() {
                let mut stream =
                    StreamOwned::new(ServerConnection::new(config.clone()).unwrap(), socket);
                let lines = BufReader::new(&mut stream).lines().map_while(Result::ok);
                if lines.take_while(|line| !line.is_empty()).count() > 0 {
                    let chain = tls::peer_chain(stream.conn.peer_certificates()).unwrap();
                    let body = format!("{chain:?}\n");
                    let _ = write!(
                        stream,
                        "HTTP/1.0 200 OK\r\ncontent-length: {}\r\n\r\n{body}",
                        body.len()
                    );
                }
            }
        });
        Self { port, identity }
    }

    fn call(&self, config: ClientConfig) -> std::io::Result<String> {
        let connection = ClientConnection::new(config.into(), "localhost".try_into().unwrap());
        let socket = TcpStream::connect(("127.0.0.1", self.port))?;
        let mut stream = StreamOwned::new(connection.unwrap(), socket);
        stream.write_all(b"GET / HTTP/1.0\r\n\r\n")?;
        let lines = BufReader::new(stream).lines().take(4).collect::<Result<Vec<_>, _>>()?;
        Ok(lines.concat())
    }
}

fn config(ca: &Party, names: Names, user: Option<&Party>) -> ClientConfig {
    tls::client_config(trusting(ca).into(), names, user.map(Party::identity).as_ref()).unwrap()
}

#[test]
fn v1_and_proxy_certificates_of_every_key_type_get_through_both_tls_versions() {
    let (dir, ca) = (tempfile::tempdir().unwrap(), Party::root("CA"));
    let (ca_file, _) = ca.write(&dir, "ca");
    let echo = Echo::start(&ca.server("localhost"), ClientAuth::Required);
    let with = |key| ca.issue(Spec::client("builder").key(key));
    for user in [
        ca.issue(Spec::client("builder").v1().rsa()),
        ca.client("builder").proxy(Some("sign-rpm:a")),
        with(PKey::generate_ed25519().unwrap()),
        with(PKey::ec_gen("P-384").unwrap()),
    ] {
        // curl may add the root.
        let expected = format!("{:?}", user.chain()).replace(']', "");
        assert_says(echo.call(config(&ca, Names::AltNamesOnly, Some(&user))).unwrap(), &expected);
        let (cert, key) = user.write(&dir, "user");
        for version in [["--tlsv1.2", "--tls-max", "1.2"], ["--tlsv1.3", "--tls-max", "1.3"]] {
            let mut curl = tool("curl");
            curl.arg("-sS").args(version).arg("--cacert").arg(&ca_file);
            curl.arg("--cert").arg(&cert).arg("--key").arg(&key);
            assert_says(succeed(curl.arg(format!("https://127.0.0.1:{}", echo.port))), &expected);
        }
    }
}

#[test]
fn a_certificate_without_its_key_gets_nowhere() {
    let ca = Party::root("CA");
    let echo = Echo::start(&ca.server("localhost"), ClientAuth::Optional);
    let other_key = ca.client("tester").key.private_key_to_pkcs8().unwrap();
    let mut config = config(&ca, Names::AltNamesOnly, None);
    let key = config.crypto_provider().key_provider.load_private_key(other_key.try_into().unwrap());
    let chain = vec![ca.client("admin").certificate.der().to_vec().into()];
    let mismatched = SingleCertAndKey::from(CertifiedKey::new(chain, key.unwrap()));
    config.client_auth_cert_resolver = Arc::new(mismatched);
    assert!(echo.call(config).is_err());
}

#[test]
fn a_client_certificate_is_optional_or_required_as_configured() {
    let ca = Party::root("CA");
    let call = |clients| {
        Echo::start(&ca.server("localhost"), clients).call(config(&ca, Names::AltNamesOnly, None))
    };
    assert_says(call(ClientAuth::Optional).unwrap(), "[]");
    assert!(call(ClientAuth::Required).is_err());
}

#[test]
fn a_replaced_server_certificate_is_served_and_judged_at_once() {
    let ca = Party::root("CA");
    let echo = Echo::start(&ca.server("localhost"), ClientAuth::None);
    let client = config(&ca, Names::AltNamesOnly, None);
    echo.call(client.clone()).unwrap();
    echo.identity.replace(&ca.issue(Spec::client("localhost").v1().rsa()).identity()).unwrap();
    assert_says(echo.call(client).unwrap_err(), "lacks the host name localhost");
    echo.call(config(&ca, Names::CommonNameToo, None)).unwrap();
}
