//! Who a caller is, beyond a password: second factors, personal API tokens and workloads.

mod commands;
mod forgejo;
mod given_keys;
mod id_token_algorithms;
mod pages;
mod providers;
mod second_factor;
mod workflows;
mod workloads;
