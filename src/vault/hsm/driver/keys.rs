//! A token's keys, through one session: finding, describing, making and using them. Nothing here
//! changes an object, or destroys one but a key that it has just made in vain.

use std::collections::HashMap;

use cryptoki::{
    mechanism::{
        Mechanism,
        eddsa::{EddsaParams, EddsaSignatureScheme},
    },
    object::{Attribute, AttributeType, ObjectClass, ObjectHandle},
    session::Session,
};
use der::{
    Decode, Encode,
    asn1::{ObjectIdentifier, OctetString, PrintableStringRef},
};

use openssl::md::Md;

use crate::{
    formats::openpgp::Algorithm,
    vault::hsm::{Curve, Found, Numbers, Object, Scheme, message::Fault},
};

/// Each curve with its identifier, and the length of its points.
const CURVES: [(Curve, ObjectIdentifier, usize); 4] = [
    (Curve::P256, ObjectIdentifier::new_unwrap("1.2.840.10045.3.1.7"), 65),
    (Curve::P384, ObjectIdentifier::new_unwrap("1.3.132.0.34"), 97),
    (Curve::P521, ObjectIdentifier::new_unwrap("1.3.132.0.35"), 133),
    (Curve::Ed25519, ObjectIdentifier::new_unwrap("1.3.101.112"), 32),
];

pub(super) struct Keys<'a> {
    session: &'a Session,
    handles: HashMap<Object, ObjectHandle>,
}

impl<'a> Keys<'a> {
    pub fn new(session: &'a Session) -> Self {
        Self { session, handles: HashMap::new() }
    }

    pub fn sign(&mut self, object: Object, scheme: Scheme, data: &[u8]) -> Result<Vec<u8>, Fault> {
        let known = self.handles.get(&object).copied();
        let key = known.map_or_else(|| self.find(ObjectClass::PRIVATE_KEY, &object), Ok)?;
        self.handles.insert(object, key);
        let mechanism = match scheme {
            Scheme::Rsa => Mechanism::RsaPkcs,
            Scheme::Ecdsa => Mechanism::Ecdsa,
            Scheme::Eddsa => Mechanism::Eddsa(EddsaParams::new(EddsaSignatureScheme::Pure)),
        };
        Ok(self.session.sign(&mechanism, key, data)?)
    }

    pub fn describe(&self, wanted: &Object) -> Result<Found, Fault> {
        use AttributeType::{AlwaysAuthenticate, Extractable, Id, Sign};
        let private = self.find(ObjectClass::PRIVATE_KEY, wanted)?;
        let (mut object, mut extractable) = (wanted.clone(), false);
        let facts = [Id, Extractable, Sign, AlwaysAuthenticate];
        for attribute in self.session.get_attributes(private, &facts)? {
            match attribute {
                Attribute::Id(id) => object.id = hex::encode(id),
                Attribute::Extractable(can) => extractable = can,
                Attribute::Sign(false) => return Err(refused("does not let this key sign")),
                Attribute::AlwaysAuthenticate(true) => {
                    return Err(refused("wants the PIN for each use of this key. Choose another"));
                }
                _ => {}
            }
        }
        // An RSA key's own object has its public numbers. One on a curve seldom has.
        let public = || self.numbers(self.find(ObjectClass::PUBLIC_KEY, &object).ok()?);
        let numbers = self.numbers(private).or_else(public).ok_or_else(|| {
            refused("has no public key for it that uses RSA, Ed25519 or a NIST curve")
        })?;
        Ok(Found { object, numbers, extractable })
    }

    /// A key that turns out not to sign is destroyed again.
    pub fn generate(
        &mut self,
        algorithm: Algorithm,
        label: &str,
        may_decrypt: bool,
    ) -> Result<Found, Fault> {
        let (object, pair) = self.make_pair(algorithm, label, may_decrypt)?;
        self.try_new(&object).map_err(|fault| {
            pair.into_iter().for_each(|half| drop(self.session.destroy_object(half)));
            match fault {
                Fault::Lost(cause) => {
                    refused(&format!("made a key that does not sign: it {cause}"))
                }
                fault => fault,
            }
        })
    }

