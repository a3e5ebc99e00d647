//! The codec and the chunk stream, without a network.

use std::collections::BTreeMap;

use chancery::protocol::wire::{
    Fields, Op, Version,
    codec::{
        RequestHeader,
        chunk::{Decoder, Piece, Stream},
    },
    frame,
    link::Link,
};
use proptest::{collection, prelude::*};
use tokio::io::{AsyncReadExt, AsyncWriteExt};

use super::by_hand;
use crate::support::tools::seeded;

fn any_fields() -> impl Strategy<Value = BTreeMap<String, Vec<u8>>> {
    collection::btree_map("[ -~]{1,20}", collection::vec(any::<u8>(), 0..=255), 0..6)
}

fn checked(version: Version, fields: &[(&str, &[u8])], length: u64) -> Result<Op, String> {
    let header = RequestHeader { version, fields: by_hand::fields(fields), payload_length: length };
    header.check().map(|(op, _)| op).map_err(|refusal| refusal.message)
}

proptest! {
    #![proptest_config(seeded(256))]

    #[test]
    fn fields_are_written_as_documented_and_read_back(map in any_fields()) {
        let fields = map.iter().fold(Fields::new(), |all, (name, value)| all.with(name, value));
        let pairs: Vec<_> = map.iter().map(|(name, value)| (&name[..], &value[..])).collect();
        let bytes = by_hand::fields(&pairs);
        prop_assert_eq!(&*fields.encode().unwrap(), &bytes);
        prop_assert_eq!(Fields::decode(&bytes).unwrap(), fields);
    }

    #[test]
    fn cut_fields_ask_for_more_but_never_too_much(map in any_fields(), cut: prop::sample::Index) {
        let pairs: Vec<_> = map.iter().map(|(name, value)| (&name[..], &value[..])).collect();
        let bytes = by_hand::fields(&pairs);
        let start = &bytes[..cut.index(bytes.len())];
        prop_assert!((1..=bytes.len() - start.len()).contains(&Fields::wanted(start)));
        prop_assert!(Fields::decode(start).is_err());
        prop_assert_eq!(Fields::wanted(&bytes), 0);
        prop_assert!(Fields::decode(&[&bytes[..], &[0]].concat()).is_err());
    }

    #[test]
    fn noise_that_decodes_has_one_meaning(noise in collection::vec(prop_oneof![0..3u8, 97..99u8], 0..12)) {
        if let Ok(fields) = Fields::decode(&noise) {
            prop_assert_eq!(fields.encode().unwrap().len(), noise.len());
            prop_assert_eq!(fields.names().count(), usize::from(noise[0]));
        }
    }

    #[test]
    fn chunks_come_apart_however_the_network_cuts_them(
        chunks in collection::vec((any::<bool>(), collection::vec(any::<u8>(), 1..40)), 0..12),
        step in 1..50usize,
    ) {
        let (mut sent, mut bytes) = ([Vec::new(), Vec::new()], Vec::new());
        for (inner, data) in &chunks {
            sent[usize::from(*inner)].extend_from_slice(data);
            bytes.extend(by_hand::chunk(*inner, data));
        }
        let (mut decoder, mut got, mut unread) = (Decoder::default(), [vec![], vec![]], vec![]);
        for arrived in bytes.chunks(step) {
            unread.extend_from_slice(arrived);
            let mut rest = &unread[..];
            while let Some(Piece::Data(stream, data)) = decoder.next(&mut rest).unwrap() {
                got[usize::from(stream == Stream::Inner)].extend_from_slice(data);
            }
            unread = rest.to_vec();
        }
        prop_assert_eq!(got, sent);
    }
}

