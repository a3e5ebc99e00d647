//! Which of the vault's X.509 keys signed a program, a kernel module or the files in a package.

use super::{document::MOST_SIGNERS, judged, unchecked};
use crate::{
    formats::{
        FileType,
        x509::{Chain, SignerId},
    },
    protocol::{Code, Error, Result, kinds::KeyFormat, ops::verification::CheckedSignature},
    vault::{call::Call, db::args, keys::KeyRow, signing::examine},
};

pub async fn check(call: &Call, file_type: FileType) -> Result<Vec<CheckedSignature>> {
    let mut signers = examine(call, move |file| Ok(file_type.signers(&file)?)).await?;
    signers.truncate(MOST_SIGNERS);
    let mut checked = Vec::new();
    for (id, key) in with_keys(call, signers).await? {
        let Some((key, chain)) = key else {
            checked.push(unchecked(Some(shown(&id)), None));
            continue;
        };
        let file = call.payload.clone();
        let verify = move || Ok(file_type.verify(&file, &chain).map_err(Error::from));
        let verified = match (call.vault.bulk.run(call.lane(), verify).await?, key.info.revoked) {
            (Ok(_), Some(since)) => {
                Err(Error::new(Code::KeyRevoked, format!("its key was revoked at {since}")))
            }
            (verified, _) => verified.map(|digest| (hex::encode(digest), None)),
        };
        checked.push(judged(call, &key, Some(key.info.fingerprint.clone()), verified).await?);
    }
    Ok(checked)
}

/// A signature names a certificate, so each key's must be read.
async fn with_keys(
    call: &Call,
    signers: Vec<SignerId>,
) -> Result<Vec<(SignerId, Option<(KeyRow, Chain)>)>> {
    if signers.is_empty() {
        return Ok(Vec::new());
    }
    let query = "SELECT * FROM keys WHERE format = $1 AND deleted IS NULL";
    let rows = call.db().all(query, args![KeyFormat::X509]).await?;
    let keys = rows.iter().map(KeyRow::read).collect::<Result<Vec<_>>>()?;
    let find = move || {
        let read = |key: KeyRow| {
            let chain = Chain::from_pem(key.public_key.as_bytes()).ok()?;
            (chain.fingerprint().ok()? == key.info.fingerprint).then_some((key, chain))
        };
        let keys = Vec::from_iter(keys.into_iter().filter_map(read));
        let named = |id: &SignerId| keys.iter().find(|(_, chain)| chain.is_named_by(id)).cloned();
        Ok(Vec::from_iter(signers.iter().map(|id| (id.clone(), named(id)))))
    };
    call.vault.bulk.run(call.lane(), find).await
}

/// In hex: the key's fingerprint or id, or else its certificate's serial number.
fn shown(id: &SignerId) -> String {
    let bytes = match id {
        SignerId::Key(fingerprint) => return fingerprint.clone(),
        SignerId::KeyId(id) => id.as_slice(),
        SignerId::Issued { serial, .. } => serial.get(2..).unwrap_or_default(),
    };
    hex::encode_upper(bytes.get(..32).unwrap_or(bytes))
}
