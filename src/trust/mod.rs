//! X.509: paths, revocation, proxies and remembered servers.
