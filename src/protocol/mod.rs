//! What is said to the vault, and how it travels.

pub mod wire;
