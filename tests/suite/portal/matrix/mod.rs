//! Every page and action, as every kind of visitor, and every action as a forged form. A route
//! that has no row here fails the test, and so does a refusal that changes anything.

mod audit;
mod certificates;
mod keys;
mod policy;
mod second_factor;
mod signing;
mod users;
mod workloads;
mod world;

use std::collections::BTreeSet;

use reqwest::Method;

use self::world::{Who, World};
use crate::support::{http::Reply, visitor::multipart};

/// One request, made ready for one visitor.
#[derive(Clone)]
pub struct Attempt {
    path: String,
    fields: Vec<(String, String)>,
    file: Option<Vec<u8>>,
}

type Prepare = Box<dyn Fn(&World, Who) -> Attempt>;

pub struct Row {
    /// As the portal's table has it, such as `POST /key/{key}/rename`.
    route: &'static str,
    /// Everyone else must be refused.
    allowed: Vec<Who>,
    /// Sets up whatever the request acts on. It runs once for all who are refused, with the last
    /// who is allowed, and again for each who is allowed.
    prepare: Prepare,
}

pub fn row(
    route: &'static str,
    allowed: &[Who],
    prepare: impl Fn(&World, Who) -> Attempt + 'static,
) -> Row {
    Row { route, allowed: allowed.to_vec(), prepare: Box::new(prepare) }
}

/// A row with no fields, about the key `release` and the user `user`.
pub fn plain(route: &'static str, allowed: &[Who]) -> Row {
    let path =
        route.split_once(' ').unwrap().1.replace("{key}", "release").replace("{user}", "user");
    row(route, allowed, move |_, _| at(&path))
}

pub fn at(path: impl ToString) -> Attempt {
    Attempt { path: path.to_string(), fields: Vec::new(), file: None }
}

impl Attempt {
    /// Each visitor adds their own `passphrase`, unless there is one.
    pub fn with(mut self, name: &str, value: impl ToString) -> Self {
        self.fields.push((name.to_owned(), value.to_string()));
        self
    }

    pub fn twice(self, name: &str, secret: &str) -> Self {
        self.with(name, secret).with(&format!("{name}_again"), secret)
    }

    pub fn file(self, file: impl Into<Vec<u8>>) -> Self {
        Self { file: Some(file.into()), ..self }
    }

    fn send(&self, world: &World, who: Who, route: &str, forged: Option<Forgery>) -> Reply {
        let visitor = world.visitor(who);
        if route.starts_with("GET") {
            return Reply::to(visitor.request(Method::GET, &self.path));
        }
        let mut request = visitor.request(Method::POST, &self.path);
        let mut token = world.form_token(who, is_open(route));
        match forged {
            Some(Forgery::NoToken) => token.clear(),
            Some(Forgery::OthersToken) => token = world.form_token(Who::Outsider, is_open(route)),
            Some(Forgery::Header(name, value)) => request = request.header(name, value),
            None => {}
        }
        let form = self.clone().with("passphrase", who.passphrase()).with("_csrf", token).fields;
        Reply::to(match &self.file {
            Some(file) => multipart(request, &form, &[("file", "name", file)]),
            None => request.form(&form),
        })
    }
}

#[derive(Clone, Copy, Debug)]
enum Forgery {
    NoToken,
    OthersToken,
    Header(&'static str, &'static str),
}

const FORGERIES: [Forgery; 5] = [
    Forgery::NoToken,
    Forgery::OthersToken,
    Forgery::Header("origin", "https://example.org"),
    Forgery::Header("origin", "null"),
    Forgery::Header("sec-fetch-site", "same-site"),
];

/// The routes that need no session. Their forms carry the token of the sign-in page.
fn is_open(route: &str) -> bool {
    let path = route.split_once(' ').unwrap().1;
    path.starts_with("/login") || ["/setup", "/invite"].contains(&path)
}

fn rows() -> Vec<Row> {
    [
        policy::rows(),
        workloads::rows(),
        second_factor::rows(),
        users::rows(),
        keys::rows(),
        signing::rows(),
        audit::rows(),
        certificates::rows(),
    ]
    .into_iter()
    .flatten()
    .collect()
}

#[test]
fn every_route_has_a_row() {
    let routes = chancery::web::portal::route_table().into_iter();
    let routes: BTreeSet<_> = routes.map(|(method, path)| format!("{method} {path}")).collect();
    let tried: BTreeSet<_> = rows().iter().map(|row| row.route.to_owned()).collect();
    let untried: Vec<_> = routes.symmetric_difference(&tried).collect();
    assert!(untried.is_empty(), "in the portal or the table, but not in both: {untried:#?}");
}

#[test]
fn every_route_lets_in_exactly_those_whom_it_should_and_no_forged_form() {
    let world = World::new();
    for Row { route, allowed, prepare } in rows() {
        let sends_to_sign_in = |reply: &Reply| reply.header("location").starts_with("/login");
        let rightful = allowed.last().copied().unwrap_or(Who::Admin);
        let attempt = prepare(&world, rightful);
        let before = route.starts_with("POST").then(|| world.state());
        for &who in Who::ALL.iter().filter(|who| !allowed.contains(who)) {
            let reply = attempt.send(&world, who, route, None);
            let refused = match who.has_session() || is_open(route) {
                true => [403, 404].contains(&reply.status),
                false => sends_to_sign_in(&reply),
            };
            assert!(refused, "{route} as {who:?}: {} {}", reply.status, reply.words());
        }
        if let Some(before) = before {
            for forgery in FORGERIES {
                let reply = attempt.send(&world, rightful, route, Some(forgery));
                let refused = reply.status == 403 && reply.words().contains("nothing was done");
                assert!(refused, "{route} with {forgery:?}: {}", reply.words());
            }
            assert_eq!(world.state(), before, "a refusal of {route} changed something");
        }

        let mut unused = Some(attempt);
        for &who in allowed.iter().rev() {
            let attempt = unused.take().unwrap_or_else(|| prepare(&world, who));
            let reply = attempt.send(&world, who, route, None);
            let signed_out = sends_to_sign_in(&reply) && reply.header("set-cookie").is_empty();
            assert!(reply.status < 400 && !signed_out, "{route} as {who:?}: {}", reply.words());
            if route == "POST /logout" {
                world.sign_in(who);
            }
        }
    }
}
