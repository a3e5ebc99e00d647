//! The one verifier, for HTTPS, the byte protocol and changesets: the path first, then the proxy
//! rules, then revocation.

use std::{collections::HashSet, fmt, path::Path, sync::Arc};

use openssl::x509::store::{X509Store, X509StoreBuilder};

use super::{
    Bundle, Certificate, Crl, Error, Fingerprint, Link, ProblemKind, Rights, Role, Settings,
    Verdict, path, proxy,
    revocation::{Checker, Knowledge, Revocation, Status},
    time,
};

/// The most certificates that a peer may present.
pub const CHAIN_LIMIT: usize = 16;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Purpose {
    /// A TLS client.
    Client,
    /// A TLS server with this host name or address among its alternative names.
    Server(String),
    /// As `Server`, but a certificate with no alternative names is known by its common name.
    ProtocolServer(String),
    /// Signing documents, such as changesets.
    Signing,
    Any,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum When {
    Now,
    /// In the past: dates are judged then, and a revocation dated later does not count.
    At(i64),
}

#[derive(Clone)]
pub struct Verifier {
    store: Arc<X509Store>,
    anchors: Vec<Certificate>,
    proxy_anchors: HashSet<Fingerprint>,
    revocation: Checker,
}

impl Verifier {
    /// An anchor may be a root, an intermediate, or the very certificate to accept.
    pub fn new(anchors: Vec<Certificate>) -> Result<Self, Error> {
        let mut store = X509StoreBuilder::new()?;
        for anchor in &anchors {
            store.add_cert(anchor.x509().clone())?;
        }
        Ok(Self {
            store: Arc::new(store.build()),
            anchors,
            proxy_anchors: HashSet::new(),
            revocation: Checker::default(),
        })
    }

    /// Trusts the certificates in a file, and honours any CRLs in it.
    pub fn from_file(path: &Path) -> Result<Self, Error> {
        let mut bundle = Bundle::read(path)?;
        let crls = std::mem::take(&mut bundle.crls);
        let anchors = bundle.into_certificates().map_err(|error| Error::in_file(path, error))?;
        Ok(Self::new(anchors)?.with_crls(crls))
    }

    /// The operating system's CAs, or those in the file that `SSL_CERT_FILE` names.
    pub fn system_anchors() -> &'static [Certificate] {
        static ANCHORS: std::sync::OnceLock<Vec<Certificate>> = std::sync::OnceLock::new();
        ANCHORS.get_or_init(|| {
            let bundle = openssl_probe::probe().cert_file.and_then(|file| Bundle::read(&file).ok());
            bundle.unwrap_or_default().certificates
        })
    }

    pub fn with_crls(mut self, crls: Vec<Crl>) -> Self {
        self.revocation.crls.extend(crls);
        self
    }

    /// Allows proxy certificates under every anchor, or under none.
    pub fn with_proxies(self, allowed: bool) -> Self {
        let all = self.anchors.iter().filter(|_| allowed).map(Certificate::fingerprint).collect();
        self.with_proxies_under(all)
    }

    pub fn with_proxies_under(mut self, anchors: HashSet<Fingerprint>) -> Self {
        self.proxy_anchors = anchors;
        self
    }

    pub fn with_revocation(mut self, settings: Settings) -> Self {
        self.revocation.settings = settings;
        self
    }

    /// Shares downloaded answers and known revocations with other verifiers.
    pub fn with_knowledge(mut self, knowledge: Arc<Knowledge>) -> Self {
        self.revocation.knowledge = knowledge;
        self
    }

    /// Verifies a chain, leaf first, now. Downloads what the revocation policy asks for, but
    /// only for a chain that is otherwise valid: the addresses are then a trusted CA's.
    pub async fn verify(&self, chain: &[Certificate], purpose: &Purpose) -> Verdict {
        let mut verdict = self.validate(chain, purpose, When::Now);
        self.revocation.check_online(&mut verdict, &self.anchors).await;
        verdict
    }

    /// Verifies from what is at hand. A policy that fails hard rejects what that cannot settle.
    pub fn verify_offline(&self, chain: &[Certificate], purpose: &Purpose, when: When) -> Verdict {
        let mut verdict = self.validate(chain, purpose, when);
        self.revocation.check_offline(&mut verdict, when);
        verdict
    }

    /// What is known against a certificate that one of the anchors issued.
    pub fn known_revocation(&self, certificate: &Certificate) -> Option<Revocation> {
        let issuer = self.anchors.iter().find(|anchor| certificate.is_signed_by(anchor))?;
        self.revocation.known(certificate, issuer)
    }

    /// Everything but the search for fresh revocation information.
    pub(super) fn validate(&self, chain: &[Certificate], purpose: &Purpose, when: When) -> Verdict {
        let mut verdict = Verdict { path: vec![], problems: vec![], rights: Rights::all() };
        let at = if let When::At(time) = when { time } else { time::now() };
        let (certificates, faults) = match path::build(&self.store, chain, purpose, at) {
            Ok(built) => built,
            Err(error) => {
                verdict.object(ProblemKind::Invalid, 0, error);
                return verdict;
            }
        };
        verdict.path = self.links(certificates);
        proxy::check(&mut verdict, purpose, &self.proxy_anchors);
        path::explain(&mut verdict, &faults, purpose, at);
        self.revocation.check_known(&mut verdict, &self.anchors, when);
        verdict
    }

    fn links(&self, certificates: Vec<Certificate>) -> Vec<Link> {
        let proxies = certificates.iter().take_while(|one| one.is_proxy()).count();
        let link = |(depth, certificate): (usize, Certificate)| Link {
            role: match depth.cmp(&proxies) {
                std::cmp::Ordering::Less => Role::Proxy,
                std::cmp::Ordering::Equal => Role::EndEntity,
                std::cmp::Ordering::Greater => Role::Ca,
            },
            trusted: self.anchors.contains(&certificate),
            revocation: Status::NotChecked,
            certificate,
        };
        certificates.into_iter().enumerate().map(link).collect()
    }
}

impl fmt::Debug for Verifier {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "Verifier({} anchors)", self.anchors.len())
    }
}