#[test]
fn what_the_protocol_forbids_is_refused_by_name() {
    use Version::{One, Zero};
    let new_user = |version, field: (&'static str, &'static [u8])| {
        checked(version, &[("op", b"new-user"), ("user", b"admin"), ("name", b"a"), field], 0)
    };
    assert_eq!(new_user(Zero, ("admin", b"\0\0\0\x01")), Ok(Op::NewUser));
    assert_eq!(new_user(One, ("admin", b"\x01")), Ok(Op::NewUser));
    for (version, field, cause) in [
        (Zero, ("admin", &b"\x01"[..]), "`admin` must be a bool"),
        (Zero, ("admin", b"\0\0\0\x02"), "`admin` must be a bool"),
        (One, ("admin", b"\0\0\0\x01"), "`admin` must be a bool"),
        (One, ("admin", b""), "`admin` must be a bool"),
        (One, ("name", b"b"), "`name` is given twice"),
        (One, ("password", b"hunter22"), "`password` belongs in the inner stream"),
        (Zero, ("new-password", b"hunter22"), "belongs in the inner stream"),
        (One, ("colour", b"red"), "no field `colour`"),
        (One, ("a\nb", b""), "printable ASCII"),
        (One, ("", b""), "not empty"),
    ] {
        let message = new_user(version, field).unwrap_err();
        assert!(message.contains(cause) && !message.contains("hunter22"), "{message}");
    }
    let as_user = |version, user| checked(version, &[("op", b"list-keys"), ("user", user)], 0);
    for user in [&b"a\0"[..], b"a\x1f", b"a\x7f", b"\xff"] {
        assert!(as_user(Zero, user).is_err() && as_user(One, user).is_err());
    }
    assert!(as_user(Zero, "é".as_bytes()).is_ok() && as_user(One, "é".as_bytes()).is_err());
    assert!(checked(One, &[("op", b"list-keys")], 0).unwrap_err().contains("`user` is missing"));
}

#[test]
fn each_operation_limits_its_payload() {
    for (op, limit) in [
        ("delete-key", 0),
        ("import-key", 1 << 20),
        ("sign-text", 1 << 30),
        ("sign-rpm", 1 << 36),
        ("sign-data", 1 << 40),
    ] {
        let fields = [("op", op.as_bytes()), ("user", b"a"), ("key", b"k")];
        assert!(checked(Version::One, &fields, limit).is_ok(), "{op}");
        assert!(checked(Version::One, &fields, limit + 1).unwrap_err().contains("payload"), "{op}");
    }
}

#[test]
fn a_long_value_is_refused_and_no_value_is_ever_printed() {
    let fields = Fields::new().with("passphrase", "x".repeat(256));
    assert!(fields.encode().unwrap_err().0.contains("`passphrase` holds at most 255"));
    assert_eq!(format!("{fields:?}"), r#"{"passphrase"}"#);
}

#[tokio::test]
async fn a_stream_may_run_a_little_ahead_of_the_other_but_not_far() {
    for (ahead, fits) in [(100_000, true), (1_000_000, false)] {
        let (near, mut far) = tokio::io::duplex(2_000_000);
        far.write_all(&by_hand::chunk(true, &vec![7; ahead])).await.unwrap();
        far.write_all(&by_hand::chunk(false, b"x")).await.unwrap();
        let mut link = Link::new(near);
        assert_eq!(link.read_u8().await.ok(), fits.then_some(b'x'));
        if fits {
            let inner = frame::block(link.select(Stream::Inner), ahead as u64).await.unwrap();
            assert_eq!(inner, vec![7; ahead]);
        }
    }
}

#[tokio::test]
async fn only_a_marked_end_is_an_end() {
    let read = async |bytes: Vec<u8>| {
        let (near, mut far) = tokio::io::duplex(100);
        far.write_all(&bytes).await.unwrap();
        drop(far);
        Link::new(near).read_to_end(&mut Vec::new()).await.ok()
    };
    let (data, end) = (by_hand::chunk(false, b"abc"), by_hand::chunk(false, b""));
    assert_eq!(read([&data[..], &end].concat()).await, Some(3));
    assert_eq!(read(data).await, None);
    let after_its_end = [by_hand::chunk(true, b""), by_hand::chunk(true, b"x"), end].concat();
    assert_eq!(read(after_its_end).await, None);
}
