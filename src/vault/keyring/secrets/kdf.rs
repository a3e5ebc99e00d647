//! Argon2id, which turns what a person types into key material.

use argon2::{Algorithm, Argon2, Block, Params, Version};
use serde::{Deserialize, Serialize};
use zeroize::Zeroizing;

use super::Material;
use crate::protocol::{Error, Result};

const PASSES: u32 = 3;

/// The memory of one hash, in MiB.
#[derive(Clone, Copy)]
pub struct KdfCost(pub u32);

impl KdfCost {
    pub const DEFAULT_MIB: u32 = 48;
    pub const LEAST_MIB: u32 = 8;
    pub const MOST_MIB: u32 = 2048;
}

/// Stored with each hash and wrap, so that the cost can change without breaking old ones.
#[derive(Clone, Deserialize, Serialize)]
#[serde(tag = "name", rename_all = "lowercase")]
pub enum Kdf {
    Argon2id { memory_kib: u32, passes: u32, lanes: u32, salt: String },
}

impl Kdf {
    pub fn fresh(cost: KdfCost) -> Result<Self> {
        let mut salt = [0; 16];
        openssl::rand::rand_bytes(&mut salt)?;
        let salt = hex::encode(salt);
        Ok(Self::Argon2id { memory_kib: cost.0 * 1024, passes: PASSES, lanes: 1, salt })
    }

    /// Tells one use of the function from every other.
    pub fn salt(&self) -> &str {
        let Self::Argon2id { salt, .. } = self;
        salt
    }

    /// Slow on purpose: call it in a pool.
    pub fn derive(&self, typed: &str) -> Result<Material> {
        let Self::Argon2id { memory_kib, passes, lanes, salt } = self;
        if *memory_kib > KdfCost::MOST_MIB * 1024 || *passes > 64 {
            return Err(Error::internal("a stored Argon2 cost is beyond any that we write"));
        }
        let params = Params::new(*memory_kib, *passes, *lanes, None).map_err(Error::internal)?;
        let salt = hex::decode(salt).map_err(Error::internal)?;
        let mut memory = Zeroizing::new(vec![Block::default(); params.block_count()]);
        let mut derived = Material::default();
        Argon2::new(Algorithm::Argon2id, Version::V0x13, params)
            .hash_password_into_with_memory(
                typed.as_bytes(),
                &salt,
                derived.expose_mut(),
                memory.as_mut_slice(),
            )
            .map_err(Error::internal)?;
        Ok(derived)
    }
}
