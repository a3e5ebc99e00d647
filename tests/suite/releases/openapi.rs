//! Tells whether a client that was written against one OpenAPI document works with another.

use serde_json::{Value, json};

/// Each removal or breaking change. Additions are none.
pub fn breaks(old: &Value, new: &Value) -> Vec<String> {
    let mut comparison = Comparison { old, new, found: Vec::new() };
    for (path, methods) in members(&old["paths"]) {
        for (method, operation) in members(methods) {
            comparison.operation(
                &format!("{method} {path}"),
                operation,
                &new["paths"][path][method],
            );
        }
    }
    comparison.found
}

#[derive(Clone, Copy, PartialEq)]
enum Way {
    Request,
    Reply,
}

struct Comparison<'a> {
    old: &'a Value,
    new: &'a Value,
    found: Vec<String>,
}

impl Comparison<'_> {
    fn operation(&mut self, at: &str, old: &Value, new: &Value) {
        if !self.require(!new.is_null(), at, "is gone") {
            return;
        }
        let open = |operation: &Value| items(&operation["security"]).any(|way| *way == json!({}));
        self.require(open(new) || !open(old), at, "needs credentials");
        let same = |a: &Value, b: &Value| a["name"] == b["name"] && a["in"] == b["in"];
        for was in items(&old["parameters"]) {
            let now = items(&new["parameters"]).find(|now| same(was, now)).unwrap_or(&Value::Null);
            self.schema(
                &format!("{at} {}", was["name"]),
                &was["schema"],
                &now["schema"],
                Way::Request,
            );
        }
        for now in items(&new["parameters"]).filter(|now| now["required"] == true) {
            let was =
                items(&old["parameters"]).any(|was| same(was, now) && was["required"] == true);
            self.require(was, at, &format!("needs the parameter {}", now["name"]));
        }
        let needs_body = |operation: &Value| operation["requestBody"]["required"] == true;
        self.require(needs_body(old) || !needs_body(new), at, "needs a body");
        self.content(at, &old["requestBody"], &new["requestBody"], Way::Request);
        for (status, was) in members(&old["responses"]) {
            let (at, now) = (format!("{at} {status}"), &new["responses"][status]);
            self.require(!now.is_null(), &at, "is gone");
            let kept = members(&was["headers"]).all(|(name, _)| !now["headers"][name].is_null());
            self.require(kept, &at, "lost a header");
            self.content(&at, was, now, Way::Reply);
        }
    }

    fn content(&mut self, at: &str, old: &Value, new: &Value, way: Way) {
        for (kind, was) in members(&old["content"]) {
            if self.require(!new["content"][kind].is_null(), at, &format!("lost {kind}")) {
                self.schema(at, &was["schema"], &new["content"][kind]["schema"], way);
            }
        }
    }

    fn schema(&mut self, at: &str, old: &Value, new: &Value, way: Way) {
        let (old, new) = (resolve(self.old, old), resolve(self.new, new));
        if !old.is_object() || !self.require(!new.is_null(), at, "is gone") {
            return;
        }
        // Whatever the sender may send, the receiver must take.
        let (sender, receiver) = if way == Way::Request { (old, new) } else { (new, old) };
        let within = |word: &str, some: &Value, all: &Value| {
            items(&some[word]).all(|one| items(&all[word]).any(|other| other == one))
        };
        let takes_any = |word: &str| receiver[word].is_null();
        let typed =
            takes_any("type") || !sender["type"].is_null() && within("type", sender, receiver);
        self.require(typed, at, "has another type");
        self.require(within("required", receiver, sender), at, "requires other fields");
        self.require(new["enum"].is_null() || within("enum", old, new), at, "lost a value");
        if way == Way::Request {
            self.require(!is_stricter(old, new), at, "takes less");
        }
        for (name, was) in members(&old["properties"]) {
            self.schema(&format!("{at} .{name}"), was, &new["properties"][name], way);
        }
        for word in ["items", "additionalProperties"] {
            self.schema(&format!("{at} {word}"), &old[word], &new[word], way);
        }
        for word in ["oneOf", "anyOf", "allOf"] {
            for was in items(&old[word]) {
                let kept = items(&new[word]).any(|now| self.fits(was, now, way));
                self.require(kept, at, &format!("changed a part of its {word}"));
            }
        }
    }

    fn fits(&self, old: &Value, new: &Value, way: Way) -> bool {
        let mut trial = Comparison { found: Vec::new(), ..*self };
        trial.schema("", old, new, way);
        trial.found.is_empty()
    }

    fn require(&mut self, holds: bool, at: &str, otherwise: &str) -> bool {
        self.found.extend((!holds).then(|| format!("{at} {otherwise}")));
        holds
    }
}

