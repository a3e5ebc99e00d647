//! The OpenAPI document, and the route that serves it. It is made of what the handlers declare, and
//! what holds for all of them.

use std::sync::LazyLock;

use serde_json::{Value, json};
use utoipa::OpenApi;
use utoipa_axum::routes;

use super::{Routes, extract::Json};
use crate::{
    protocol::ops::audit::Outcome,
    web::problem::{CONTENT_TYPE, Problem},
};

#[derive(OpenApi)]
#[openapi(
    info(title = "Chancery", description = "Signs what a release ships, with keys kept in a vault."),
    components(schemas(Problem, Outcome)),
    security(("token" = []), ("password" = []), ("certificate" = []))
)]
struct Common;

pub fn routes() -> Routes {
    Routes::new().routes(routes!(openapi))
}

/// Download this document
#[utoipa::path(get, path = "/openapi.json", tag = "Public", security(()),
    responses((status = 200, description = "OpenAPI 3.1", body = Object)))]
async fn openapi() -> Json<&'static Value> {
    Json(document())
}

pub fn document() -> &'static Value {
    static DOCUMENT: LazyLock<Value> = LazyLock::new(build);
    &DOCUMENT
}

fn build() -> Value {
    let document = Common::openapi().merge_from(super::routes().into_openapi());
    let mut document = serde_json::to_value(document).unwrap_or_default();
    if let Some(components) = document.get_mut("components").and_then(Value::as_object_mut) {
        let schemes = json!({
            "token": {"type": "http", "scheme": "bearer"},
            "password": {"type": "http", "scheme": "basic"},
            "certificate": {"type": "mutualTLS"},
        });
        components.insert("securitySchemes".to_owned(), schemes);
        components.get_mut("schemas").into_iter().for_each(merge_closed_parts);
    }
    let problem = |description: &str| {
        let schema = json!({"$ref": "#/components/schemas/Problem"});
        json!({"description": description, "content": {CONTENT_TYPE: {"schema": schema}}})
    };
    let operations = members(document.get_mut("paths")).flat_map(|path| members(Some(path)));
    for responses in operations.filter_map(|op| op.get_mut("responses")?.as_object_mut()) {
        responses.insert("4XX".to_owned(), problem("Refused. `code` says why."));
        responses.insert("5XX".to_owned(), problem("The service failed, or is unavailable."));
    }
    document
}

/// A flattened struct is described by `allOf`, which nothing satisfies when one of its parts
/// forbids the others' fields. Such parts become one object.
fn merge_closed_parts(schemas: &mut Value) {
    let known = schemas.clone();
    let resolve = |part: &Value| {
        let name = part.get("$ref").and_then(|name| name.as_str()?.rsplit('/').next());
        name.and_then(|name| known.get(name)).unwrap_or(part).clone()
    };
    for schema in members(Some(schemas)) {
        let Some(parts) = schema.get("allOf").and_then(Value::as_array) else { continue };
        let parts: Vec<Value> = parts.iter().map(resolve).collect();
        if parts.iter().any(|part| part.get("additionalProperties") == Some(&json!(false))) {
            let all = |word| parts.iter().filter_map(move |part| part.get(word));
            let properties: serde_json::Map<_, _> =
                all("properties").filter_map(Value::as_object).flat_map(Clone::clone).collect();
            let required: Vec<_> = all("required").filter_map(Value::as_array).flatten().collect();
            *schema = json!({
                "type": "object",
                "properties": properties,
                "required": required,
                "additionalProperties": false,
            });
        }
    }
}

fn members(object: Option<&mut Value>) -> impl Iterator<Item = &mut Value> {
    object.and_then(Value::as_object_mut).into_iter().flat_map(|object| object.values_mut())
}
