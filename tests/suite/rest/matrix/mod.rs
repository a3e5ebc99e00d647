//! Every route, as every kind of caller. A route in the OpenAPI document that has no row here
//! fails the test, and so does a refusal that changes anything.

mod audit;
mod callers;
mod certificates;
mod invites;
mod keys;
mod policy;
mod public;
mod second_factor;
mod signing;
mod users;
mod workloads;

use std::collections::BTreeSet;

use reqwest::Method;
use serde_json::Value;

use self::callers::{Who, World};
use crate::support::http::Reply;

/// One request, made ready for one caller.
pub struct Attempt {
    path: String,
    json: Option<Value>,
    bytes: Vec<u8>,
}

pub struct Row {
    /// As the OpenAPI document has it, such as `GET /api/v1/users/{user}`.
    route: &'static str,
    /// Everyone else must be refused.
    allowed: Vec<Who>,
    /// Sets up whatever the request acts on. It runs once for all who are refused, who must leave
    /// that as it is, and again for each who is allowed.
    prepare: Box<dyn Fn(&World) -> Attempt>,
}

pub fn row(
    route: &'static str,
    allowed: &[Who],
    prepare: impl Fn(&World) -> Attempt + 'static,
) -> Row {
    let allowed = Who::ALL.iter().copied().filter(|who| allowed.contains(&who.like())).collect();
    Row { route, allowed, prepare: Box::new(prepare) }
}

impl Row {
    /// For a route that tells a caller from the one whom it is like.
    pub fn but_not(mut self, who: Who) -> Self {
        self.allowed.retain(|allowed| *allowed != who);
        self
    }
}

/// A row whose route has no parameter and no body.
pub fn plain(route: &'static str, allowed: &[Who]) -> Row {
    row(route, allowed, move |_| at(route.split_once(' ').unwrap().1))
}

pub fn at(path: impl Into<String>) -> Attempt {
    Attempt { path: path.into(), json: None, bytes: Vec::new() }
}

impl Attempt {
    /// Each caller sends their own passphrase in its header, so the body needs none.
    pub fn json(self, json: Value) -> Self {
        Self { json: Some(json), ..self }
    }

    pub fn bytes(self, bytes: impl Into<Vec<u8>>) -> Self {
        Self { bytes: bytes.into(), ..self }
    }

    fn send(&self, world: &World, who: Who, method: &Method) -> Reply {
        let request = world.caller(who).request(method.clone(), &self.path);
        Reply::to(match &self.json {
            Some(json) => request.json(json),
            None => request.body(self.bytes.clone()),
        })
    }
}

fn rows() -> Vec<Row> {
    [
        public::rows(),
        signing::rows(),
        users::rows(),
        keys::rows(),
        invites::rows(),
        certificates::rows(),
        audit::rows(),
        policy::rows(),
        workloads::rows(),
        second_factor::rows(),
    ]
    .into_iter()
    .flatten()
    .collect()
}

#[test]
fn every_route_has_a_row() {
    let paths = chancery::web::api::document()["paths"].as_object().unwrap();
    let routes = paths.iter().flat_map(|(path, methods)| {
        methods
            .as_object()
            .unwrap()
            .keys()
            .map(move |method| format!("{} {path}", method.to_uppercase()))
    });
    let routes: BTreeSet<String> = routes.collect();
    let tried: BTreeSet<String> = rows().iter().map(|row| row.route.to_owned()).collect();
    let untried: Vec<_> = routes.symmetric_difference(&tried).collect();
    assert!(untried.is_empty(), "in the document or the table, but not in both: {untried:#?}");
}

#[test]
fn every_route_lets_in_exactly_those_whom_it_should() {
    let world = World::new();
    for Row { route, allowed, prepare } in rows() {
        let method: Method = route.split_once(' ').unwrap().0.parse().unwrap();
        let attempt = prepare(&world);
        let before = world.state();
        for &who in Who::ALL.iter().filter(|who| !allowed.contains(who)) {
            let reply = attempt.send(&world, who, &method);
            // A route that hides whether something exists refuses with 404.
            let expected: &[u16] = if who.is_unknown() { &[401] } else { &[401, 403, 404] };
            assert!(expected.contains(&reply.status), "{route} as {who:?}: {}", reply.text());
            assert_eq!(reply.header("content-type"), "application/problem+json");
        }
        assert_eq!(world.state(), before, "a refusal of {route} changed something");
        world.forget_wrong_guesses();

        let mut unused = Some(attempt);
        for who in allowed {
            let attempt = unused.take().unwrap_or_else(|| prepare(&world));
            let reply = attempt.send(&world, who, &method);
            assert!(reply.status < 300, "{route} as {who:?}: {} {}", reply.status, reply.text());
        }
    }
}
