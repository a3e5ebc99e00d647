//! Reading an ID token, and checking its signature and times. It touches no network.

use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD};
use serde::{Deserialize, de::DeserializeOwned};
use serde_json::Value;

use super::{claims::Claims, key_set::Jwk, signatures::Algorithm};
use crate::{
    protocol::{Result, Secret, Time, ops::workloads::Workload},
    vault::call::unknown_caller,
};

const LONGEST: usize = 16 * 1024;

/// How far an issuer's clock may be from ours, in seconds.
const LEEWAY: i64 = 30;

pub struct IdToken<'a> {
    /// The header and the claims, as they were sent.
    signed: &'a str,
    signature: &'a str,
    header: Header,
    /// Anyone can have written these, until `verify` has passed.
    pub claims: Claims,
}

#[derive(Deserialize)]
struct Header {
    alg: String,
    kid: Option<String>,
    /// Extensions that a reader must understand. We know none.
    crit: Option<Value>,
}

impl<'a> IdToken<'a> {
    pub fn parse(token: &'a Secret) -> Result<Self> {
        let text = token.expose().trim_start_matches('\u{feff}').trim();
        let token = Some(text).filter(|text| text.len() <= LONGEST).and_then(Self::split);
        let token = token
            .ok_or_else(|| unknown_caller("This is not an ID token: a JWT of at most 16 KiB."))?;
        if Algorithm::named(&token.header.alg).is_none() {
            return Err(unknown_caller(
                "An ID token must be signed with its issuer's RSA, ECDSA or EdDSA key. \
                 The algorithms none and HMAC are refused.",
            ));
        }
        if token.header.crit.is_some() {
            return Err(unknown_caller("This ID token needs extensions (crit) that are unknown."));
        }
        Ok(token)
    }

    fn split(text: &'a str) -> Option<Self> {
        let (signed, signature) = text.rsplit_once('.')?;
        let (header, claims) = signed.split_once('.')?;
        Some(Self { signed, signature, header: part(header)?, claims: part(claims)? })
    }

    /// As workloads store it.
    pub fn issuer(&self) -> String {
        self.claims.text("iss").unwrap_or_default().trim_end_matches('/').to_owned()
    }

    /// The keys in a list that could have signed the token.
    pub(super) fn keys_among(&self, list: &Value) -> Vec<Jwk> {
        let Header { alg, kid, .. } = &self.header;
        let fits = |key: &Jwk| {
            let is_named = kid.is_none() || key.kid.is_none() || *kid == key.kid;
            is_named && key.alg.as_ref().is_none_or(|it| it == alg)
        };
        Jwk::all(list).filter(fits).collect()
    }

    /// The same among a workload's given keys. `None` if it has to fetch them.
    pub fn given_keys(&self, workload: &Workload) -> Option<Vec<Jwk>> {
        let set = workload.jwks.as_ref()?;
        Some(set.get("keys").map(|list| self.keys_among(list)).unwrap_or_default())
    }

    /// Returns the time from which the token is refused anyway.
    pub fn verify(&self, keys: &[Jwk], now: Time) -> Result<Time> {
        if !self.is_signed_by(keys) {
            let message = "This ID token's signature was not made by any key of its issuer.";
            return Err(unknown_caller(message));
        }
        let unusable = || unknown_caller("This ID token has no usable exp or nbf claim.");
        let time = |name| self.claims.raw(name).map(|it| seconds(it).ok_or_else(unusable));
        let (expires, starts) = (time("exp").ok_or_else(unusable)??, time("nbf").transpose()?);
        if expires < now.unix() - LEEWAY {
            return Err(unknown_caller("This ID token has expired. Get a new one."));
        }
        if starts.is_some_and(|starts| starts > now.unix() + LEEWAY) {
            return Err(unknown_caller(
                "This ID token is not valid yet. Check the clocks of its issuer and the vault.",
            ));
        }
        Ok(Time::from_unix(expires).plus(LEEWAY + 1))
    }

    fn is_signed_by(&self, keys: &[Jwk]) -> bool {
        let signature = BASE64_URL_SAFE_NO_PAD.decode(self.signature).ok();
        Algorithm::named(&self.header.alg).zip(signature).is_some_and(|(algorithm, signature)| {
            let mut keys = keys.iter().filter_map(Jwk::public_key);
            keys.any(|key| algorithm.verifies(&key, self.signed.as_bytes(), &signature))
        })
    }

    /// Names the token for the list of used ones. The signature is left out, since one ECDSA
    /// signature can be turned into another.
    pub fn digest(&self) -> String {
        let named = match self.claims.text("jti") {
            Some(jti) => format!("jti {} {jti}", self.issuer()),
            None => format!("text {}", self.signed),
        };
        hex::encode(openssl::sha::sha256(named.as_bytes()))
    }
}

fn part<T: DeserializeOwned>(text: &str) -> Option<T> {
    serde_json::from_slice(&BASE64_URL_SAFE_NO_PAD.decode(text).ok()?).ok()
}

fn seconds(time: &Value) -> Option<i64> {
    time.as_f64().map(|seconds| seconds as i64)
}
