//! Takes a vault's start as far as it goes without leaving a trace, for `chancery doctor`. The
//! steps in the database are the start's own, in a transaction that is rolled back.

use std::path::Path;

use super::checkup::{
    self, Finding,
    Finding::{Fault, Good, Warning},
};
use crate::{
    protocol::{Error, Password, Result},
    vault::{
        audit::checkpoints::Checkpointer,
        db::{Db, Location, Sql, args, files, migrate, mirror},
        identity::setup::has_users,
        keyring::{MasterKeys, MasterWrap},
    },
};

/// What a start would be given.
pub struct Rehearsal<'a> {
    pub location: Location,
    pub data_dir: &'a Path,
    pub master_keys: MasterKeys,
    pub first_password: Option<Password>,
    /// Whether the database is to be the mirror of a Sigul server.
    pub is_mirror: bool,
}

impl Rehearsal<'_> {
    /// Also gives all that [`checkup::database`] finds.
    pub async fn run(&self) -> Vec<Finding> {
        let mut faults = Vec::from_iter(Checkpointer::existing(self.data_dir).err());
        if let Location::Sqlite(path) = &self.location {
            faults.extend(files::rehearse(path, self.data_dir).err());
            if !path.exists() {
                faults.extend(self.first_admin().err());
            }
        }
        let mut found = checkup::database_for(&self.location, Some(self)).await;
        found.extend(faults.into_iter().map(|error| Fault(error.message)));
        found
    }

    pub(super) async fn in_database(&self, db: &Db, found: &mut Vec<Finding>) -> Result<()> {
        let tx = migrate::rehearse(db).await?;
        if self.is_mirror {
            return mirror::claim(&tx).await;
        }
        mirror::refuse(&tx).await?;
        found.extend(self.master_key(&tx).await?);
        if !has_users(&tx).await? {
            self.first_admin()?;
        }
        Ok(())
    }

    fn first_admin(&self) -> Result<()> {
        let checked = self.first_password.iter().try_for_each(|it| it.check_new("password"));
        checked.map_err(|error| Error::invalid(format!("CHANCERY_ADMIN_PASSWORD: {error}")))
    }

    /// A server starts with the wrong master key, or none, and fails only when it is asked to sign.
    async fn master_key(&self, sql: &Sql) -> Result<Option<Finding>> {
        let masters = &self.master_keys;
        let is_given = |id: &str| masters.ids().any(|given| given == id);
        let query = "SELECT name, unattended FROM keys \
            WHERE unattended IS NOT NULL AND deleted IS NULL ORDER BY name";
        let mut closed = Vec::new();
        for key in sql.all(query, args![]).await? {
            let (MasterWrap::V1 { master, .. } | MasterWrap::V2 { master, .. }) =
                key.get("unattended")?;
            if !masters.is_set() || !is_given(&master) {
                closed.push(key.get::<String>("name")?);
            }
        }
        let known = sql.all("SELECT master FROM row_keys", args![]).await?;
        let known = known.iter().map(|row| row.get("master")).collect::<Result<Vec<String>>>()?;
        let (closed, fix) = (closed.join(", "), "Give the right one with --master-key-file");
        Ok(Some(match masters.is_set() {
            _ if !closed.is_empty() => Fault(format!(
                "These unattended keys cannot sign, since their master key is not given: \
                 {closed}. {fix}."
            )),
            false if known.is_empty() => return Ok(None),
            false => Warning(format!(
                "This database has been used with a master key, but none is given. Rows that \
                 change will need `chancery recover rows`. {fix}."
            )),
            true if known.is_empty() => Good("The next start takes up the master key.".into()),
            true if known.iter().any(|id| is_given(id)) => {
                Good("The master key is this database's.".into())
            }
            true => Fault(format!(
                "This database has been used with another master key. {fix}, or during a \
                 rotation with --previous-master-key-file."
            )),
        }))
    }
}
