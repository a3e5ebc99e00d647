//! A small HTTP server on loopback that stands in for an issuer, a webhook's receiver or a registry.

use std::{
    collections::HashMap,
    io::{BufRead, BufReader, Read, Write},
    net::{TcpListener, TcpStream},
    sync::{Arc, Mutex},
    thread,
};

#[derive(Clone)]
pub struct Asked {
    /// The path and query.
    pub target: String,
    pub headers: HashMap<String, String>,
    pub body: String,
    /// The same body, for one that is not text.
    pub bytes: Vec<u8>,
}

pub struct StandIn {
    pub url: String,
    asked: Arc<Mutex<Vec<Asked>>>,
}

impl StandIn {
    /// `answer` gets the server's own URL too, and gives a status and a body.
    pub fn start(answer: impl Fn(&str, &Asked) -> (u16, String) + Send + Sync + 'static) -> Self {
        Self::answering(move |url, asked| {
            let (status, body) = answer(url, asked);
            (status, String::new(), body.into())
        })
    }

    /// Here `answer` gives header lines too, each with its CRLF.
    pub fn answering(
        answer: impl Fn(&str, &Asked) -> (u16, String, Vec<u8>) + Send + Sync + 'static,
    ) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let url = format!("http://{}", listener.local_addr().unwrap());
        let stand_in = Self { url: url.clone(), asked: Arc::default() };
        let (log, answer) = (stand_in.asked.clone(), Arc::new(answer));
        thread::spawn(move || {
            for mut stream in listener.incoming().flatten() {
                let (log, answer, url) = (log.clone(), answer.clone(), url.clone());
                thread::spawn(move || {
                    let asked = read(&stream)?;
                    log.lock().unwrap().push(asked.clone());
                    let (status, more, body) = answer(&url, &asked);
                    let head = format!("{more}connection: close\r\ncontent-length: {}", body.len());
                    write!(stream, "HTTP/1.1 {status} X\r\n{head}\r\n\r\n").ok()?;
                    stream.write_all(&body).ok()
                });
            }
        });
        stand_in
    }

    pub fn asked(&self) -> Vec<Asked> {
        self.asked.lock().unwrap().clone()
    }
}

fn read(stream: &TcpStream) -> Option<Asked> {
    let mut reader = BufReader::new(stream);
    let mut lines = (&mut reader).lines().map_while(Result::ok);
    let target = lines.next()?.split(' ').nth(1)?.to_owned();
    let header = |line: String| line.split_once(": ").map(|(a, b)| (a.to_lowercase(), b.into()));
    let headers: HashMap<String, String> = lines.map_while(header).collect();
    let length = headers.get("content-length").map_or(Some(0), |length| length.parse().ok())?;
    let mut bytes = Vec::new();
    reader.take(length).read_to_end(&mut bytes).ok()?;
    Some(Asked { target, headers, body: String::from_utf8_lossy(&bytes).into(), bytes })
}
