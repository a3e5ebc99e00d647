//! Limits of size, time and concurrent work, seen from a raw socket.

use std::{
    fs,
    io::{Read, Write},
    net::TcpStream,
    time::Duration,
};

use serde_json::json;

use crate::support::{process::eventually, server::Server};

const SIGN: &str = "/sign/data?key=release";

fn start_upload(server: &Server, path: &str, token: &str, headers: &str) -> TcpStream {
    let mut socket = TcpStream::connect(server.url.trim_start_matches("http://")).unwrap();
    socket.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
    let head = format!(
        "POST {path} HTTP/1.1\r\nHost: x\r\nAuthorization: Bearer {token}\r\n{headers}\r\n\r\n"
    );
    socket.write_all(head.as_bytes()).unwrap();
    socket
}

fn reply(mut socket: TcpStream) -> String {
    let mut reply = String::new();
    socket.read_to_string(&mut reply).unwrap();
    reply
}

/// An upload that the server has accepted and is waiting for.
fn accepted_upload(server: &Server, token: &str, length: usize) -> TcpStream {
    let headers = format!("Content-Length: {length}\r\nExpect: 100-continue\r\nConnection: close");
    let (mut socket, mut go_on) = (start_upload(server, SIGN, token, &headers), [0; 25]);
    socket.read_exact(&mut go_on).unwrap();
    assert_eq!(&go_on, b"HTTP/1.1 100 Continue\r\n\r\n");
    socket
}

#[test]
fn a_bad_token_is_refused_before_the_body_is_asked_for() {
    let (server, _) = Server::with_token();
    let headers = "Content-Length: 1000000000\r\nExpect: 100-continue";
    assert!(reply(start_upload(&server, SIGN, "bad", headers)).starts_with("HTTP/1.1 401"));
}

#[test]
fn a_client_that_sends_everything_first_still_reads_its_refusal() {
    let (server, _) = Server::with_token();
    let mut socket = start_upload(&server, SIGN, "bad", "Content-Length: 40000000");
    socket.write_all(&vec![0; 40_000_000]).unwrap();
    assert!(reply(socket).contains("unauthenticated"));
}

#[test]
fn input_past_a_size_limit_is_refused() {
    let server = Server::builder().set("MAX_UPLOAD", "40MiB").start();
    let ci = server.ready_to_sign();
    let token = server.token("admin", "release");
    let declared = |path: &str, length: u64| {
        reply(start_upload(&server, path, &token, &format!("Content-Length: {length}")))
    };
    assert!(declared(SIGN, (40 << 20) + 1).starts_with("HTTP/1.1 413"));
    assert!(declared("/sign/rpm?key=release", 1 << 60).contains("40.00 MiB"));
    assert!(declared("/sign/text?key=release", (32 << 20) + 1).contains("32.00 MiB"));
    ci.upload(SIGN, vec![0; 40 << 20]).ok();

    let mut chunked = start_upload(&server, SIGN, &token, "Transfer-Encoding: chunked");
    chunked
        .write_all(&[b"2800001\r\n", &vec![0; (40 << 20) + 1][..], b"\r\n0\r\n\r\n"].concat())
        .unwrap();
    assert!(reply(chunked).starts_with("HTTP/1.1 413"));

    let huge = json!({"name": "x".repeat(1 << 20)});
    server.admin().post("/api/v1/users", huge).refused(413, "too_large");
    let header = format!("X-Padding: {}", "x".repeat(33 << 10));
    assert!(reply(start_upload(&server, SIGN, &token, &header)).starts_with("HTTP/1.1 431"));
}

#[test]
fn a_silent_client_is_dropped() {
    let server = Server::builder().set("IDLE_TIMEOUT", 3).start();
    server.ready_to_sign();
    let mute = TcpStream::connect(server.url.trim_start_matches("http://")).unwrap();
    let stalled =
        start_upload(&server, SIGN, &server.token("admin", "release"), "Content-Length: 9");
    assert!(reply(stalled).starts_with("HTTP/1.1 408"));
    assert_eq!(reply(mute), "");
}

#[test]
fn one_callers_stalled_uploads_leave_room_for_another() {
    let server = Server::builder().set("IDLE_TIMEOUT", 600).start();
    let other = server.ready_to_sign();
    let token = server.token("admin", "release");
    let stalled: Vec<_> = (0..128).map(|_| accepted_upload(&server, &token, 10)).collect();
    let greedy = server.anonymous().bearer(&token);
    let refused = greedy.upload(SIGN, "x");
    assert_eq!(refused.header("retry-after"), "1");
    refused.refused(429, "busy");
    other.upload(SIGN, "x").ok();
    drop(stalled);
    eventually("room for the caller", || (greedy.upload(SIGN, "x").status == 200).then_some(()));
}

#[test]
fn a_token_revoked_in_mid_upload_signs_nothing_and_no_spool_file_has_a_name() {
    let (server, _) = Server::with_token();
    let token = server.token("admin", "release");
    let mut socket = accepted_upload(&server, &token, 20_000_001);
    socket.write_all(&vec![0; 20_000_000]).unwrap();
    assert_eq!(fs::read_dir(server.data_dir().join("spool")).unwrap().count(), 0);
    server.admin().delete(&format!("/api/v1/tokens/{}", token.split('_').nth(1).unwrap())).ok();
    socket.write_all(b"x").unwrap();
    assert!(reply(socket).starts_with("HTTP/1.1 401"));
}

#[test]
fn a_stop_signal_lets_the_request_under_way_finish() {
    let (mut server, _) = Server::with_token();
    let mut socket = accepted_upload(&server, &server.token("admin", "release"), 4);
    server.process.signal(rustix::process::Signal::TERM);
    eventually("the stop", || server.process.log().contains("stopping").then_some(()));
    socket.write_all(b"data").unwrap();
    let mut reply = Vec::new();
    socket.read_to_end(&mut reply).unwrap();
    assert!(reply.starts_with(b"HTTP/1.1 200"));
    assert!(server.process.wait().success());
}
