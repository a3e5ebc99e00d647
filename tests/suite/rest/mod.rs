//! The REST API, through a real server.

mod audit;
mod grants;
mod guessing;
mod input;
mod keys;
mod limits;
mod matrix;
mod packages;
mod repositories;
mod secrets;
mod serve;
mod signing;
mod tokens;
mod users;
