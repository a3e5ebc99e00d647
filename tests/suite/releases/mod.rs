//! What earlier releases stored and served goes on working.

mod compatibility;
mod openapi;
mod paths_0_1_0;
mod unattended_0_1_0;
