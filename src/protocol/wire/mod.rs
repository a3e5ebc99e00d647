//! The byte protocol: codec, chunk stream and nested TLS.
