//! Signing. Sigul signs whole files only, and what it sends back is checked to be the same file.

use super::{Errand, Relay, unsupported};
use crate::{
    formats::rpm::{self, Head},
    protocol::{
        Code, Error, KeyName, Payload, Result,
        ops::signing::{
            Allowance, CheckSigning, RefuseUpload, SignData, SignOperation, SignRpm, SignText,
            Signed,
        },
        wire::SigulRequest,
    },
    vault::sigul::mirror::SignInSecret,
};

/// The largest package that Sigul's bridge takes. It hangs up on a larger one.
const PACKAGE_LIMIT: u64 = 1 << 30;

impl Relay for CheckSigning {
    const SIGNS: bool = true;

    fn action(&self) -> &'static str {
        self.operation.name()
    }

    async fn relay(self, errand: &mut Errand) -> Result<Allowance> {
        errand.permit(&self.key, self.operation).await?;
        Ok(errand.call.allowance())
    }
}

impl Relay for RefuseUpload {
    const SIGNS: bool = true;

    fn action(&self) -> &'static str {
        self.operation.name()
    }

    async fn relay(self, errand: &mut Errand) -> Result<()> {
        errand.permit(&self.key, self.operation).await?;
        Err(self.cause)
    }
}

impl Relay for SignText {
    const SIGNS: bool = true;

    async fn relay(self, errand: &mut Errand) -> Result<Signed> {
        let call = errand.permit(&self.key, SignOperation::SignText).await?;
        errand.call.describe(self, &errand.payload).await?;
        errand.reply_payload = errand.line.ask(call).await?.payload;
        errand.call.record_signature().await
    }
}

impl Relay for SignData {
    const SIGNS: bool = true;

    async fn relay(self, errand: &mut Errand) -> Result<Signed> {
        let call = errand.permit(&self.key, SignOperation::SignData).await?;
        let call = call.flag("armor", self.armor);
        errand.call.describe(self, &errand.payload).await?;
        errand.reply_payload = errand.line.ask(call).await?.payload;
        errand.call.record_signature().await
    }
}

impl Relay for SignRpm {
    const SIGNS: bool = true;

    async fn relay(self, errand: &mut Errand) -> Result<Signed> {
        let call = errand.permit(&self.key, SignOperation::SignRpm).await?;
        if self.add || self.payload_signature {
            return Err(unsupported(
                "On Sigul, its own rpmsign chooses which signatures a package gets and keeps. \
                 Leave out `add` and `payload_signature`.",
            ));
        }
        if errand.payload.len() > PACKAGE_LIMIT {
            return Err(Error::new(Code::TooLarge, "Sigul signs packages of up to 1 GiB."));
        }
        let sent = errand.call.describe(self, &errand.payload).await?;
        let call = call.flag("import-signature", false).flag("return-data", true);
        let signed = errand.line.ask(call).await?.payload;
        errand.reply_payload = new_prefix(&sent, signed).await?;
        errand.call.record_signature().await
    }
}

impl Errand {
    /// The request that signs the payload, if the caller may and the key can.
    async fn permit(&mut self, key: &KeyName, operation: SignOperation) -> Result<SigulRequest> {
        let passphrase = match self.call.token_passphrase(key, operation).await? {
            None => self.unlock(key).await?,
            Some(passphrase) => {
                let held = SignInSecret::Passphrase(key.clone(), passphrase.clone());
                if !self.is_accepted(&self.call.user()?, &held).await? {
                    let message = "Sigul no longer accepts the passphrase that this token holds. \
                        Make a new token.";
                    return Err(Error::new(Code::Unauthenticated, message));
                }
                passphrase
            }
        };
        self.call.check_key(key, operation).await?;
        Ok(self.as_key_user(operation.name(), key, &passphrase)?.payload(self.payload.clone()))
    }
}

/// What comes before the main header in the package that Sigul returned.
async fn new_prefix(sent: &Head, mut signed: Payload) -> Result<Payload> {
    let head = tokio::task::spawn_blocking(move || Head::read(&mut signed)).await?;
    let sound =
        |head: &Head| head.main_header() == sent.main_header() && !rpm::signatures(head).is_empty();
    let head = head.ok().filter(sound);
    let head =
        head.ok_or_else(|| Error::internal("Sigul returned another or an unsigned package"))?;
    Ok(head.prefix().to_vec().into())
}
