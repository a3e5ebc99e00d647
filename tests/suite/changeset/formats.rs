//! The parsers and the keyword contraction, on random input.

use std::fs;

use chancery::changeset::{
    Authors, Digest, Link, Stamp,
    dump::{Dump, delta},
    working::normal_form::Translation,
};
use proptest::{
    collection::vec,
    prelude::*,
    sample::{Index, select},
    strategy::ValueTree,
    test_runner::TestRunner,
};

use super::site::Site;
use crate::support::tools::{seeded, succeed};

#[test]
fn keywords_are_contracted_as_subversion_does_it() {
    let long = "x".repeat(244);
    let pieces = vec![
        "$", "$", "$Id", "$Rev", "$Mine", "$id", ":", ": ", ":: ", " ", " $", "#$", "x", "\r\n",
        "\n", "\r", &long,
    ];
    let lines =
        vec(vec(select(pieces.into_iter().map(str::to_owned).collect::<Vec<_>>()), 0..9), 6000);
    let lines = lines.new_tree(&mut TestRunner::new(seeded(1))).unwrap().current();
    // Subversion's result for a keyword that spans its 16 KiB buffer is undefined when the value
    // holds a dollar sign, so each file stays below that.
    let files: Vec<String> =
        lines.chunks(40).map(|lines| lines.iter().map(|it| it.concat() + "\n").collect()).collect();

    let site = Site::bare();
    let copy = site.checkout("copy");
    for number in 0..files.len() {
        copy.write(&format!("dir/{number}"), "");
    }
    copy.svn(&["add", "dir"]);
    let properties = [("svn:keywords", "ID revision Rev Mine=%r"), ("svn:eol-style", "CRLF")];
    for (name, value) in properties {
        copy.svn(&["propset", "--recursive", name, value, "dir"]);
    }
    for (number, text) in files.iter().enumerate() {
        copy.write(&format!("dir/{number}"), text);
    }
    copy.svn(&["commit", "-mRandom"]);
    succeed(site.svn().args([
        "export",
        "--ignore-keywords",
        &format!("{}/dir", site.url),
        "stored",
    ]));

    let translation =
        Translation::new(&properties.map(|(name, value)| (name.into(), value.into())).into());
    let contract = |text: &str| {
        let mut ours = Vec::new();
        translation.apply(text.as_bytes(), &mut ours).unwrap();
        String::from_utf8(ours).unwrap()
    };
    let mut all = String::new();
    for (number, text) in files.iter().enumerate() {
        let stored = fs::read_to_string(site.path(&format!("stored/{number}"))).unwrap();
        assert_eq!(contract(text), stored, "{text:?}");
        all += &stored;
    }
    assert!(contract(&files.concat()) == all, "a long file is contracted differently");
}

#[test]
fn a_damaged_dump_is_read_to_an_end_or_an_error() {
    let site = Site::chained();
    site.commit_files(1..=2);
    let dump = site.dump().into_bytes();
    let count = |bytes: &[u8]| {
        let mut dump = Dump::new(bytes, None);
        std::iter::from_fn(|| dump.next_revision().ok()?).count()
    };
    assert_eq!(count(&dump), 3);
    proptest!(seeded(500), |(at: Index, byte: u8, length: Index)| {
        let mut damaged = dump.clone();
        damaged[at.index(dump.len())] = byte;
        prop_assert!(count(&damaged) <= 3 && count(&dump[..length.index(dump.len())]) <= 3);
    });
}

fn patched(base: &[u8], mut delta: &[u8]) -> std::io::Result<Vec<u8>> {
    let mut text = Vec::new();
    let read = |offset: u64, buffer: &mut [u8]| {
        std::io::Read::read_exact(&mut base.get(offset as usize..).unwrap_or_default(), buffer)
    };
    delta::apply(&mut delta, read, |piece| std::io::Write::write_all(&mut text, piece))?;
    Ok(text)
}

/// Three bytes of the base, two new ones, then five that overlap their own start.
const DELTA: &[u8] = b"SVN\0\x01\x04\x0a\x05\x02\x03\x01\x82\x45\x03XY";

#[test]
fn a_delta_copies_from_its_base_its_data_and_itself() {
    assert_eq!(patched(b"abcdef", DELTA).unwrap(), b"cdeXYXYXYX");
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn a_damaged_delta_fails_or_gives_the_length_it_states(at in 4..DELTA.len(), byte in 0..0x80_u8) {
        let mut damaged = DELTA.to_vec();
        damaged[at] = byte;
        if let Ok(text) = patched(b"abcdef", &damaged) {
            prop_assert_eq!(text.len(), usize::from(damaged[6]));
        }
    }

    #[test]
    fn a_stamp_has_one_spelling(nonce: [u8; 16], seed: Vec<u8>, at: Index, other in "[ 0-9a-fA-F+]") {
        let stamp = Stamp { nonce, link: Link::After(Digest::of(&seed)) };
        let text = stamp.to_string();
        prop_assert_eq!(Stamp::parse(&text), Some(stamp));
        let (at, mut edited) = (at.index(text.len()), text.clone());
        edited.replace_range(at..=at, &other);
        prop_assert!(edited == text || Stamp::parse(&edited) != Some(stamp));
    }

    #[test]
    fn text_with_no_certificate_is_no_author_list(
        text in "(-----BEGIN CERTIFICATE-----|-----END CERTIFICATE-----|Chancery-User:|Chancery-Revoked:|\n|\r|MIIB|\\PC){0,12}",
    ) {
        prop_assert!(Authors::parse(text.as_bytes()).is_err());
    }
}
