//! Every test, in one binary. Real outside tools judge the results; `scripts/test` installs them.

#![allow(clippy::expect_used, clippy::indexing_slicing, clippy::panic, clippy::unwrap_used)]

mod architecture;
mod audit;
mod backup;
mod budgets;
mod changeset;
mod client;
mod database;
mod deployment;
mod formats;
mod health;
mod hsm;
mod identity;
mod keys;
mod policy;
mod portal;
mod protocol;
mod releases;
mod rest;
mod rotation;
mod signing;
mod sigul;
mod snippets;
mod support;
mod trust;
mod x509_keys;
