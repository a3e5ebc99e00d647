//! Packages built with `rpmbuild`.
