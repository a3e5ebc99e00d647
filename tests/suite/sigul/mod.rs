//! Working with Sigul. Its clients' operations are tested in `protocol`.

mod mirror;
