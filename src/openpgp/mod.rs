//! OpenPGP keys and signatures, as pure functions over readers and writers.
