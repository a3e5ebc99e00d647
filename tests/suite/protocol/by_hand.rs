//! A client written from the protocol's documents alone, on OpenSSL. It shares no code with ours.

use std::{
    collections::{BTreeMap, VecDeque},
    io::{self, Read, Write},
    net::TcpStream,
    path::{Path, PathBuf},
    time::Duration,
};

use openssl::{
    hash::MessageDigest,
    pkey::PKey,
    sha::sha512,
    sign::Signer,
    ssl::{SslConnector, SslFiletype, SslMethod, SslStream, SslVersion},
};

pub const YES_0: &[u8] = b"\0\0\0\x01";
pub const NO_0: &[u8] = b"\0\0\0\0";
const HEADER_KEY: [u8; 64] = [1; 64];
const PAYLOAD_KEY: [u8; 64] = [2; 64];

pub type Pairs<'a> = &'a [(&'a str, &'a [u8])];

pub fn fields(pairs: Pairs) -> Vec<u8> {
    let mut bytes = vec![pairs.len() as u8];
    for part in pairs.iter().flat_map(|(name, value)| [name.as_bytes(), value]) {
        bytes.push(part.len() as u8);
        bytes.extend(part);
    }
    bytes
}

pub fn chunk(inner: bool, data: &[u8]) -> Vec<u8> {
    [&(u32::from(inner) << 31 | data.len() as u32).to_be_bytes()[..], data].concat()
}

pub fn hmac(key: &[u8], bytes: &[u8]) -> Vec<u8> {
    let key = PKey::hmac(key).unwrap();
    Signer::new(MessageDigest::sha512(), &key).unwrap().sign_oneshot_to_vec(bytes).unwrap()
}

/// The two streams of one connection. `Read` and `Write` are the inner one.
#[derive(Debug)]
pub struct Streams {
    socket: SslStream<TcpStream>,
    unread: [VecDeque<u8>; 2],
    ended: [bool; 2],
    /// Every chunk sent, as a bridge could record it.
    pub sent: Vec<u8>,
}

impl Streams {
    pub fn new(socket: SslStream<TcpStream>) -> Self {
        socket.get_ref().set_read_timeout(Some(Duration::from_secs(120))).unwrap();
        socket.get_ref().set_nodelay(true).unwrap();
        Self { socket, unread: Default::default(), ended: [false; 2], sent: Vec::new() }
    }

    pub fn send_raw(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.sent.extend(bytes);
        self.socket.write_all(bytes)
    }

    /// No bytes end the stream.
    pub fn send(&mut self, bytes: &[u8]) {
        self.send_raw(&chunk(false, bytes)).unwrap();
    }

    pub fn outer(&mut self, count: usize) -> Vec<u8> {
        while self.unread[0].len() < count {
            assert!(!self.ended[0], "the outer stream ended early");
            self.pull().unwrap();
        }
        self.unread[0].drain(..count).collect()
    }

    /// What is left of the outer stream, up to its end or the connection's.
    pub fn rest(&mut self) -> Vec<u8> {
        while !self.ended[0] && self.pull().is_ok() {}
        self.unread[0].drain(..).collect()
    }

    /// The fields, and their bytes.
    pub fn fields(&mut self) -> (BTreeMap<String, Vec<u8>>, Vec<u8>) {
        let (mut map, mut bytes) = (BTreeMap::new(), self.outer(1));
        for _ in 0..bytes[0] {
            let [name, value] = [(); 2].map(|()| {
                let length = self.outer(1)[0];
                let part = self.outer(length.into());
                bytes.extend([&[length][..], &part].concat());
                part
            });
            map.insert(String::from_utf8(name).unwrap(), value);
        }
        (map, bytes)
    }

    /// A length of `width` bytes, and that many bytes.
    pub fn payload(&mut self, width: usize) -> Vec<u8> {
        let length = self.outer(width).iter().fold(0, |sum, byte| sum << 8 | usize::from(*byte));
        self.outer(length)
    }

    fn pull(&mut self) -> io::Result<()> {
        let mut word = [0; 4];
        self.socket.read_exact(&mut word)?;
        let word = u32::from_be_bytes(word) as usize;
        let mut data = vec![0; word & 0x7FFF_FFFF];
        self.socket.read_exact(&mut data)?;
        self.ended[word >> 31] |= data.is_empty();
        self.unread[word >> 31].extend(data);
        Ok(())
    }
}

impl Read for Streams {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.unread[1].is_empty() && !self.ended[1] {
            self.pull()?;
        }
        self.unread[1].read(buffer)
    }
}

impl Write for Streams {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.send_raw(&chunk(true, bytes)).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[derive(Clone)]
pub struct Peer {
    /// Holds ca.pem, cert.pem and key.pem.
    pub certs: PathBuf,
    pub user: String,
    pub host: &'static str,
    pub port: u16,
}

#[derive(Clone)]
pub struct Request {
    pub version: u32,
    pub outer: Vec<(String, Vec<u8>)>,
    pub inner: Vec<(String, Vec<u8>)>,
    pub payload: Vec<u8>,
    pub peer: Peer,
}

#[derive(Debug)]
pub struct Reply {
    pub code: u32,
    pub fields: BTreeMap<String, Vec<u8>>,
    pub payload: Vec<u8>,
    /// Whether the HMACs of header and payload are right. Version 0 has none.
    pub authentic: [bool; 2],
}

impl Peer {
    pub fn asks(&self, version: u32, op: &str) -> Request {
        let request =
            Request { version, outer: vec![], inner: vec![], payload: vec![], peer: self.clone() };
        request.field("op", op).field("user", &self.user)
    }

