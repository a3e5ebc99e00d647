//! The byte protocol's codec: nothing panics, framing agrees with decoding, what is decoded encodes
//! to the same, and chunks mean the same however the network cuts them.

#![no_main]

#[allow(dead_code, unused_imports)]
#[path = "../../src/protocol/wire/codec/mod.rs"]
mod codec;

use codec::{
    Fields, ReplyHeader, RequestHeader, Version,
    chunk::{Decoder, Piece, Stream},
};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((&step, bytes)) = input.split_first() else { return };
    assert_eq!(streams(bytes, usize::from(step) + 1), streams(bytes, usize::MAX));
    if let Ok(reply) = ReplyHeader::decode(bytes) {
        assert_eq!(ReplyHeader::decode(&reply.encode().unwrap()).unwrap(), reply);
        if let Err(refusal) = reply.accepted() {
            refusal.fields().encode().unwrap();
        }
    }
    match framed(bytes) {
        Some(fields) => check(fields, u64::from(step) << (step % 48)),
        None => assert!(Fields::decode(bytes).is_err()),
    }
});

fn framed(bytes: &[u8]) -> Option<&[u8]> {
    let mut length = 0;
    loop {
        match Fields::wanted(bytes.get(..length)?) {
            0 => return Some(&bytes[..length]),
            more => length += more,
        }
    }
}

fn check(bytes: &[u8], payload_length: u64) {
    if let Ok(fields) = Fields::decode(bytes) {
        let encoded = fields.encode().unwrap();
        assert_eq!(encoded.len(), bytes.len());
        assert_eq!(Fields::decode(&encoded).unwrap(), fields);
        let _ = (codec::check_inner(&fields), codec::check_subrequest(&fields));
    }
    for version in [Version::Zero, Version::One] {
        match (RequestHeader { version, fields: bytes.to_vec(), payload_length }).check() {
            Ok((op, fields)) => {
                assert!(payload_length <= op.payload_limit());
                assert!(fields.get("user").is_some() && fields.get("password").is_none());
            }
            Err(refusal) => drop(refusal.fields().encode().unwrap()),
        }
    }
}

/// Each byte or end with its stream, and whether the input was refused.
fn streams(bytes: &[u8], step: usize) -> (Vec<(Stream, Option<u8>)>, bool) {
    let (mut decoder, mut seen, mut unread) = (Decoder::default(), Vec::new(), Vec::new());
    for arrived in bytes.chunks(step) {
        unread.extend_from_slice(arrived);
        let mut rest = &unread[..];
        loop {
            match decoder.next(&mut rest) {
                Ok(Some(Piece::Data(stream, data))) => {
                    seen.extend(data.iter().map(|byte| (stream, Some(*byte))));
                }
                Ok(Some(Piece::End(stream))) => seen.push((stream, None)),
                Ok(None) => break,
                Err(_) => return (seen, true),
            }
        }
        assert!(rest.len() < 4);
        unread = rest.to_vec();
    }
    (seen, false)
}
