//! What the client sends for modules and file signatures, and that it trusts no reply.

use std::fs;

use super::{
    Site,
    meddler::{Meddler, response},
};
use crate::{
    formats::craft::Parts,
    support::{keys::add_x509_key, modules::sample_module, packages::sample_rpm, tools::fails},
};

#[test]
fn a_wrong_signature_for_a_module_or_a_file_is_not_written() {
    let mut site = Site::new();
    add_x509_key(&site.server, "certified", "nistp256");
    site.token = site.server.token("admin", "certified");
    let meddler = Meddler::start(&site, |call| {
        let mut reply = call.forward().ok().body;
        // In a package's list, this is a hex digit of the signature, and it stays one.
        let in_list = reply.windows(6).position(|start| start == b"030204").map(|at| at + 60);
        let at = in_list.unwrap_or(reply.len() - 1);
        reply[at] = if reply[at] == b'0' { b'1' } else { b'0' };
        response(200, "", &reply)
    });
    for (kind, content) in [("ima", sample_rpm()), ("module", sample_module())] {
        fs::write(site.work.join("file"), &content).unwrap();
        let mut client = site.command(&format!("sign {kind} --key certified file"));
        let said = fails(1, client.env("CHANCERY_URL", &meddler.url));
        assert!(said.contains("nothing was written: the signature does not match"), "{said}");
        assert!(fs::read(site.work.join("file")).unwrap() == content);
    }
    let headers = sample_rpm().len() - Parts::of(&sample_rpm()).payload.len();
    let expected = [
        ("/sign/ima-header?key=certified".to_owned(), headers),
        ("/sign/module?key=certified&detached=true".to_owned(), sample_module().len()),
    ];
    assert_eq!(meddler.calls(), expected);
}
