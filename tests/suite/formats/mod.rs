//! RPM and OpenPGP, without a server.
