//! Trusted certificates.
