//! What earlier releases stored and served goes on working.

mod compatibility;
mod openapi;
mod paths_0_1_0;
