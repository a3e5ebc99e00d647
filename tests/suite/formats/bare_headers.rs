//! A main header on its own, as rpmsign hands it to gpg.

use chancery::formats::rpm::{Head, head_around, read_bare_header};
use proptest::prelude::*;

use crate::support::{packages::sample_rpm, tools::seeded};

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn the_head_around_a_header_holds_its_very_bytes_or_there_is_none(at: usize, flip in 0..4u8) {
        let package = sample_rpm();
        let whole = Head::read(&mut &package[..]).unwrap();
        let mut bytes = package[whole.main_header_offset()..].to_vec();
        let at = at % whole.main_header().len();
        assert!(read_bare_header(&mut &bytes[..at]).is_err());
        bytes[at] ^= flip;
        match read_bare_header(&mut &bytes[..]).and_then(|header| head_around(&header)) {
            Ok(Some(head)) => {
                assert!(bytes.starts_with(head.main_header()));
                assert_eq!(head.header_sha256() == whole.header_sha256(), flip == 0);
                assert!(flip != 0 || head.package() == whole.package());
            }
            _ => assert_ne!(flip, 0),
        }
    }
}
