//! A revocation source on loopback, which serves what a test gives it and notes each request.

use std::{
    collections::HashMap,
    io::{BufRead, BufReader, Read, Write},
    net::{TcpListener, TcpStream},
    sync::{Arc, Mutex},
    thread,
};

use percent_encoding::percent_decode_str;

use crate::support::pki::Spec;

type Answerer = dyn Fn(&[u8]) -> Vec<u8> + Send + Sync;

#[derive(Clone)]
pub enum Reply {
    Body(Vec<u8>),
    /// Made from the request's body.
    Answer(Arc<Answerer>),
    Redirect(String),
    /// Keeps the connection open and says nothing.
    Silence,
}

#[derive(Clone)]
pub struct Source {
    base: String,
    replies: Arc<Mutex<HashMap<String, Reply>>>,
    asked: Arc<Mutex<Vec<String>>>,
}

impl Source {
    /// It hangs up on a path that has no reply.
    pub fn start() -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let base = format!("http://{}", listener.local_addr().unwrap());
        let source = Self { base, replies: Arc::default(), asked: Arc::default() };
        let server = source.clone();
        thread::spawn(move || {
            listener.incoming().flatten().for_each(|one| drop(server.answer(one)))
        });
        source
    }

    pub fn url(&self, path: &str) -> String {
        format!("{}/{path}", self.base)
    }

    pub fn with_ocsp(&self, spec: Spec, path: &str) -> Spec {
        spec.extension("authorityInfoAccess", &format!("OCSP;URI:{}", self.url(path)))
    }

    pub fn with_crl(&self, spec: Spec, path: &str) -> Spec {
        spec.extension("crlDistributionPoints", &format!("URI:{}", self.url(path)))
    }

    pub fn serve(&self, path: &str, body: &[u8]) {
        self.reply(path, Reply::Body(body.to_vec()));
    }

    /// A reply for `PATH by GET` comes before the one for `PATH`, for an OCSP request in the URL.
    pub fn reply(&self, path: &str, reply: Reply) {
        self.replies.lock().unwrap().insert(path.into(), reply);
    }

    /// The paths asked for since the last call, in order.
    pub fn take_asked(&self) -> Vec<String> {
        std::mem::take(&mut self.asked.lock().unwrap())
    }

    fn answer(&self, stream: TcpStream) -> std::io::Result<()> {
        let mut reader = BufReader::new(&stream);
        let lines = reader.by_ref().lines().map_while(Result::ok);
        let head: Vec<_> = lines.take_while(|line| !line.is_empty()).collect();
        let length = head.iter().find_map(|line| line.strip_prefix("content-length: "));
        let mut request = vec![0; length.map_or(0, |length| length.parse().unwrap())];
        reader.read_exact(&mut request)?;
        let mut path =
            head.first().and_then(|line| line.split(' ').nth(1)).unwrap_or("/")[1..].to_owned();
        // An OCSP request by GET is the path's last part. In base64, a short SEQUENCE starts so.
        if let Some(at) = path.find("/M") {
            let encoded = percent_decode_str(&path[at + 1..]).decode_utf8().unwrap();
            request = openssl::base64::decode_block(&encoded).unwrap();
            path.truncate(at);
            let special = format!("{path} by GET");
            if self.replies.lock().unwrap().contains_key(&special) {
                path = special;
            }
        }
        let reply = self.replies.lock().unwrap().get(&path).cloned();
        self.asked.lock().unwrap().push(path);
        let (status, body) = match reply {
            Some(Reply::Body(body)) => ("200 OK".into(), body),
            Some(Reply::Answer(answer)) => ("200 OK".into(), answer(&request)),
            Some(Reply::Redirect(to)) => (format!("307 Moved\r\nlocation: {to}"), vec![]),
            Some(Reply::Silence) => return reader.read_to_end(&mut vec![]).map(drop),
            None => return Ok(()),
        };
        let length = body.len();
        let head =
            format!("HTTP/1.1 {status}\r\nconnection: close\r\ncontent-length: {length}\r\n\r\n");
        (&stream).write_all(&[head.as_bytes(), &body].concat())
    }
}
