//! Images' names, requests, payloads, manifests and signatures: nothing panics, and whatever is read
//! is written in a form that reads back the same.

#![no_main]

use std::time::SystemTime;

use chancery_fuzz::{
    SIGNER,
    image::{Attachment, Claim, Cosigned, Form, Reference, children},
    openpgp::InlineSigned,
    unless_refused,
};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    if let Ok(reference) = String::from_utf8_lossy(input).parse::<Reference>() {
        assert_eq!(reference.to_string().parse::<Reference>().unwrap(), reference);
    }
    if let Ok(claim) = Claim::from_request(input) {
        let payload = claim.payload(Form::Cosign, SystemTime::UNIX_EPOCH).unwrap();
        assert_eq!(Claim::from_payload(&payload, Form::Cosign).unwrap().0, claim);
    }
    let _ = (Claim::from_payload(input, Form::SimpleSigning), Claim::looks_like_payload(input));
    let _ = (children(input), Cosigned::from_json(input));
    let signed = Cosigned { payload: b"payload".into(), signature: b"signature".into() };
    if let Ok((manifest, _)) = Attachment::parse(input).and_then(|it| it.with(&signed)) {
        assert!(Attachment::parse(&manifest).unwrap().has(&signed));
    }
    if let Some(message) = unless_refused(InlineSigned::parse(input)) {
        assert!(InlineSigned::looks_like(input));
        assert!(unless_refused(message.verify(SIGNER.public())).is_none());
    }
});
