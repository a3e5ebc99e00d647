//! Every algorithm that an issuer may sign an ID token with. Keys and signatures are laid out here
//! as RFC 7518 and RFC 8037 say.

use openssl::{
    bn::BigNumContext,
    ec::{EcGroup, EcKey, PointConversionForm},
    ecdsa::EcdsaSig,
    hash::MessageDigest,
    nid::Nid,
    pkey::{PKey, Private},
    rsa::{Padding, Rsa},
    sign::{RsaPssSaltlen, Signer},
};
use serde_json::{Value, json};

use crate::support::{
    http::with,
    issuer::{Issuer, encode},
    signing::DATA,
    site::{Site, signed},
};

const ALGORITHMS: [&str; 10] =
    ["RS256", "RS384", "RS512", "PS256", "PS384", "PS512", "ES256", "ES384", "ES512", "EdDSA"];

/// A private key for an algorithm, and its public half as a JWK.
fn key_for(algorithm: &str, rsa: &Rsa<Private>) -> (PKey<Private>, Value) {
    match algorithm {
        "ES256" => ecdsa_key(Nid::X9_62_PRIME256V1, "P-256"),
        "ES384" => ecdsa_key(Nid::SECP384R1, "P-384"),
        "ES512" => ecdsa_key(Nid::SECP521R1, "P-521"),
        "EdDSA" => {
            let key = PKey::generate_ed25519().unwrap();
            let x = encode(key.raw_public_key().unwrap());
            (key, json!({"kty": "OKP", "crv": "Ed25519", "x": x}))
        }
        _ => {
            let (n, e) = (encode(rsa.n().to_vec()), encode(rsa.e().to_vec()));
            (PKey::from_rsa(rsa.clone()).unwrap(), json!({"kty": "RSA", "n": n, "e": e}))
        }
    }
}

fn ecdsa_key(curve: Nid, name: &str) -> (PKey<Private>, Value) {
    let group = EcGroup::from_curve_name(curve).unwrap();
    let (key, mut context) = (EcKey::generate(&group).unwrap(), BigNumContext::new().unwrap());
    let point = key.public_key().to_bytes(&group, PointConversionForm::UNCOMPRESSED, &mut context);
    let point = point.unwrap();
    let (x, y) = point[1..].split_at(point.len() / 2);
    let jwk = json!({"kty": "EC", "crv": name, "x": encode(x), "y": encode(y)});
    (PKey::from_ec_key(key).unwrap(), jwk)
}

fn sign(algorithm: &str, key: &PKey<Private>, message: &str) -> Vec<u8> {
    let (family, bits) = algorithm.split_at(2);
    let mut signer = match MessageDigest::from_name(&format!("SHA{bits}")) {
        Some(digest) => Signer::new(digest, key).unwrap(),
        None => Signer::new_without_digest(key).unwrap(),
    };
    if family == "PS" {
        signer.set_rsa_padding(Padding::PKCS1_PSS).unwrap();
        signer.set_rsa_pss_saltlen(RsaPssSaltlen::DIGEST_LENGTH).unwrap();
    }
    let signature = signer.sign_oneshot_to_vec(message.as_bytes()).unwrap();
    if family != "ES" {
        return signature;
    }
    let (numbers, width) = (EcdsaSig::from_der(&signature).unwrap(), key.bits().div_ceil(8));
    [numbers.r(), numbers.s()].map(|number| number.to_vec_padded(width as i32).unwrap()).concat()
}

#[test]
fn a_token_of_each_algorithm_is_exchanged_unless_its_signature_is_changed_or_cut() {
    let (site, issuer, rsa) = (Site::start(), Issuer::start(), Rsa::generate(2048).unwrap());
    let keys = ALGORITHMS.map(|algorithm| {
        let (key, jwk) = key_for(algorithm, &rsa);
        let jwk = with(jwk, json!({"alg": algorithm, "kid": algorithm, "use": "sig"}));
        issuer.state.lock().unwrap().more_keys.push(jwk);
        (algorithm, key)
    });
    site.trust(&issuer, json!({})).ok();

    for (algorithm, key) in keys {
        let header = json!({"typ": "JWT", "alg": algorithm, "kid": algorithm});
        let parts = [header, issuer.github()].map(|part| encode(part.to_string())).join(".");
        let exchange = |signature: &[u8]| site.exchange(&format!("{parts}.{}", encode(signature)));
        let good = sign(algorithm, &key, &parts);
        let flipped = |place: usize| {
            let mut signature = good.clone();
            signature[place] ^= 1;
            signature
        };
        let (middle, last) = (good.len() / 2, good.len() - 1);
        // These come first: once the good token is spent, they would be refused as used.
        for bad in [&flipped(0), &flipped(last), &good[..last], &good[..middle]] {
            let reply = exchange(bad);
            assert_eq!(reply.status, 401, "{algorithm}: {}", reply.text());
            let cause = reply.refused(401, "unauthenticated");
            assert!(cause.contains("signature was not made"), "{algorithm}: {cause}");
        }
        let reply = exchange(&good);
        assert_eq!(reply.status, 200, "{algorithm}: {}", reply.text());
        signed(site.anonymous().bearer(&reply.string("token")).upload(DATA, "x"));
    }
}

#[test]
fn a_key_checks_only_the_algorithms_of_its_own_type_and_curve() {
    let (site, issuer, rsa) = (Site::start(), Issuer::start(), Rsa::generate(2048).unwrap());
    let (key, jwk) = key_for("ES256", &rsa);
    issuer.state.lock().unwrap().more_keys.push(jwk);
    site.trust(&issuer, json!({})).ok();
    let exchange = |header: Value, signed_as| {
        let parts = [header, issuer.github()].map(|part| encode(part.to_string())).join(".");
        site.exchange(&format!("{parts}.{}", encode(sign(signed_as, &key, &parts))))
    };
    for (header, signed_as) in [
        (json!({"alg": "ES512"}), "ES512"),
        (json!({"alg": "RS256"}), "RS256"),
        (json!({"alg": "es256"}), "ES256"),
        (json!({"alg": "ES256", "crit": ["b64"], "b64": true}), "ES256"),
    ] {
        exchange(header, signed_as).refused(401, "unauthenticated");
    }
    exchange(json!({"alg": "ES256"}), "ES256").ok();
}