fn is_stricter(old: &Value, new: &Value) -> bool {
    let bound = |schema: &Value, word: &str, sign: f64| schema[word].as_f64().map(|n| n * sign);
    let raised = |word, sign| bound(new, word, sign) > bound(old, word, sign);
    ["minimum", "minLength", "minItems"].into_iter().any(|word| raised(word, 1.0))
        || ["maximum", "maxLength", "maxItems"].into_iter().any(|word| raised(word, -1.0))
        || !new["pattern"].is_null() && new["pattern"] != old["pattern"]
        || !new["enum"].is_null() && old["enum"].is_null()
}

fn resolve<'a>(document: &'a Value, schema: &'a Value) -> &'a Value {
    let target = |reference: &str| document.pointer(&reference[1..]).unwrap_or(&Value::Null);
    schema["$ref"].as_str().map_or(schema, |reference| resolve(document, target(reference)))
}

fn members(object: &Value) -> impl Iterator<Item = (&String, &Value)> {
    object.as_object().into_iter().flatten()
}

/// A single value counts as a list of one.
fn items(list: &Value) -> impl Iterator<Item = &Value> {
    let single = (!list.is_array() && !list.is_null()).then_some(list);
    list.as_array().into_iter().flatten().chain(single)
}

#[test]
fn additions_pass_and_removals_and_breaking_changes_do_not() {
    let old = chancery::web::api::document();
    let breaks_with = |pointer: &str, value: Value| {
        let mut new = old.clone();
        let (parent, name) = pointer.rsplit_once('/').unwrap();
        match new.pointer_mut(parent).unwrap() {
            Value::Array(list) => list.push(value),
            object => object[name] = value,
        }
        !breaks(old, &new).is_empty()
    };
    let (text, schemas) = (json!({"type": "string"}), "/components/schemas");
    let users = "/paths/~1api~1v1~1users";
    for (pointer, value, breaking) in [
        ("/paths/~1new".to_owned(), json!({"get": {}}), false),
        (format!("{schemas}/User/properties/more"), text.clone(), false),
        (format!("{schemas}/User/required/-"), json!("more"), false),
        (format!("{schemas}/CreateUser/properties/more"), text.clone(), false),
        (format!("{schemas}/Code/enum/-"), json!("more"), false),
        (format!("{users}/get/parameters/-"), json!({"name": "more", "in": "query"}), false),
        (format!("{users}/get/parameters/-"), json!({"name": "more", "required": true}), true),
        (format!("{users}/get/parameters"), json!([]), true),
        (format!("{users}/post"), Value::Null, true),
        (format!("{users}/post/responses/201"), Value::Null, true),
        ("/paths/~1readyz/get/security".to_owned(), Value::Null, true),
        (format!("{schemas}/User/properties/admin"), Value::Null, true),
        (format!("{schemas}/User/properties/admin"), text.clone(), true),
        (format!("{schemas}/User/required"), json!([]), true),
        (format!("{schemas}/CreateUser/required/-"), json!("admin"), true),
        (format!("{schemas}/Code/enum"), json!(["forbidden"]), true),
        (format!("{schemas}/KeyName/maxLength"), json!(8), true),
    ] {
        assert_eq!(breaks_with(&pointer, value), breaking, "{pointer}");
    }
}
