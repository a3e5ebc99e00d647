//! Verifying a signed Subversion history, beside `svnadmin dump`. Each revision changes one line of
//! one small file, which is the hardest case: there is little to dump for each signature to check.

use std::{
    fmt::Write,
    fs,
    path::Path,
    process::{Command, Stdio},
};

use openssl::{
    cms::{CMSOptions, CmsContentInfo},
    pkey::{PKey, Private},
    x509::X509,
};

use crate::harness::{
    median,
    report::{Target::*, figure, judge},
    scratch, seconds,
    server::chancery,
    tools::{succeed, tool},
};

const UUID: &str = "00000000-0000-4000-8000-000000000000";
const FILES: u32 = 100;

pub fn run() {
    let directory = scratch();
    let at = |mut command: Command, arguments: &str| {
        command.args(arguments.split(' ')).current_dir(directory.path());
        command
    };
    let request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -noenc -subj /CN=builder \
                   -keyout key.pem -out authors.pem";
    succeed(&mut at(tool("openssl"), request));

    let [thousand, ten_thousand] = [1000, 10_000].map(|count| {
        fs::write(directory.path().join("dump"), signed_dump(directory.path(), count)).unwrap();
        succeed(&mut at(tool("svnadmin"), &format!("create r{count}")));
        succeed(&mut at(tool("svnadmin"), &format!("load -q --no-flush-to-disk -F dump r{count}")));
        let (mut dumps, mut verifies) = (vec![], vec![]);
        for _ in 0..5 {
            let mut dump = at(tool("svnadmin"), &format!("dump -q r{count}"));
            dumps.push(seconds(|| succeed(dump.stdout(Stdio::null()))));
            let mut verify =
                at(chancery(), &format!("changeset verify r{count} --authors authors.pem"));
            verifies.push(seconds(|| {
                assert!(succeed(&mut verify).contains(&format!("r1 to r{count} ")))
            }));
        }
        let [dump, verify] = [dumps, verifies].map(median);
        figure(&format!("{count} revisions: svnadmin dump"), dump, "s");
        figure(&format!("{count} revisions: changeset verify"), verify, "s");
        judge(&format!("{count} revisions: verify over dump"), verify / dump, "x", AtMost(3.0));
        verify
    });
    let growth = ten_thousand / 10.0 / thousand;
    judge("time for each revision, at 10000 over at 1000", growth, "x", AtMost(1.25));
}

/// Committing so many revisions would take an hour. They are written from
/// `docs/changeset-format.md` instead, with none of the product's code.
fn signed_dump(directory: &Path, count: u32) -> String {
    let read = |name| fs::read(directory.join(name)).unwrap();
    let certificate = X509::from_pem(&read("authors.pem")).unwrap();
    let key: PKey<Private> = PKey::private_key_from_pem(&read("key.pem")).unwrap();
    let digest = |text: &str| hex::encode(openssl::sha::sha256(text.as_bytes()));
    let date = format!("{:.6}", jiff::Timestamp::now());

    let mut dump = format!("SVN-fs-dump-format-version: 2\n\nUUID: {UUID}\n\n");
    let mut previous = "none".to_owned();
    for revision in 1..=count {
        let (path, text) = (format!("file{}", revision % FILES), format!("version {revision}\n"));
        let (nonce, log) = (format!("{revision:032x}"), format!("Change {path}"));
        let (verb, action, properties) = match revision <= FILES {
            true => ("add", "add", " properties 0\n"),
            false => ("modify", "change", ""),
        };
        let manifest = format!(
            "chancery-changeset 1\nrepository {UUID}\nnonce {nonce}\nprevious {previous}\n\
             author builder\nlog {}\n{verb} file /{path}\n text {}\n{properties}",
            digest(&log),
            digest(&text)
        );
        let flags = CMSOptions::DETACHED | CMSOptions::BINARY | CMSOptions::NOSMIMECAP;
        let cms = CmsContentInfo::sign(
            Some(&certificate),
            Some(&key),
            None,
            Some(manifest.as_bytes()),
            flags,
        );
        let signature = String::from_utf8(cms.unwrap().to_pem().unwrap()).unwrap();
        let block = property_block(&[
            ("chancery:stamp", &format!("1 {nonce} {previous}")),
            ("svn:author", "builder"),
            ("svn:date", &date),
            ("svn:log", &log),
            ("svn:signature", &signature),
        ]);
        write!(
            dump,
            "Revision-number: {revision}\nProp-content-length: {0}\nContent-length: {0}\n\n{block}\n\
             Node-path: {path}\nNode-kind: file\nNode-action: {action}\n\
             Text-content-length: {1}\nContent-length: {1}\n\n{text}\n\n",
            block.len(),
            text.len()
        )
        .unwrap();
        previous = digest(&signature);
    }
    dump
}

fn property_block(properties: &[(&str, &str)]) -> String {
    let entry = |(name, value): &(&str, &str)| {
        format!("K {}\n{name}\nV {}\n{value}\n", name.len(), value.len())
    };
    properties.iter().map(entry).collect::<String>() + "PROPS-END\n"
}
