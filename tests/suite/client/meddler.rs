//! A relay in front of the test's server, which can refuse, drop or alter the signing calls.

use std::{
    io::{BufRead, BufReader, Read, Write},
    net::{TcpListener, TcpStream},
    sync::{Arc, Mutex},
    thread,
};

use reqwest::Method;

use super::Site;
use crate::support::http::{Client, Reply};

pub struct Meddler {
    pub url: String,
    calls: Arc<Mutex<Vec<(String, usize)>>>,
}

pub struct Intercepted {
    /// Counts the signing calls from 0.
    pub number: usize,
    pub path: String,
    pub body: Vec<u8>,
    server: Client,
    method: Method,
}

/// What to write back. Writing nothing drops the connection.
type Meddle = dyn Fn(Intercepted) -> Vec<u8> + Send + Sync;

impl Meddler {
    pub fn start(
        site: &Site,
        meddle: impl Fn(Intercepted) -> Vec<u8> + Send + Sync + 'static,
    ) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let url = format!("http://{}", listener.local_addr().unwrap());
        let (server, calls) = (site.server.anonymous().bearer(&site.token), Arc::default());
        let (meddle, seen) = (Arc::new(meddle), Arc::clone(&calls));
        thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                let (server, meddle, seen) = (server.clone(), meddle.clone(), Arc::clone(&seen));
                thread::spawn(move || serve(&stream, server, &*meddle, &seen));
            }
        });
        Self { url, calls }
    }

    /// The path and the body's length of each signing call.
    pub fn calls(&self) -> Vec<(String, usize)> {
        self.calls.lock().unwrap().clone()
    }
}

impl Intercepted {
    pub fn forward(&self) -> Reply {
        Reply::to(self.server.request(self.method.clone(), &self.path).body(self.body.clone()))
    }

    pub fn relay(self) -> Vec<u8> {
        let reply = self.forward();
        response(reply.status, "", &reply.body)
    }
}

pub fn response(status: u16, headers: &str, body: &[u8]) -> Vec<u8> {
    let length = body.len();
    let head = format!(
        "HTTP/1.1 {status} -\r\nConnection: close\r\nContent-Length: {length}\r\n{headers}\r\n"
    );
    [head.as_bytes(), body].concat()
}

fn serve(
    mut stream: &TcpStream,
    server: Client,
    meddle: &Meddle,
    seen: &Mutex<Vec<(String, usize)>>,
) {
    let mut reader = BufReader::new(stream);
    let lines = (&mut reader).lines().map_while(Result::ok);
    let head: Vec<String> = lines.take_while(|line| !line.is_empty()).collect();
    let Some(first) = head.first().map(|line| Vec::from_iter(line.split(' '))) else { return };
    let length = head.iter().find_map(|line| line.strip_prefix("content-length: "));
    let mut body = vec![0; length.map_or(0, |length| length.parse().unwrap())];
    reader.read_exact(&mut body).unwrap();
    let (method, path) = (first[0].parse().unwrap(), first[1].to_owned());
    let mut call = Intercepted { number: 0, path, body, server, method };
    let response = if call.path.starts_with("/sign/") {
        let mut seen = seen.lock().unwrap();
        call.number = seen.len();
        seen.push((call.path.clone(), call.body.len()));
        drop(seen);
        meddle(call)
    } else {
        call.relay()
    };
    let _ = stream.write_all(&response);
}
