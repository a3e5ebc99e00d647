//! The byte protocol.
