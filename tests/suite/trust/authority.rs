//! A test CA's revocation service, run by the real `openssl ca` and `openssl ocsp`.

use std::{fs, path::PathBuf, process::Command, sync::Arc};

use chancery::trust::{Bundle, Crl};
use tempfile::TempDir;

use super::source::Reply;
use crate::support::{
    pki::Party,
    tools::{succeed, tool},
};

const CONFIG: &str = "
[ca]
default_ca = own
[own]
database = index.txt
crlnumber = number
certificate = ca.pem
private_key = ca.key
default_md = sha256
default_crl_days = 1
unique_subject = no
[only_cas]
issuingDistributionPoint = critical,@only_cas_scope
[only_cas_scope]
onlyCA = TRUE
[delta]
2.5.29.27 = critical,DER:020101
[later_delta]
2.5.29.27 = critical,DER:020170
[strange]
1.3.6.1.4.1.32473.1 = critical,DER:0500
";

pub struct Authority(TempDir);

impl Authority {
    pub fn of(ca: &Party) -> Self {
        let authority = Self(TempDir::new().unwrap());
        ca.write(&authority.0, "ca");
        for (name, text) in [("ca.cnf", CONFIG), ("index.txt", ""), ("number", "01\n")] {
            fs::write(authority.path(name), text).unwrap();
        }
        authority
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    /// Enters the certificate as good. The responder says "unknown" of any other.
    pub fn register(&self, party: &Party) {
        party.write(&self.0, "subject");
        succeed(&mut self.openssl("ca -config ca.cnf -valid subject.pem"));
    }

    pub fn revoke(&self, party: &Party, reason: &str) {
        party.write(&self.0, "subject");
        succeed(self.openssl("ca -config ca.cnf -revoke subject.pem -crl_reason").arg(reason));
    }

    /// Adds an extension section named `section` with this line.
    pub fn configure(&self, section: &str, line: &str) {
        fs::write(self.path("ca.cnf"), format!("{CONFIG}[{section}]\n{line}\n")).unwrap();
    }

    pub fn forget_all(&self) {
        fs::write(self.path("index.txt"), "").unwrap();
    }

    /// Also writes it to `ca.crl`.
    pub fn crl(&self, options: &str) -> Crl {
        succeed(&mut self.openssl(&format!("ca -config ca.cnf -gencrl -out ca.crl {options}")));
        Bundle::read(&self.path("ca.crl")).unwrap().crls.remove(0)
    }

    /// One OCSP reply about all of these. With no `-ndays` it has no `nextUpdate`.
    pub fn reply(&self, about: &[&Party], signer: &Party, options: &str) -> Vec<u8> {
        signer.write(&self.0, "signer");
        let mut command = self.openssl(&format!(
            "ocsp -index index.txt -CA ca.pem -rsigner signer.pem -rkey signer.key -no_nonce \
             -noverify -respout reply.der -issuer ca.pem {options}"
        ));
        for (number, party) in about.iter().enumerate() {
            command.arg("-cert").arg(party.write(&self.0, &format!("about-{number}")).0);
        }
        succeed(&mut command);
        fs::read(self.path("reply.der")).unwrap()
    }

    /// Has `openssl ocsp` answer each request. Its own `-port` would listen on every address.
    pub fn responder(self: &Arc<Self>, signer: &Party) -> Reply {
        signer.write(&self.0, "responder");
        let authority = self.clone();
        Reply::Answer(Arc::new(move |request| {
            fs::write(authority.path("request.der"), request).unwrap();
            succeed(&mut authority.openssl(
                "ocsp -index index.txt -CA ca.pem -rsigner responder.pem -rkey responder.key \
                 -ndays 1 -noverify -reqin request.der -respout answer.der",
            ));
            fs::read(authority.path("answer.der")).unwrap()
        }))
    }

    fn openssl(&self, words: &str) -> Command {
        let mut command = tool("openssl");
        command.current_dir(&self.0).args(words.split_whitespace());
        command
    }
}
