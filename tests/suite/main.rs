//! Every test, in one binary. Real outside tools judge the results; `scripts/test` installs them.

#![allow(clippy::expect_used, clippy::indexing_slicing, clippy::panic, clippy::unwrap_used)]

mod audit;
mod changeset;
mod client;
mod formats;
mod guards;
mod operate;
mod portal;
mod protocol;
mod rest;
mod support;
mod trust;
