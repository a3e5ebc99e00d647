//! Issuers' public keys as JSON Web Keys (RFC 7517), and reading the set of them that a key admin
//! gives to a workload. Pure functions.

use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD};
use openssl::{
    bn::BigNum,
    ec::{EcGroup, EcKey},
    nid::Nid,
    pkey::{Id, PKey, Public},
    rsa::Rsa,
};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::protocol::{Error, Result};

/// Anyone can send a token, and a larger key would make checking it slow.
const MOST_RSA_BITS: i32 = 8192;
const FEWEST_GIVEN_RSA_BITS: u32 = 2048;

/// A workload's row holds its given keys, and is read for every signature.
const MOST_GIVEN: usize = 20;
const LONGEST_GIVEN: usize = 32 * 1024;

#[derive(Deserialize, Serialize)]
pub struct Jwk {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) kid: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) alg: Option<String>,
    #[serde(rename = "use", skip_serializing)]
    purpose: Option<String>,
    #[serde(flatten)]
    numbers: Numbers,
}

#[derive(Deserialize, Serialize)]
#[serde(tag = "kty", rename_all = "UPPERCASE")]
enum Numbers {
    Rsa { n: String, e: String },
    Ec { crv: String, x: String, y: String },
    Okp { crv: String, x: String },
}

impl Jwk {
    /// The signing keys in a list. One that we cannot read must not spoil the others.
    pub(super) fn all(list: &Value) -> impl Iterator<Item = Self> {
        let keys = list.as_array().into_iter().flatten();
        keys.filter_map(|key| Self::deserialize(key).ok())
            .filter(|key| matches!(key.purpose.as_deref(), None | Some("sig")))
    }

    pub(super) fn public_key(&self) -> Option<PKey<Public>> {
        let number = |text| BigNum::from_slice(&decoded(text)?).ok();
        match &self.numbers {
            Numbers::Rsa { n, e } => {
                let (n, e) = (number(n)?, number(e)?);
                // With an exponent of 1, anyone could make the signature.
                if n.num_bits() > MOST_RSA_BITS || e.num_bits() < 2 {
                    return None;
                }
                PKey::from_rsa(Rsa::from_public_components(n, e).ok()?).ok()
            }
            Numbers::Ec { crv, x, y } => {
                let curve = match crv.as_str() {
                    "P-256" => Nid::X9_62_PRIME256V1,
                    "P-384" => Nid::SECP384R1,
                    "P-521" => Nid::SECP521R1,
                    _ => return None,
                };
                let (group, x, y) = (EcGroup::from_curve_name(curve).ok()?, number(x)?, number(y)?);
                let key = EcKey::from_public_key_affine_coordinates(&group, &x, &y).ok()?;
                PKey::from_ec_key(key).ok()
            }
            Numbers::Okp { crv, x } if crv == "Ed25519" => {
                PKey::public_key_from_raw_bytes(&decoded(x)?, Id::ED25519).ok()
            }
            Numbers::Okp { .. } => None,
        }
    }
}

/// The key set as it is stored: only the public numbers of the keys that can check an ID token.
/// `given` is a key set, a list of keys or one key, or the text of a file that holds one of those.
pub fn checked(given: &Value) -> Result<Value> {
    let document = match given {
        Value::String(text) => parsed(text)?,
        document => document.clone(),
    };
    let list = match document.get("keys") {
        Some(list) => list.clone(),
        None if document.is_array() => document,
        None if document.get("kty").is_some() => json!([document]),
        None if document.get("jwks_uri").is_some() => {
            return Err(refused("This is the discovery document. Give what its jwks_uri holds."));
        }
        None => return Err(refused(NO_KEY_SET)),
    };
    let mut listed = list.as_array().into_iter().flatten();
    if listed.clone().count() > MOST_GIVEN {
        return Err(refused(&format!("Give at most {MOST_GIVEN} keys.")));
    }
    if listed.any(|key| key.get("d").or(key.get("k")).is_some()) {
        return Err(refused("This holds a private or shared key. Give only the public keys."));
    }
    let is_strong = |key: PKey<Public>| key.id() != Id::RSA || key.bits() >= FEWEST_GIVEN_RSA_BITS;
    let keys = Vec::from_iter(Jwk::all(&list).filter(|it| it.public_key().is_some_and(is_strong)));
    if keys.is_empty() {
        return Err(refused(
            "This holds no key that can check an ID token: RSA of 2048 to 8192 bits, P-256, \
             P-384, P-521 or Ed25519.",
        ));
    }
    Some(json!({"keys": keys}))
        .filter(|set| set.to_string().len() <= LONGEST_GIVEN)
        .ok_or_else(|| refused("These keys take over 32 KiB. Leave out the old ones."))
}

const NO_KEY_SET: &str = "This is not a JSON Web Key Set, which starts {\"keys\": [. On Kubernetes, \
    `kubectl get --raw /openid/v1/jwks` prints it.";

/// A key set that is copied from a web page can be indented with no-break spaces.
fn parsed(text: &str) -> Result<Value> {
    let text = text.trim_start_matches('\u{feff}').replace('\u{a0}', " ");
    serde_json::from_str(&text).map_err(|_| refused(NO_KEY_SET))
}

/// Some issuers write padding, or the other alphabet.
fn decoded(text: &str) -> Option<Vec<u8>> {
    let text = text.trim_end_matches('=').replace('+', "-").replace('/', "_");
    BASE64_URL_SAFE_NO_PAD.decode(text).ok()
}

fn refused(message: &str) -> Error {
    Error::invalid(message).field("jwks")
}
