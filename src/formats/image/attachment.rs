//! cosign's signatures. A registry holds those of one image as the layers of another, under a tag
//! that is made from the digest. Each layer is a payload, and an annotation has its signature.

use base64::{Engine, prelude::BASE64_STANDARD};
use openssl::{md::Md, sha::sha256};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

use super::{Digest, OCI_MANIFEST};
use crate::formats::{Fault, x509::Chain};

const LAYER: &str = "application/vnd.dev.cosign.simplesigning.v1+json";
const CONFIG: &str = "application/vnd.oci.image.config.v1+json";
const SIGNATURE: &str = "dev.cosignproject.cosign/signature";
const MOST_LAYERS: usize = 1000;

/// A payload and its signature.
pub struct Cosigned {
    pub payload: Vec<u8>,
    pub signature: Vec<u8>,
}

/// The same in base64, as the reply to a request has them.
#[derive(Deserialize, Serialize)]
struct Encoded {
    payload: String,
    signature: String,
}

/// The manifest under that tag. What others put there is kept as it is.
#[derive(Default, Deserialize)]
pub struct Attachment {
    layers: Vec<Value>,
    #[serde(flatten)]
    others: Map<String, Value>,
}

/// A signature in an attachment. Its payload is a blob of its own.
pub struct Layer {
    pub payload: Digest,
    signature: Vec<u8>,
}

impl Cosigned {
    pub fn to_json(&self) -> Result<Vec<u8>, Fault> {
        let [payload, signature] =
            [&self.payload, &self.signature].map(|bytes| BASE64_STANDARD.encode(bytes));
        serde_json::to_vec(&Encoded { payload, signature }).map_err(Fault::internal)
    }

    pub fn from_json(json: &[u8]) -> Result<Self, Fault> {
        let wrong = || Fault::invalid("it is not a payload and a signature in JSON");
        let Encoded { payload, signature } = serde_json::from_slice(json).map_err(|_| wrong())?;
        let decode = |text| BASE64_STANDARD.decode(text).map_err(|_| wrong());
        Ok(Self { payload: decode(payload)?, signature: decode(signature)? })
    }

    pub fn is_by(&self, key: &Chain) -> bool {
        key.verifies(Md::sha256(), &sha256(&self.payload), &self.signature)
    }
}

impl Layer {
    /// The payload's digest is what is signed, so this needs no download.
    pub fn is_by(&self, key: &Chain) -> bool {
        key.verifies(Md::sha256(), self.payload.bytes(), &self.signature)
    }
}

impl Attachment {
    pub fn tag(image: Digest) -> String {
        format!("sha256-{}.sig", image.hex())
    }

    pub fn parse(manifest: &[u8]) -> Result<Self, Fault> {
        let is_whole = |it: &Self| it.layers.iter().all(|layer| layer["digest"].is_string());
        let attachment =
            serde_json::from_slice(manifest).ok().filter(is_whole).ok_or_else(|| {
                Fault::invalid("the image's .sig tag does not hold signatures; delete that tag")
            })?;
        if attachment.layers.len() > MOST_LAYERS { Err(full()) } else { Ok(attachment) }
    }

    /// The layers that are signatures.
    pub fn signatures(&self) -> impl Iterator<Item = Layer> {
        self.layers.iter().filter(|layer| layer["mediaType"] == LAYER).filter_map(|layer| {
            let signature = layer.get("annotations")?.get(SIGNATURE)?.as_str()?;
            Some(Layer {
                payload: layer["digest"].as_str()?.parse().ok()?,
                signature: BASE64_STANDARD.decode(signature).ok()?,
            })
        })
    }

    pub fn has(&self, signed: &Cosigned) -> bool {
        self.signatures().any(|layer| layer.signature == signed.signature)
    }

    /// The manifest with one signature more, and the configuration blob that it names.
    pub fn with(self, signed: &Cosigned) -> Result<(Vec<u8>, Vec<u8>), Fault> {
        let Self { mut layers, others: mut manifest } = self;
        if layers.len() == MOST_LAYERS {
            return Err(full());
        }
        let mut layer = descriptor(LAYER, &signed.payload);
        let signature = BASE64_STANDARD.encode(&signed.signature);
        layer.insert("annotations".into(), json!({SIGNATURE: signature}));
        layers.push(layer.into());
        let digests = Vec::from_iter(layers.iter().map(|layer| &layer["digest"]));
        let rootfs = json!({"type": "layers", "diff_ids": digests});
        let config = json!({"architecture": "", "os": "", "config": {}, "rootfs": rootfs});
        let config = config.to_string().into_bytes();
        manifest.extend([
            ("schemaVersion".into(), 2.into()),
            ("mediaType".into(), OCI_MANIFEST.into()),
            ("config".into(), descriptor(CONFIG, &config).into()),
            ("layers".into(), layers.into()),
        ]);
        Ok((Value::from(manifest).to_string().into_bytes(), config))
    }
}

fn descriptor(media_type: &str, blob: &[u8]) -> Map<String, Value> {
    Map::from_iter([
        ("mediaType".into(), media_type.into()),
        ("size".into(), blob.len().into()),
        ("digest".into(), Digest::of(blob).to_string().into()),
    ])
}

fn full() -> Fault {
    Fault::TooLarge(format!("an image may have {MOST_LAYERS} signatures; delete its .sig tag"))
}
