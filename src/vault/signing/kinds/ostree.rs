//! The signature of an ostree commit: a binary detached one over the commit object.

use std::time::SystemTime;

use super::Kind;
use crate::{
    formats::{
        Contents,
        openpgp::Signer,
        ostree::{Commit, MAX_COMMIT},
    },
    protocol::{
        KeyName, Payload, Result,
        ops::{
            rules::Fact,
            signing::{SignOperation, SignOstree},
        },
    },
    vault::signing::Description,
};

impl Kind for SignOstree {
    const OPERATION: SignOperation = SignOperation::SignOstree;
    type Signer = Signer;
    type Parsed = ();

    fn key(&self) -> &KeyName {
        &self.key
    }

    fn describe(&self, object: Payload, description: &mut Description) -> Result<()> {
        let commit =
            Commit::parse(&object.bytes_at(0, object.len().min(MAX_COMMIT + 1) as usize)?)?;
        description.read_whole(&object)?;
        description.summary = Some(commit.summary());
        let refs = if commit.refs.is_empty() { vec![String::new()] } else { commit.refs };
        description.facts.extend(refs.into_iter().map(|name| (Fact::OstreeRef, name)));
        Ok(())
    }

    fn sign(
        &self,
        (): (),
        mut object: Payload,
        signer: &Signer,
        now: SystemTime,
    ) -> Result<Payload> {
        Ok(signer.sign_detached(&mut object, now)?.bytes().to_vec().into())
    }
}
