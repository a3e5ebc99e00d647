//! Reading an ID token, and checking its signature and times. It touches no network.

use jsonwebtoken::{
    Algorithm, AlgorithmFamily, DecodingKey, Header, Validation,
    errors::ErrorKind,
    jwk::{Jwk, PublicKeyUse},
};

use super::{claims::Claims, signatures};
use crate::{
    protocol::{Result, Secret, Time},
    vault::call::unknown_caller,
};

const LONGEST: usize = 16 * 1024;

/// How far an issuer's clock may be from ours, in seconds.
const LEEWAY: u64 = 30;

pub struct IdToken<'a> {
    text: &'a str,
    header: Header,
    /// Anyone can have written these, until `verify` has passed.
    pub claims: Claims,
}

impl<'a> IdToken<'a> {
    pub fn parse(token: &'a Secret) -> Result<Self> {
        let text = token.expose().trim_start_matches('\u{feff}').trim();
        let claims = Some(text).filter(|text| text.len() <= LONGEST);
        let claims = claims.and_then(|it| jsonwebtoken::dangerous::insecure_decode_claims(it).ok());
        let claims = claims
            .ok_or_else(|| unknown_caller("This is not an ID token: a JWT of at most 16 KiB."))?;
        let header = jsonwebtoken::decode_header(text).ok();
        let header = header.filter(|it| it.alg.family() != AlgorithmFamily::Hmac);
        let header = header.ok_or_else(|| {
            unknown_caller(
                "An ID token must be signed with its issuer's RSA, ECDSA or EdDSA key. \
                 The algorithms none and HMAC are refused.",
            )
        })?;
        Ok(Self { text, header, claims })
    }

    /// As workloads store it.
    pub fn issuer(&self) -> String {
        self.claims.text("iss").unwrap_or_default().trim_end_matches('/').to_owned()
    }

    /// Whether the token could have been signed with this key.
    pub fn fits(&self, key: &Jwk) -> bool {
        let key = &key.common;
        let is_algorithm =
            |stated: String| stated.parse::<Algorithm>().ok() == Some(self.header.alg);
        (self.header.kid.is_none() || self.header.kid == key.key_id)
            && matches!(key.public_key_use, None | Some(PublicKeyUse::Signature))
            && key.key_algorithm.is_none_or(|stated| is_algorithm(stated.to_string()))
    }

    /// Returns the time from which the token is refused anyway.
    pub fn verify(&self, keys: &[Jwk]) -> Result<Time> {
        signatures::use_openssl();
        let mut validation = Validation::new(self.header.alg);
        (validation.leeway, validation.validate_nbf) = (LEEWAY, true);
        // The audience is matched with the other claims, so that a refusal can name them all.
        validation.validate_aud = false;
        let keys = keys.iter().filter_map(|key| DecodingKey::from_jwk(key).ok());
        for key in keys.filter(|key| key.family() == self.header.alg.family()) {
            let fault = match jsonwebtoken::decode::<Claims>(self.text, &key, &validation) {
                Ok(_) => return Ok(self.expires()),
                Err(error) => error.into_kind(),
            };
            return Err(unknown_caller(match fault {
                ErrorKind::ExpiredSignature => "This ID token has expired. Get a new one.",
                ErrorKind::ImmatureSignature => {
                    "This ID token is not valid yet. Check the clocks of its issuer and the vault."
                }
                ErrorKind::MissingRequiredClaim(_) | ErrorKind::InvalidClaimFormat(_) => {
                    "This ID token has no usable exp or nbf claim."
                }
                _ => continue,
            }));
        }
        Err(unknown_caller("This ID token's signature was not made by any key of its issuer."))
    }

    /// Names the token for the list of used ones. The signature is left out, since one ECDSA
    /// signature can be turned into another.
    pub fn digest(&self) -> String {
        let named = match self.claims.text("jti") {
            Some(jti) => format!("jti {} {jti}", self.issuer()),
            None => format!("text {}", self.text.rsplit_once('.').unwrap_or_default().0),
        };
        hex::encode(openssl::sha::sha256(named.as_bytes()))
    }

    fn expires(&self) -> Time {
        let seconds = self.claims.text("exp").and_then(|exp| exp.parse::<f64>().ok());
        Time::from_unix(seconds.unwrap_or(f64::MAX) as i64).plus(LEEWAY as i64 + 1)
    }
}
