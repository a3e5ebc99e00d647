//! The REST API, through a real server.

mod signing;
