//! Subversion manifests and their signatures.
