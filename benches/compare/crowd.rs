//! Token callers among 1,000 connections that are slow, silent or guessing passwords.
//! `CHANCERY_BENCH_CROWD_SECONDS` says for how long.

use std::{
    fs,
    net::{Ipv4Addr, SocketAddr},
    sync::{
        Arc,
        atomic::{AtomicU32, Ordering::Relaxed},
    },
    time::{Duration, Instant},
};

use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::TcpStream,
    task::JoinSet,
    time::{sleep, timeout},
};

use crate::harness::{
    median,
    packages::sample_rpm,
    report::{Target, figure, judge},
    server::{KEY, Server, peak_memory},
    setting,
};

const CALLERS: usize = 8;
const SILENT: usize = 400;
const SLOW_HEADERS: usize = 200;
const SLOW_UPLOADS: usize = 100;
const GUESSERS: usize = 300;
/// Guesses are limited by address. From this many, they keep Argon2 busy all the time.
const GUESSING_ADDRESSES: usize = 50;

#[derive(Default)]
struct Counts {
    signed: AtomicU32,
    failed: AtomicU32,
    guesses: AtomicU32,
}

pub fn run() {
    use rustix::process::{Resource::Nofile, Rlimit, getrlimit, setrlimit};
    let most = getrlimit(Nofile).maximum;
    setrlimit(Nofile, Rlimit { current: most, maximum: most }).unwrap();
    let server = Server::start();
    let slow_token = server.new_token("slow");
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
    runtime.block_on(measure(&server, &slow_token, setting("CROWD_SECONDS", 600)));
}

async fn measure(server: &Server, slow_token: &str, seconds: usize) {
    let (counts, mut tasks) = (Arc::<Counts>::default(), JoinSet::new());
    for _ in 0..CALLERS {
        let request = client(1).post(server.url(&format!("/sign/rpm?key={KEY}")));
        tasks.spawn(call(request.bearer_auth(&server.token).body(sample_rpm()), counts.clone()));
    }
    let alone = watch(server, &counts, (seconds / 10).max(5)).await.rate;

    let head = format!("POST /sign/data?key={KEY} HTTP/1.1\r\nHost: localhost\r\n");
    let upload =
        format!("{head}Authorization: Bearer {slow_token}\r\nContent-Length: 99999\r\n\r\n");
    for (connections, opening, drip) in [
        (SILENT, String::new(), ""),
        (SLOW_HEADERS, format!("{head}X-Slow: "), "x"),
        (SLOW_UPLOADS, upload, "x"),
    ] {
        for _ in 0..connections {
            tasks.spawn(dawdle(server.address, opening.clone(), drip));
        }
    }
    for guesser in 0..GUESSERS {
        let http = client(2 + (guesser % GUESSING_ADDRESSES) as u8);
        tasks.spawn(guess(http, server.url("/api/v1/account"), guesser, counts.clone()));
    }
    let Watched { rate, memory, connections } = watch(server, &counts, seconds).await;

    figure("seconds in the crowd", seconds as f64, "s");
    judge("open connections, the median", median(connections), "", Target::AtLeast(1000.0));
    figure("wrong passwords answered", counts.guesses.load(Relaxed).into(), "");
    figure("signatures alone", alone, "/s");
    figure("signatures in the crowd", rate, "/s");
    judge("the rate that token callers keep", rate / alone, "x", Target::AtLeast(0.5));
    let failed = counts.failed.load(Relaxed).into();
    judge("token calls with a 5xx or any other failure", failed, "", Target::AtMost(0.0));
    judge(
        "the server's peak memory",
        peak_memory(server.id()).unwrap(),
        "MiB",
        Target::AtMost(512.0),
    );
    // Argon2's memory comes and goes, so each quarter is judged by its highest sample.
    let highest = |quarter: usize| {
        memory
            .chunks(seconds.div_ceil(4))
            .nth(quarter)
            .map(|samples| samples.iter().copied().fold(0.0, f64::max))
    };
    let growth = highest(3).zip(highest(1)).map_or(f64::NAN, |(last, second)| last / second);
    judge("its memory in the last quarter, over the second", growth, "x", Target::AtMost(1.1));
}

struct Watched {
    rate: f64,
    memory: Vec<f64>,
    connections: Vec<f64>,
}

async fn watch(server: &Server, counts: &Counts, seconds: usize) -> Watched {
    let (started, before) = (Instant::now(), counts.signed.load(Relaxed));
    let (mut memory, mut connections) = (Vec::new(), Vec::new());
    let listener = format!(":{:04X}", server.address.port());
    for _ in 0..seconds {
        sleep(Duration::from_secs(1)).await;
        let status = fs::read_to_string(format!("/proc/{}/status", server.id())).unwrap();
        let resident = status.lines().find_map(|line| line.strip_prefix("VmRSS:")).unwrap();
        memory.push(resident.trim_end_matches("kB").trim().parse::<f64>().unwrap() / 1024.0);
        let established = |line: &&str| {
            let fields: Vec<_> = line.split_whitespace().take(4).collect();
            fields[1].ends_with(&listener) && fields[3] == "01"
        };
        let sockets = fs::read_to_string("/proc/net/tcp").unwrap();
        connections.push(sockets.lines().filter(established).count() as f64);
    }
    let rate = f64::from(counts.signed.load(Relaxed) - before) / started.elapsed().as_secs_f64();
    Watched { rate, memory, connections }
}

/// One connection, from 127.0.0.`host`.
fn client(host: u8) -> reqwest::Client {
    let builder = reqwest::Client::builder().no_proxy().tls_certs_only([]);
    builder.local_address(Some(Ipv4Addr::new(127, 0, 0, host).into())).build().unwrap()
}

async fn call(request: reqwest::RequestBuilder, counts: Arc<Counts>) {
    loop {
        let reply =
            async { request.try_clone().unwrap().send().await?.error_for_status()?.bytes().await };
        if reply.await.is_ok() { &counts.signed } else { &counts.failed }.fetch_add(1, Relaxed);
    }
}

async fn guess(http: reqwest::Client, url: String, guesser: usize, counts: Arc<Counts>) {
    for attempt in 0_u64.. {
        let user =
            if guesser.is_multiple_of(2) { "admin".to_owned() } else { format!("user-{attempt}") };
        let request = http.get(&url).basic_auth(user, Some(format!("guess {guesser} {attempt}")));
        if let Ok(reply) = request.send().await {
            let _ = reply.bytes().await;
            counts.guesses.fetch_add(1, Relaxed);
        }
    }
}

/// Sends `opening` and then `drip` every few seconds, and comes back whenever it is dropped.
async fn dawdle(address: SocketAddr, opening: String, drip: &str) {
    loop {
        let mut stream = TcpStream::connect(address).await.unwrap();
        let mut next = opening.as_str();
        while stream.write_all(next.as_bytes()).await.is_ok()
            && timeout(Duration::from_secs(5), stream.read(&mut [0])).await.is_err()
        {
            next = drip;
        }
    }
}