    pub fn connect(&self) -> Streams {
        let socket = TcpStream::connect((self.host, self.port)).unwrap();
        Streams::new(connector(&self.certs).connect(self.host, socket).unwrap())
    }
}

/// TLS 1.2, as deployed Sigul speaks it.
pub fn connector(certs: &Path) -> SslConnector {
    let mut tls = SslConnector::builder(SslMethod::tls()).unwrap();
    tls.set_max_proto_version(Some(SslVersion::TLS1_2)).unwrap();
    tls.set_ca_file(certs.join("ca.pem")).unwrap();
    tls.set_certificate_chain_file(certs.join("cert.pem")).unwrap();
    tls.set_private_key_file(certs.join("key.pem"), SslFiletype::PEM).unwrap();
    tls.build()
}

impl Request {
    pub fn field(mut self, name: &str, value: impl AsRef<[u8]>) -> Self {
        self.outer.push((name.into(), value.as_ref().into()));
        self
    }

    pub fn secret(mut self, name: &str, value: impl AsRef<[u8]>) -> Self {
        self.inner.push((name.into(), value.as_ref().into()));
        self
    }

    pub fn payload(self, payload: impl AsRef<[u8]>) -> Self {
        Self { payload: payload.as_ref().into(), ..self }
    }

    /// The reply, after which the outer stream must end.
    pub fn send(&self) -> Reply {
        let mut streams = self.peer.connect();
        streams.send(&self.outer_bytes());
        // The documents end the outer stream here; the deployed client of version 1 does not.
        if self.version == 0 {
            streams.send(b"");
        }
        self.send_inner(&mut streams);
        let reply = self.read_reply(&mut streams);
        assert_eq!(streams.rest(), b"");
        reply
    }

    #[track_caller]
    pub fn ok(&self) -> Reply {
        let reply = self.send();
        assert_eq!(reply.code, 0, "{}", reply.message());
        reply
    }

    pub fn code(&self) -> u32 {
        self.send().code
    }

    pub fn outer_bytes(&self) -> Vec<u8> {
        [self.header(), self.length(), self.payload.clone()].concat()
    }

    pub fn send_inner(&self, streams: &mut Streams) {
        let covered = [self.header(), if self.version == 0 { self.length() } else { vec![] }];
        let mut all = self.clone().secret("header-auth-sha512", sha512(&covered.concat()));
        if !self.payload.is_empty() || self.outer.iter().all(|(name, _)| name != "rpm-sigmd5") {
            all = all.secret("payload-auth-sha512", sha512(&self.payload));
        }
        if self.version == 1 {
            all = all.secret("header-auth-key", HEADER_KEY).secret("payload-auth-key", PAYLOAD_KEY);
        }
        let mut tls = connector(&self.peer.certs).connect("chancery-vault", &mut *streams).unwrap();
        tls.write_all(&encode(&all.inner)).unwrap();
        tls.shutdown().unwrap();
        drop(tls);
        streams.send_raw(&chunk(true, b"")).unwrap();
    }

    pub fn read_reply(&self, streams: &mut Streams) -> Reply {
        let code = streams.outer(4);
        let (fields, bytes) = streams.fields();
        let tag = |streams: &mut Streams| streams.outer(if self.version == 1 { 64 } else { 0 });
        let header = tag(streams) == hmac(&HEADER_KEY, &[&code[..], &bytes].concat());
        let payload = streams.payload(self.length().len());
        let authentic = [header, tag(streams) == hmac(&PAYLOAD_KEY, &payload)];
        Reply { code: u32::from_be_bytes(code.try_into().unwrap()), fields, payload, authentic }
    }

    fn header(&self) -> Vec<u8> {
        [self.version.to_be_bytes().to_vec(), encode(&self.outer)].concat()
    }

    fn length(&self) -> Vec<u8> {
        (self.payload.len() as u64).to_be_bytes()[if self.version == 1 { 0 } else { 4 }..].to_vec()
    }
}

impl Reply {
    pub fn message(&self) -> String {
        String::from_utf8(self.fields.get("message").cloned().unwrap_or_default()).unwrap()
    }

    pub fn text(&self) -> String {
        String::from_utf8(self.payload.clone()).unwrap()
    }

    #[track_caller]
    pub fn assert_refused(&self, code: u32, cause: &str) {
        let message = self.message();
        assert!(self.code == code && message.contains(cause), "{}: {message}", self.code);
        assert_eq!(self.payload, b"");
    }
}

fn encode(pairs: &[(String, Vec<u8>)]) -> Vec<u8> {
    fields(&pairs.iter().map(|(name, value)| (&name[..], &value[..])).collect::<Vec<_>>())
}
