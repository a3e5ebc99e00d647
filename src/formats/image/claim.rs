//! What an image's signature says: that this name stands for the manifest with this digest. The
//! payload that is signed is the JSON of containers-signature(5), which cosign uses too.

use std::{
    fmt,
    io::{self, BufReader, Read},
    time::{Duration, SystemTime},
};

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

use super::{Digest, Reference};
use crate::{formats::Fault, text_file};

pub const MAX_REQUEST: u64 = 4 << 10;
pub const MAX_PAYLOAD: usize = 64 << 10;

#[derive(Clone, Debug, Eq, Hash, PartialEq)]
pub struct Claim {
    reference: Reference,
    digest: Digest,
}

#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Form {
    Cosign,
    SimpleSigning,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Request {
    reference: String,
    digest: String,
}

#[derive(Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
struct Payload {
    critical: Critical,
    optional: Option<Map<String, Value>>,
}

#[derive(Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
struct Critical {
    identity: Identity,
    image: Image,
    r#type: String,
}

#[derive(Deserialize, Serialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
struct Identity {
    docker_reference: String,
}

#[derive(Deserialize, Serialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
struct Image {
    docker_manifest_digest: String,
}

impl Claim {
    /// `digest` is that of the manifest which the reference names, or of one in that index.
    pub fn new(reference: &Reference, digest: Digest) -> Self {
        Self { reference: reference.identity(digest), digest }
    }

    pub fn reference(&self) -> &Reference {
        &self.reference
    }

    pub fn digest(&self) -> Digest {
        self.digest
    }

    /// Reads the body of a request to sign.
    pub fn from_request(body: &[u8]) -> Result<Self, Fault> {
        let wrong = || {
            Fault::invalid(
                "the body must be JSON with a reference and a digest, and nothing else, as in \
                 {\"reference\": \"registry.example.org/app:1.0\", \"digest\": \"sha256:...\"}",
            )
        };
        let body = text_file::without_bom(body);
        if body.len() as u64 > MAX_REQUEST || !body.trim_ascii_start().starts_with(b"{") {
            return Err(wrong());
        }
        let request: Request = serde_json::from_slice(&body).map_err(|_| wrong())?;
        let (reference, digest): (Reference, _) =
            (request.reference.parse()?, request.digest.parse()?);
        if reference.digest().is_some_and(|own| own != digest) {
            return Err(Fault::invalid(
                "the reference holds another digest; give the same in both",
            ));
        }
        Ok(Self::new(&reference, digest))
    }

    pub fn request(&self) -> Vec<u8> {
        let (reference, digest) = (self.reference.to_string(), self.digest.to_string());
        json!({"digest": digest, "reference": reference}).to_string().into_bytes()
    }

    /// The SHA-256 in hex of the claim as it is shown. It pins both the name and the digest.
    pub fn sha256(&self) -> String {
        Digest::of(self.to_string().as_bytes()).hex()
    }

    /// Whether podman's default policy takes this claim for an image that is asked for so: a tag
    /// must be the signed one, and a digest may have any name in its repository.
    pub fn vouches_for(&self, wanted: &Self) -> bool {
        let (signed, asked) = (&self.reference, &wanted.reference);
        self.digest == wanted.digest
            && signed.repository() == asked.repository()
            && asked.tag().is_none_or(|tag| signed.tag() == Some(tag))
    }

    pub fn payload(&self, form: Form, now: SystemTime) -> Result<Vec<u8>, Fault> {
        let seconds = now.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default().as_secs();
        let optional =
            [("creator".into(), json!("chancery")), ("timestamp".into(), json!(seconds))];
        let critical = Critical {
            identity: Identity { docker_reference: self.reference.to_string() },
            image: Image { docker_manifest_digest: self.digest.to_string() },
            r#type: form.name().to_owned(),
        };
        serde_json::to_vec(&Payload { critical, optional: Some(Map::from_iter(optional)) })
            .map_err(Fault::internal)
    }

    /// The claim in a payload, and when its signer says it was made.
    pub fn from_payload(payload: &[u8], form: Form) -> Result<(Self, Option<SystemTime>), Fault> {
        let wrong = || Fault::invalid(format!("what is signed is not of the type {}", form.name()));
        if payload.len() > MAX_PAYLOAD {
            return Err(Fault::TooLarge("an image signature's payload may have 64 KiB".into()));
        }
        let Payload { critical, optional } =
            serde_json::from_slice(payload).map_err(|_| wrong())?;
        if critical.r#type != form.name() {
            return Err(wrong());
        }
        let (name, digest) =
            (critical.identity.docker_reference, critical.image.docker_manifest_digest.parse()?);
        let mut reference: Reference = name.parse()?;
        // cosign signs a bare repository, which does not stand for `latest`.
        if reference.tag() == Some("latest") && !name.contains(":latest") {
            reference = format!("{}@{digest}", reference.repository()).parse()?;
        }
        let seconds = optional.and_then(|it| u32::try_from(it.get("timestamp")?.as_u64()?).ok());
        let time = seconds.map(|it| SystemTime::UNIX_EPOCH + Duration::from_secs(it.into()));
        Ok((Self::new(&reference, digest), time))
    }

    /// Whether podman could take this for a payload, even if [`Self::from_payload`] refuses it.
    /// A payload has two members, so the name of the first tells, however it is spelt.
    pub fn looks_like_payload(data: impl Read) -> io::Result<bool> {
        let is_space = |byte: &io::Result<u8>| byte.as_ref().is_ok_and(u8::is_ascii_whitespace);
        let mut bytes = BufReader::new(data).bytes().filter(|byte| !is_space(byte));
        if bytes.next().transpose()? != Some(b'{') {
            return Ok(false);
        }
        // Enough for eight letters that are each escaped.
        let start = bytes.take(64).collect::<io::Result<Vec<_>>>()?;
        let name = String::deserialize(&mut serde_json::Deserializer::from_slice(&start));
        Ok(name.is_ok_and(|name| name == "critical" || name == "optional"))
    }
}

/// As docker writes an image that has both a name and a digest.
impl fmt::Display for Claim {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.reference.digest() {
            Some(_) => self.reference.fmt(formatter),
            None => write!(formatter, "{}@{}", self.reference, self.digest),
        }
    }
}

impl Form {
    fn name(self) -> &'static str {
        match self {
            Self::Cosign => "cosign container image signature",
            Self::SimpleSigning => "atomic container signature",
        }
    }
}
