//! The relay between clients and vaults.