    fn make_pair(
        &self,
        algorithm: Algorithm,
        label: &str,
        may_decrypt: bool,
    ) -> Result<(Object, [ObjectHandle; 2]), Fault> {
        let mut id = vec![0; 20];
        openssl::rand::rand_bytes(&mut id).map_err(|error| Fault::Lost(error.to_string()))?;
        let mut object = Object { label: label.to_owned(), id: hex::encode(&id) };
        if !self.session.find_objects(&[Attribute::Label(label.into())])?.is_empty() {
            object.label.extend(['-'].into_iter().chain(object.id.chars().take(8)));
        }
        let label = Attribute::Label(object.label.clone().into());
        let common = [Attribute::Token(true), label, Attribute::Id(id)];
        // The public key's uses are left to the token, since tokens disagree on them.
        let (mechanism, shape) = shape(algorithm)?;
        let public = [&common[..], &[Attribute::Private(false)], &shape].concat();
        let private = [
            Attribute::Private(true),
            Attribute::Sensitive(true),
            Attribute::Extractable(false),
            Attribute::Sign(true),
            Attribute::Decrypt(may_decrypt),
            Attribute::Unwrap(false),
            Attribute::Derive(false),
        ];
        let private = [&common[..], &private].concat();
        Ok((object, self.session.generate_key_pair(&mechanism, &public, &private)?.into()))
    }

    fn try_new(&mut self, object: &Object) -> Result<Found, Fault> {
        let found = self.describe(object)?;
        let scheme = found.numbers.scheme();
        if found.extractable {
            return Err(refused("made a key that can be extracted"));
        }
        let input =
            scheme.input(Md::sha256(), &[1; 32]).map_err(|it| Fault::Lost(it.to_string()))?;
        self.sign(object.clone(), scheme, &input).map(|_| found)
    }

    /// By its id, so that it can be given another label. The label tells apart keys with one id.
    fn find(&self, class: ObjectClass, object: &Object) -> Result<ObjectHandle, Fault> {
        let id = hex::decode(&object.id).ok().filter(|id| !id.is_empty()).map(Attribute::Id);
        let mut template = vec![Attribute::Class(class)];
        for narrower in id.into_iter().chain([Attribute::Label(object.label.clone().into())]) {
            template.push(narrower);
            match self.session.find_objects(&template)?.as_slice() {
                [] => return Err(Fault::NoKey),
                [only] => return Ok(*only),
                _ => {}
            }
        }
        Err(refused("has several keys with this label. Give each its own"))
    }

    fn numbers(&self, key: ObjectHandle) -> Option<Numbers> {
        let read = |pair: [AttributeType; 2]| self.session.get_attributes(key, &pair).ok();
        if let Some([Attribute::Modulus(modulus), Attribute::PublicExponent(exponent)]) =
            read([AttributeType::Modulus, AttributeType::PublicExponent]).as_deref()
            && !modulus.is_empty()
        {
            return Some(Numbers::Rsa { modulus: modulus.clone(), exponent: exponent.clone() });
        }
        match read([AttributeType::EcParams, AttributeType::EcPoint])?.as_slice() {
            [Attribute::EcParams(curve), Attribute::EcPoint(point)] => on_a_curve(curve, point),
            _ => None,
        }
    }
}

/// Tokens differ in whether they name Ed25519, and in whether they wrap a point in an OCTET STRING.
fn on_a_curve(parameters: &[u8], point: &[u8]) -> Option<Numbers> {
    let name = PrintableStringRef::from_der(parameters).ok();
    let (curve, _, length) = CURVES.into_iter().find(|(curve, identifier, _)| {
        ObjectIdentifier::from_der(parameters).is_ok_and(|stated| stated == *identifier)
            || *curve == Curve::Ed25519 && name.is_some_and(|it| it.as_str() == "edwards25519")
    })?;
    let point = match point.len() == length {
        true => point.to_vec(),
        false => OctetString::from_der(point).ok()?.as_bytes().to_vec(),
    };
    (point.len() == length).then_some(Numbers::Curve { curve, point })
}

fn shape(algorithm: Algorithm) -> Result<(Mechanism<'static>, Vec<Attribute>), Fault> {
    let rsa = |bits: u32| {
        let size = Attribute::ModulusBits(std::ffi::c_ulong::from(bits).into());
        (Mechanism::RsaPkcsKeyPairGen, vec![size, Attribute::PublicExponent(vec![1, 0, 1])])
    };
    let on = |wanted: Curve| {
        let named = CURVES.iter().filter(|(curve, ..)| *curve == wanted);
        named
            .filter_map(|(_, identifier, _)| identifier.to_der().ok())
            .map(Attribute::EcParams)
            .collect()
    };
    Ok(match algorithm {
        Algorithm::Rsa4096 => rsa(4096),
        Algorithm::Rsa3072 => rsa(3072),
        Algorithm::Rsa2048 => rsa(2048),
        Algorithm::NistP256 => (Mechanism::EccKeyPairGen, on(Curve::P256)),
        Algorithm::Ed25519 => (Mechanism::EccEdwardsKeyPairGen, on(Curve::Ed25519)),
        Algorithm::MlDsa65Ed25519 | Algorithm::MlDsa87Ed448 => {
            return Err(refused("cannot hold a post-quantum key for Chancery"));
        }
    })
}

fn refused(cause: &str) -> Fault {
    Fault::Refused(cause.to_owned())
}
