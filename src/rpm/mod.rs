//! The RPM format, as pure functions over readers and writers.
