//! The files that deploy Chancery: the Dockerfile, the compose files and the systemd unit.

mod compose;
mod container;
mod service;
