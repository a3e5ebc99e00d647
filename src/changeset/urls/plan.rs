//! One revision under construction: the changes to sign, and the actions of `svnmucc` that make them.

use std::{collections::BTreeSet, ffi::OsString};

use crate::changeset::{
    Changes, Error, Result,
    manifest::{Action, Change, CopySource, ancestors},
    svn::{Info, url},
    working::{Pending, Sending},
};

pub(super) struct Plan {
    /// Any node of the repository that the committer may read.
    anchor: Info,
    changes: Changes,
    actions: Vec<OsString>,
    made: BTreeSet<String>,
    /// The revision in which what is deleted was last seen. A later change to it fails the commit.
    base: Option<u64>,
}

impl Plan {
    pub fn new(anchor: Info) -> Self {
        let (changes, actions, made) = Default::default();
        Self { anchor, changes, actions, made, base: None }
    }

    /// Sees to it that a path is free and has a parent. `nearest` is what exists of it.
    pub fn make_room(&mut self, path: &str, nearest: &str, parents: bool) -> Result<()> {
        if path == nearest || self.made.contains(path) {
            return Err(Error::Refused(format!("/{path} exists already")));
        }
        let lacking = ancestors(path).take_while(|it| *it != nearest && !self.made.contains(*it));
        for parent in Vec::from_iter(lacking).into_iter().rev() {
            if !parents {
                return Err(Error::Refused(format!("there is no /{parent}; --parents makes it")));
            }
            self.make_directory(parent);
        }
        Ok(())
    }

    pub fn make_directory(&mut self, path: &str) {
        self.record(&["mkdir"], path, Change::new(Action::Add, true));
    }

    pub fn copy(&mut self, source: &Info, path: &str) -> Result<()> {
        self.require_same_repository(source)?;
        let revision = source.revision.ok_or(Error::malformed("svn info"))?;
        let mut change = Change::new(Action::Add, source.is_directory);
        change.source = Some(CopySource { path: source.path.clone(), revision });
        let from = url(&self.anchor.root, &source.path);
        self.record(&["cp", &revision.to_string(), &from], path, change);
        Ok(())
    }

    pub fn delete(&mut self, node: &Info) -> Result<()> {
        if node.path.is_empty() {
            return Err(Error::Refused("the repository's root cannot be deleted".into()));
        }
        self.base = self.base.or(node.revision);
        self.record(&["rm"], &node.path, Change::new(Action::Delete, node.is_directory));
        Ok(())
    }

    fn record(&mut self, action: &[&str], path: &str, change: Change) {
        self.actions.extend(action.iter().map(OsString::from));
        self.actions.push(url(&self.anchor.root, path).into());
        self.made.extend(change.action.creates().then(|| path.to_owned()));
        self.changes.record(path, change);
    }

    pub fn require_same_repository(&self, node: &Info) -> Result<()> {
        let refused = || Error::Refused("commit to one repository at a time".into());
        (node.uuid == self.anchor.uuid).then_some(()).ok_or_else(refused)
    }
}

impl From<Plan> for Pending {
    fn from(Plan { anchor, changes, actions, base, .. }: Plan) -> Self {
        let options = base.map(|base| format!("--revision={base}")).into_iter().collect();
        let (Info { root, path, uuid, .. }, moves) = (anchor, Vec::new());
        Self { root, path, uuid, changes, moves, sending: Sending::Urls { options, actions } }
    }
}
