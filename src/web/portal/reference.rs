//! The API's reference, laid out from the OpenAPI document so that it needs no network or script.

use std::sync::LazyLock;

use askama::Template;
use axum::response::Response;
use serde_json::Value;

use super::{Routes, Visit};
use crate::{protocol::Result, web::api};

pub fn routes() -> Routes {
    Routes::default().get("/reference", page)
}

#[derive(Template)]
#[template(path = "reference.html")]
struct Reference<'a> {
    v: &'a Visit,
    /// Each tag with its endpoints.
    groups: &'a [(&'static str, Vec<Endpoint>)],
}

struct Endpoint {
    method: String,
    path: &'static str,
    summary: &'static str,
    description: &'static str,
    is_public: bool,
    /// Parameters, the request's body, and each reply: a heading and its fields.
    parts: Vec<(String, Vec<Member>)>,
}

impl Endpoint {
    fn tone(&self) -> &str {
        match self.method.as_str() {
            "GET" => "accent",
            "POST" => "good",
            "DELETE" => "bad",
            _ => "warn",
        }
    }
}

struct Member {
    name: String,
    kind: String,
    required: bool,
    description: &'static str,
}

async fn page(v: Visit) -> Result<Response> {
    static GROUPS: LazyLock<Vec<(&str, Vec<Endpoint>)>> = LazyLock::new(groups);
    v.render(Reference { v: &v, groups: &GROUPS })
}

fn groups() -> Vec<(&'static str, Vec<Endpoint>)> {
    let mut groups: Vec<(&str, Vec<Endpoint>)> = vec![("Signing", Vec::new())];
    for (path, methods) in entries(at(api::document(), "/paths")) {
        for (method, operation) in entries(methods) {
            let (tag, endpoint) = (text(operation, "/tags/0"), endpoint(method, path, operation));
            match groups.iter_mut().find(|(known, _)| *known == tag) {
                Some((_, endpoints)) => endpoints.push(endpoint),
                None => groups.push((tag, vec![endpoint])),
            }
        }
    }
    groups
}

fn endpoint(method: &str, path: &'static str, operation: &'static Value) -> Endpoint {
    let parameters = items(at(operation, "/parameters")).map(|parameter| Member {
        name: text(parameter, "/name").to_owned(),
        kind: format!("{}, in the {}", kind(at(parameter, "/schema")), text(parameter, "/in")),
        required: at(parameter, "/required") == true,
        description: text(parameter, "/description"),
    });
    let mut parts = vec![("Parameters".to_owned(), parameters.collect::<Vec<_>>())];
    parts.retain(|(_, members)| !members.is_empty());
    for (media, body) in entries(at(operation, "/requestBody/content")) {
        parts.push((format!("Body: {media}"), members(at(body, "/schema"), "")));
    }
    for (status, reply) in entries(at(operation, "/responses")) {
        if !status.ends_with("XX") {
            let fields = members(at(reply, "/content/application~1json/schema"), "");
            parts.push((format!("Reply {status}: {}", text(reply, "/description")), fields));
        }
    }
    Endpoint {
        method: method.to_uppercase(),
        path,
        summary: text(operation, "/summary"),
        description: text(operation, "/description"),
        is_public: at(operation, "/security/0").as_object().is_some_and(|way| way.is_empty()),
        parts,
    }
}

/// An object's fields, with those of the objects in it under dotted names.
fn members(schema: &'static Value, prefix: &str) -> Vec<Member> {
    let schema = resolve(schema);
    if prefix.matches('.').count() > 2 {
        return Vec::new();
    }
    let inner = items(at(schema, "/allOf")).chain(schema.get("items"));
    let mut all: Vec<_> = inner.flat_map(|part| members(part, prefix)).collect();
    for (name, field) in entries(at(schema, "/properties")) {
        let described = [field, at(field, "/oneOf/0"), at(field, "/oneOf/1")];
        let mut descriptions = described.map(|place| text(place, "/description")).into_iter();
        all.push(Member {
            name: format!("{prefix}{name}"),
            kind: kind(field),
            required: items(at(schema, "/required")).any(|required| required == name),
            description: descriptions.find(|text| !text.is_empty()).unwrap_or_default(),
        });
        let list = if resolve(field).get("items").is_some() { "[]" } else { "" };
        all.extend(members(field, &format!("{prefix}{name}{list}.")));
    }
    all
}

fn kind(schema: &'static Value) -> String {
    let schema = resolve(schema);
    let choices: Vec<_> = items(at(schema, "/enum")).filter_map(Value::as_str).collect();
    match schema.get("items") {
        _ if !choices.is_empty() => choices.join(" | "),
        _ if at(schema, "/format") == "binary" => "a file's bytes".to_owned(),
        Some(item) => format!("list of {}", kind(item)),
        None => {
            let name = at(schema, "/type").as_str().or(at(schema, "/type/0").as_str());
            name.unwrap_or("object").to_owned()
        }
    }
}

/// Follows a reference, and sees through "this or null".
fn resolve(schema: &'static Value) -> &'static Value {
    if let Some(pointer) = text(schema, "/$ref").strip_prefix('#') {
        return at(api::document(), pointer);
    }
    let mut choices = items(at(schema, "/oneOf"));
    choices.find(|choice| at(choice, "/type") != "null").map_or(schema, resolve)
}

fn at(value: &'static Value, pointer: &str) -> &'static Value {
    static NULL: Value = Value::Null;
    value.pointer(pointer).unwrap_or(&NULL)
}

fn text(value: &'static Value, pointer: &str) -> &'static str {
    at(value, pointer).as_str().unwrap_or_default()
}

fn items(list: &'static Value) -> impl Iterator<Item = &'static Value> {
    list.as_array().into_iter().flatten()
}

fn entries(object: &'static Value) -> impl Iterator<Item = (&'static String, &'static Value)> {
    object.as_object().into_iter().flatten()
}
