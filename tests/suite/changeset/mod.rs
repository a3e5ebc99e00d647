//! Signed Subversion changesets.
