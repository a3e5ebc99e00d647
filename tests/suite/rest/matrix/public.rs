//! The rows for what needs no sign-in: health, public keys, the OpenAPI document and set-up.

use serde_json::json;

use super::{Row, at, callers::Who, plain, row};

pub fn rows() -> Vec<Row> {
    let code = format!("chf_{}_{}", "0".repeat(20), "0".repeat(64));
    let set_up = json!({"code": code, "name": "intruder", "password": "long enough"});
    vec![
        plain("GET /healthz", Who::ALL),
        plain("GET /readyz", Who::ALL),
        plain("GET /metrics", Who::ALL),
        plain("GET /openapi.json", Who::ALL),
        row("GET /keys/{name}.asc", Who::ALL, |_| at("/keys/release.asc")),
        row("GET /keys/{name}.crt", Who::ALL, |_| at("/keys/certified.crt")),
        row("GET /keys/{name}.pub", Who::ALL, |_| at("/keys/certified.pub")),
        row("POST /api/v1/setup", &[], move |_| at("/api/v1/setup").json(set_up.clone())),
    ]
}
