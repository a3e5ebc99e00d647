//! Clear-signed text.

use std::{
    io::{BufReader, Read},
    time::SystemTime,
};

use super::Kind;
use crate::{
    formats::openpgp::{self, Signer},
    protocol::{
        Code, Error, KeyName, Payload, Result,
        ops::signing::{SignOperation, SignText, TEXT_LIMIT},
    },
    vault::signing::Description,
};

impl Kind for SignText {
    const OPERATION: SignOperation = SignOperation::SignText;
    type Signer = Signer;
    /// The text is not kept in memory while it waits for its turn.
    type Parsed = ();

    fn key(&self) -> &KeyName {
        &self.key
    }

    fn describe(&self, input: Payload, description: &mut Description) -> Result<()> {
        if input.len() > TEXT_LIMIT {
            let message =
                "Text over 32 MiB is not clear-signed. Make a detached signature instead.";
            return Err(Error::new(Code::TooLarge, message));
        }
        description.read_plain(&input)?;
        let text = whole(input)?;
        description.content_sha256 = Some(hex::encode(openpgp::canonical_text_sha256(&text)));
        description.flaw = openpgp::check_text(&text).err().map(Error::from);
        Ok(())
    }

    fn sign(&self, (): (), input: Payload, signer: &Signer, now: SystemTime) -> Result<Payload> {
        let length = input.len() as usize;
        Ok(signer.clear_sign_from(&mut BufReader::new(input), length, now)?.into())
    }
}

fn whole(mut payload: Payload) -> Result<Vec<u8>> {
    let mut bytes = Vec::with_capacity(payload.len() as usize);
    payload.read_to_end(&mut bytes)?;
    Ok(bytes)
}
