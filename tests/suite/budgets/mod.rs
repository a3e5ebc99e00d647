//! Budgets: each caller gets a share and no more, and keys can be stopped when all are used up.

mod connections;
mod counting;
mod memory;
mod spools;
mod tokens;
mod turns;
mod urgent;

use std::{
    io::{Read, Write},
    net::TcpStream,
    time::Duration,
};

use rustix::process::{Resource::Nofile, Rlimit, getrlimit, setrlimit};

use crate::support::server::{Server, password};

const DATA: &str = "/sign/data?key=release";
const MIB: usize = 1 << 20;

fn connect(server: &Server) -> TcpStream {
    let most = getrlimit(Nofile).maximum;
    setrlimit(Nofile, Rlimit { current: most, maximum: most }).unwrap();
    let socket = TcpStream::connect(server.url.trim_start_matches("http://")).unwrap();
    socket.set_read_timeout(Some(Duration::from_secs(120))).unwrap();
    socket
}

/// Sends a request that says it has `length` bytes, of which `start` are sent.
fn begin(server: &Server, line: &str, header: &str, length: usize, start: &[u8]) -> TcpStream {
    let head = format!(
        "{line} HTTP/1.1\r\nHost: x\r\nConnection: close\r\n{header}\r\n\
         Content-Length: {length}\r\n\r\n"
    );
    let mut socket = connect(server);
    socket.write_all(&[head.as_bytes(), start].concat()).unwrap();
    socket
}

/// The same, and waits until the server has read it. Bytes are counted as they arrive, so of several
/// requests that arrive together, more may be refused than must be.
fn begin_alone(
    server: &Server,
    line: &str,
    header: &str,
    length: usize,
    start: &[u8],
) -> TcpStream {
    let socket = begin(server, line, header, length, start);
    let port = format!(":{:04X} ", socket.local_addr().unwrap().port());
    crate::support::process::eventually("the server to read it", || {
        let table = std::fs::read_to_string("/proc/net/tcp").unwrap();
        let mut ends = table.lines().filter(|end| end.contains(&port) && end.contains(" 01 "));
        (ends.all(|end| end.contains(" 01 00000000:00000000 ")) || is_answered(&socket))
            .then_some(())
    });
    socket
}

fn bearer(token: &str) -> String {
    format!("Authorization: Bearer {token}")
}

fn basic(user: &str) -> String {
    let pair = openssl::base64::encode_block(format!("{user}:{}", password(user)).as_bytes());
    format!("Authorization: Basic {pair}")
}

fn status(socket: &mut TcpStream) -> u16 {
    let mut start = [0; 12];
    socket.read_exact(&mut start).unwrap();
    str::from_utf8(&start[9..]).unwrap().parse().unwrap()
}

fn is_answered(socket: &TcpStream) -> bool {
    socket.set_nonblocking(true).unwrap();
    let answered = socket.peek(&mut [0]).is_ok();
    socket.set_nonblocking(false).unwrap();
    answered
}

/// Waits until exactly `held` of these requests are unanswered. The others must have got a 429.
#[track_caller]
fn refused_but_for(held: usize, mut sockets: Vec<TcpStream>) -> Vec<TcpStream> {
    crate::support::process::eventually("the refusals", || {
        sockets.retain_mut(|socket| {
            let answered = is_answered(socket);
            assert!(!answered || status(socket) == 429);
            !answered
        });
        (sockets.len() <= held).then_some(())
    });
    assert_eq!(sockets.len(), held);
    sockets
}
