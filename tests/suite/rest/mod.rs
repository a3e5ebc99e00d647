//! The REST API, through a real server.

mod audit;
mod curl;
mod grants;
mod guessing;
mod imports;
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
mod typed;
mod users;
