//! Reading the metadata of dnf and apt repositories.

use std::io::{BufRead, BufReader, Read, repeat};

use chancery::formats::{
    Fault,
    repository::{Listed, apt, dnf},
};
use proptest::prelude::*;

use crate::support::tools::seeded;

type Reader =
    fn(&mut dyn BufRead, &mut dyn FnMut(Listed) -> Result<(), Fault>) -> Result<(), Fault>;

/// Each reader, with a text that lists the file `path` as holding `content`.
fn samples(path: &str, content: &[u8]) -> [(Reader, String); 5] {
    let (size, digest) = (content.len(), hex::encode(openssl::sha::sha256(content)));
    let escaped = path.replace('&', "&amp;");
    let both = format!("<checksum type='sha256'>{digest}</checksum>\n<location href='{escaped}'/>");
    let repomd = format!(
        "<?xml version='1.0'?>\n<repomd><data type='primary'>{both}<size>{size}</size>\
         <open-checksum type='sha256'>00</open-checksum></data></repomd>\n"
    );
    let primary = format!(
        "<metadata><package>{both}<size package='{size}' installed='7'/><summary>&lt;size></summary>\
         <format><size package='1'/></format></package></metadata>\n"
    );
    let packages = format!(
        "Package: a\nDescription: b\n Filename: c\n .\nfilename: {path}\nSize: {size}\n\
         SHA256: {digest}\n\n\n"
    );
    [
        (|text, each| dnf::read_repomd(text, &mut |_, listed| each(listed)), repomd),
        (dnf::read_primary, primary),
        (apt::read_release, format!("SHA256:\n {digest}   {size} {path}\nSuite: a\n")),
        (apt::read_packages, packages),
        (apt::read_sources, format!("Checksums-Sha256:\n {digest} {size} {path}\nDirectory: .\n")),
    ]
}

fn listed(read: Reader, text: impl Read) -> Result<Vec<Listed>, Fault> {
    let mut all = Vec::new();
    read(&mut BufReader::with_capacity(61, text), &mut |listed| {
        all.push(listed);
        Ok(())
    })?;
    Ok(all)
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn a_listed_file_is_read_back_however_the_text_was_saved(
        path in "[a-zé&+~]{1,9}(/[a-z0-9_]{1,5}\\.rpm){0,2}",
        content: Vec<u8>,
    ) {
        for (read, text) in samples(&format!("./{path}"), &content) {
            let saved = format!("\u{FEFF}{}", text.trim_end().replace('\n', "\r\n"));
            let all = listed(read, text.as_bytes()).unwrap();
            assert_eq!(listed(read, saved.as_bytes()).unwrap(), all);
            let [file] = &all[..] else { panic!("{all:?}") };
            assert_eq!((&file.path, file.size), (&path, Some(content.len() as u64)));
            assert!(file.checking(&content[..]).unwrap().matches().unwrap());
            let other: Vec<_> = content.iter().map(|byte| byte ^ 1).collect();
            assert_eq!(file.checking(&other[..]).unwrap().matches().unwrap(), content.is_empty());
        }
    }

    #[test]
    fn damage_is_blamed_on_the_text_and_no_path_leaves_the_repository(
        edits in prop::collection::vec((any::<usize>(), 0..4usize, "[./:<>&' \n\0]{0,3}"), 1..4),
    ) {
        for (read, text) in samples("a/b/c", b"content") {
            let mut text = text.into_bytes();
            for (at, cut, new) in &edits {
                let at = at % text.len();
                text.splice(at..text.len().min(at + cut), new.bytes());
            }
            match listed(read, &text[..]) {
                Ok(all) => assert!(all.iter().all(|file| {
                    file.path.split('/').all(|part| !["", ".", ".."].contains(&part))
                })),
                Err(fault) => assert!(matches!(fault, Fault::Invalid(_)), "{fault:?}"),
            }
        }
    }
}

#[test]
fn escaping_paths_endless_pieces_and_doubtful_entries_are_refused() {
    let cause = |read, text: &str| listed(read, text.as_bytes()).unwrap_err().to_string();
    for path in ["../a", "a/../../b", "/etc/a", "https://example.org/a"] {
        for (read, text) in samples(path, b"") {
            assert!(cause(read, &text).contains("leaves the repository"), "{text}");
        }
    }
    let [repomd, primary, release, packages, sources] = samples("a", b"");
    for (read, _) in [&primary, &packages] {
        let endless = BufReader::new(repeat(b'a'));
        assert!(matches!(listed(*read, endless), Err(Fault::TooLarge(_))));
    }
    for ((read, text), from, to, expected) in [
        (&repomd, "</repomd>", "", "cut short"),
        (&repomd, "<repomd>", "<html>", "root must be <repomd>"),
        (&repomd, "<size>", "<location href='b'/><size>", "<location> twice"),
        (&primary, "href", "xml:base='https://example.org' href", "xml:base"),
        (&primary, "<format>", &"<format>".repeat(20), "nested too deeply"),
        (&primary, "sha256", "crc32", "known type"),
        (&release, "SHA256", "Other", "neither SHA256 nor SHA512"),
        (&release, "SHA256:", "-----BEGIN PGP SIGNED MESSAGE-----", "line 1 is not a field"),
        (&packages, "Size", "Filename", "repeats a field"),
        (&packages, "SHA256: e3", "SHA256: ", "digest of a is malformed"),
        (&sources, "Directory: .", "Directory: ..", "leaves the repository"),
    ] {
        let cause = cause(*read, &text.replacen(from, to, 1));
        assert!(cause.contains(expected), "{to}: {cause}");
    }
}
