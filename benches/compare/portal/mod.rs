//! The portal's pages on a large installation, beside the same pages on a hundredth of it.

mod seed;

use reqwest::{blocking::Client, header, redirect::Policy};

use crate::harness::{
    median,
    report::{Target::AtMost, figure, judge},
    seconds,
    server::{PASSWORD, Server},
};

const ROUNDS: usize = 41;

/// The visitor, and the page. `user-1` administers `key-1`, and may only sign with `key-0`, the
/// busiest. `{day}` is half a year ago.
const PAGES: &[(&str, &str)] = &[
    ("admin", "/"),
    ("admin", "/users"),
    ("admin", "/users?search=user-7"),
    ("admin", "/users?search=nobody"),
    ("admin", "/user/user-1"),
    ("admin", "/keys"),
    ("admin", "/keys?search=nothing"),
    ("admin", "/key/key-0"),
    ("admin", "/key/key-0/access"),
    ("admin", "/key/key-0/tokens"),
    ("admin", "/tokens"),
    ("admin", "/sign"),
    ("admin", "/account"),
    ("admin", "/audit"),
    ("admin", "/audit?cursor=5000"),
    ("admin", "/audit/5000"),
    ("admin", "/audit?key=key-0"),
    ("admin", "/audit?user=user-1"),
    ("admin", "/audit?outcome=failed"),
    ("admin", "/audit?key=key-0&outcome=failed"),
    ("admin", "/audit?key=key-0&user=user-1"),
    ("admin", "/audit?action=sign-rpm&outcome=refused"),
    ("admin", "/audit?package=package-7"),
    ("admin", "/audit?digest=0000000000000000000000000000000000000000000000000000000000005000"),
    ("admin", "/audit?to={day}"),
    ("admin", "/audit?from={day}&to={day}&outcome=refused"),
    ("admin", "/audit?from=2090-01-01"),
    ("user-1", "/"),
    ("user-1", "/keys"),
    ("user-1", "/key/key-0"),
    ("user-1", "/key/key-1"),
    ("user-1", "/tokens"),
    ("user-1", "/audit"),
];

pub fn run() {
    let (small, large) = (Server::start(), Server::start());
    seed::fill(&small, 1);
    figure("seeding 1,000,000 audit rows", seconds(|| seed::fill(&large, 100)), "s");
    let day = chancery::protocol::Time::now().plus(-182 * 86400).format("%Y-%m-%d");
    // A browser keeps its connection, and a new one for each page would flatter the ratios.
    let http = Client::builder().no_proxy().redirect(Policy::none()).build().unwrap();
    let (mut worst, mut slowest) = (0.0_f64, 0.0_f64);
    for pages in PAGES.chunk_by(|a, b| a.0 == b.0) {
        let user = pages[0].0;
        let sites = [&small, &large].map(|server| (server, sign_in(&http, server, user)));
        for (_, page) in pages {
            let load = |(server, cookie): &(&Server, String)| {
                let request = http.get(server.url(&page.replace("{day}", &day)));
                let request = request.header(header::COOKIE, cookie);
                seconds(|| {
                    let reply = request.send().unwrap();
                    assert_eq!(reply.status(), 200, "{page}");
                    reply.bytes().unwrap()
                })
            };
            let rounds = Vec::from_iter((0..ROUNDS).map(|_| sites.each_ref().map(load)));
            let [small, large] = [0, 1].map(|site| median(rounds.iter().map(|round| round[site])));
            let what = format!("{user}: {:.42} ({:.1} ms)", page, large * 1e3);
            figure(&what, large / small, "x");
            (worst, slowest) = (worst.max(large / small), slowest.max(large));
        }
    }
    figure("the slowest page of the large installation", slowest * 1e3, "ms");
    judge("the worst page: large over a hundredth", worst, "x", AtMost(3.0));
}

/// Returns the session's cookie.
fn sign_in(http: &Client, server: &Server, user: &str) -> String {
    let cookie = |reply: &reqwest::blocking::Response| {
        reply.headers()[header::SET_COOKIE].to_str().unwrap().split(';').next().unwrap().to_owned()
    };
    let page = http.get(server.url("/login")).send().unwrap();
    let (stranger, html) = (cookie(&page), page.text().unwrap());
    let token = html.split("name=\"_csrf\" value=\"").nth(1).unwrap().split('"').next().unwrap();
    let form = [("name", user), ("password", PASSWORD), ("_csrf", token)];
    let request = http.post(server.url("/login")).header(header::COOKIE, stranger);
    cookie(&request.form(&form).send().unwrap())
}
