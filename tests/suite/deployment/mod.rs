//! The files that deploy Chancery: the Dockerfile, the compose files, the systemd unit and the
//! proxies' settings.

mod compose;
mod container;
mod proxies;
mod proxy_headers;
mod service;
