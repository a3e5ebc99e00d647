//! The static files, which are built into the binary.

use std::sync::LazyLock;

use axum::{Router, http::header, routing::get};

use crate::web::App;

macro_rules! asset {
    ($name:literal, $content_type:literal) => {
        ($name, $content_type, include_str!(concat!("../../../../static/", $name)))
    };
}

const ASSETS: &[(&str, &str, &str)] = &[
    asset!("htmx.LICENSE", "text/plain; charset=utf-8"),
    asset!("htmx.min.js", "text/javascript; charset=utf-8"),
    asset!("icon.svg", "image/svg+xml"),
    asset!("portal.css", "text/css; charset=utf-8"),
    asset!("portal.js", "text/javascript; charset=utf-8"),
    asset!("theme.css", "text/css; charset=utf-8"),
    asset!("upload.js", "text/javascript; charset=utf-8"),
    asset!("widgets.css", "text/css; charset=utf-8"),
];

pub fn router() -> Router<App> {
    ASSETS.iter().fold(Router::new(), |router, &(name, content_type, content)| {
        let headers = [
            (header::CONTENT_TYPE, content_type),
            (header::CACHE_CONTROL, "public, max-age=31536000, immutable"),
        ];
        router.route(&format!("/static/{name}"), get(async move || (headers, content)))
    })
}

/// A file's address. It changes with the files, so browsers may keep them for good.
pub fn url(name: &str) -> String {
    static VERSION: LazyLock<String> = LazyLock::new(|| {
        let mut sha = openssl::sha::Sha256::new();
        ASSETS.iter().for_each(|(_, _, content)| sha.update(content.as_bytes()));
        hex::encode(sha.finish()).chars().take(12).collect()
    });
    format!("/static/{name}?v={}", *VERSION)
}
