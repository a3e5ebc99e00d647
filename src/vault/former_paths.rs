//! The paths and names that earlier releases had in the vault. Programs that use them still
//! compile.

use super::sigul::mirror::MirrorCall;
use crate::{
    formats::rpm::Head,
    protocol::{
        KeyName, Payload, Result,
        ops::signing::{SignData, SignRpm, SignText},
    },
};

pub mod front {
    pub use crate::vault::{
        keys::check as check_new_key,
        sigul::mirror::{
            Acceptance as Proof, Fact, Listed as Entry, Mirror as Front, MirrorCall as Visit,
            SignInSecret as Held,
        },
    };
}

pub mod proof {
    pub use crate::{
        protocol::audit_log::{Checker, parse_checkpoint, verify_export},
        vault::audit::checkpoints::{
            CHECKPOINT_FILE, Checkpointer as Witness, KEY_FILE, verify_database,
        },
    };
}

pub mod trust {
    pub use crate::vault::trust_store::Reply;
}

pub mod wire {
    pub use crate::vault::sigul::server::{Service, StoredCas};
}

#[doc(hidden)]
impl MirrorCall {
    pub async fn describe_package(&mut self, package: &Payload) -> Result<Head> {
        // A package is described in the same way whatever the key.
        let key = "unnamed".parse()?;
        self.describe(SignRpm { key, add: false, payload_signature: false }, package).await
    }

    pub async fn describe_text(&mut self, key: &KeyName, text: &Payload) -> Result<()> {
        self.describe(SignText { key: key.clone() }, text).await
    }

    pub async fn describe_data(&mut self, key: &KeyName, data: &Payload) -> Result<()> {
        self.describe(SignData { key: key.clone(), armor: false }, data).await
    }
}
