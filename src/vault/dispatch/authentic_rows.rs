//! Taking up the key that authenticates rows, when the vault starts with a master key.
//!
//! The first time that a master key meets a database, the rows are accepted as they are. The
//! database cannot be trusted to remember that this has happened, so the data directory does.

use std::{path::Path, sync::Arc};

use crate::{
    protocol::{Code, Error, Id, Result},
    vault::{
        backup::first_use,
        call::{Call, State},
        db::{
            Sql, args,
            authentic::{
                self, fields,
                tables::{ISSUER_KEYS, KEYS, WORKLOAD_TOKENS, WORKLOADS},
            },
        },
        keyring::{MasterKeys, MasterWrap, RowKey},
        keys::client_cas,
    },
};

pub async fn start(vault: &Arc<State>, data_dir: &Path) -> Result<()> {
    let masters = vault.keyring.master_keys();
    if !masters.is_set() {
        if vault.db.exists("SELECT master FROM row_keys LIMIT 1", args![]).await? {
            tracing::warn!(
                "this database has been used with a master key, but none is given: rows that change \
                 now will need `chancery recover rows`"
            );
        }
        return Ok(());
    }
    let mut call = Call::local(vault.clone(), "authenticate-rows");
    let change = call.begin().await?;
    let stored = stored_key(&change, masters).await?;
    let is_new = stored.is_none();
    let key = Arc::new(stored.map_or_else(RowKey::random, Ok)?);
    for (master, wrap) in masters.wrap_row_key(&key)? {
        let statement =
            "INSERT INTO row_keys VALUES ($1, $2) ON CONFLICT (master) DO UPDATE SET wrap = $2";
        change.execute(statement, args![master, wrap]).await?;
    }
    vault.keyring.use_row_key(key.clone());
    change.authenticate_with(key);

    let found = if is_new { Findings::of(vault, &change).await? } else { Findings::default() };
    if found.is_empty() {
        change.commit_as_recorded().await?;
    } else if masters.ids().any(|master| first_use::is_past(data_dir, master)) {
        tracing::error!(
            "the key that authenticates rows is gone from the database, so no unattended signature \
             is made: see `chancery recover rows`"
        );
        call.note("rows", "none, since this master key has been used before");
        call.commit(change).await?;
    } else {
        // The vault fetches these again.
        change.execute("DELETE FROM issuer_keys", args![]).await?;
        found.without_new_ways_in().accept(&mut call, &change).await?;
        call.commit(change).await?;
    }
    masters.ids().try_for_each(|master| first_use::record(data_dir, master))
}

/// Describes what is not authentic, and returns a code for just that. Given the code, accepts it.
pub async fn review(vault: &Arc<State>, accept: Option<&str>) -> Result<(Vec<String>, String)> {
    if !vault.keyring.master_keys().is_set() {
        return Err(Error::invalid("This needs the vault's master key. Give --master-key-file."));
    }
    let Some(accepted) = accept else {
        return Ok(Findings::of(vault, &vault.db).await?.describe());
    };
    let mut call = Call::local(vault.clone(), "authenticate-rows");
    let change = call.begin().await?;
    let found = Findings::of(vault, &change).await?;
    let (lines, code) = found.describe();
    if accepted.trim() != code {
        let message = "That is not the code for the rows as they are now, so none was accepted. \
            Run the command without --accept, and read the list again.";
        return Err(Error::new(Code::Conflict, message));
    }
    call.note("code", &code);
    found.accept(&mut call, &change).await?;
    call.commit(change).await.map(|()| (lines, code))
}

async fn stored_key(tx: &Sql, masters: &MasterKeys) -> Result<Option<RowKey>> {
    for master in masters.ids() {
        let row = tx.first("SELECT wrap FROM row_keys WHERE master = $1", args![master]).await?;
        let wrap = row.and_then(|row| row.get::<MasterWrap>("wrap").ok());
        if let Some(key) = wrap.and_then(|wrap| masters.open_row_key(&wrap)) {
            return Ok(Some(key));
        }
    }
    Ok(None)
}

#[derive(Default)]
struct Findings {
    rows: Vec<authentic::Unauthentic>,
    /// Keys that were made unattended before rows were authenticated, each with its new wrap.
    outdated: Vec<(Id, MasterWrap)>,
}

impl Findings {
    async fn of(vault: &State, sql: &Sql) -> Result<Self> {
        let mut outdated = Vec::new();
        let query = "SELECT id, unattended FROM keys WHERE unattended IS NOT NULL ORDER BY id";
        for row in sql.all(query, args![]).await? {
            let (Ok(id), Ok(wrap)) = (row.get("id"), row.get("unattended")) else { continue };
            outdated.extend(vault.keyring.renew_master_wrap(&id, &wrap)?.map(|new| (id, new)));
        }
        Ok(Self { rows: authentic::unauthentic(sql).await?, outdated })
    }

    /// A first use can be staged on a new machine. So a row that would let somebody sign is accepted
    /// unseen only for a key whose outdated wrap shows that this is the upgrade.
    fn without_new_ways_in(mut self) -> Self {
        let among = |all: &[String], one: Option<&str>| all.iter().any(|it| Some(&**it) == one);
        let keys: Vec<_> = self.outdated.iter().map(|(id, _)| id.to_string()).collect();
        let workloads = self.rows.iter().filter(|row| row.is_of(&WORKLOADS));
        let upgraded = workloads.filter(|row| among(&keys, row.text("key_id")));
        let kept: Vec<_> = upgraded.filter_map(|row| row.text("id").map(str::to_owned)).collect();
        self.rows.retain(|row| match row {
            _ if row.is_of(&WORKLOADS) => among(&keys, row.text("key_id")),
            _ if row.is_of(&WORKLOAD_TOKENS) => among(&kept, row.text("workload_id")),
            _ if row.is_of(&KEYS) => row.text("client_cas").is_none(),
            _ => !row.is_of(&ISSUER_KEYS),
        });
        self
    }

    fn is_empty(&self) -> bool {
        self.rows.is_empty() && self.outdated.is_empty()
    }

    fn describe(&self) -> (Vec<String>, String) {
        let outdated = self.outdated.iter().map(|(id, _)| {
            format!("row \"{id}\" of keys: unattended since before an upgrade, for every client CA")
        });
        let lines: Vec<_> = self.rows.iter().map(|row| row.describe()).chain(outdated).collect();
        let digest = hex::encode(openssl::sha::sha256(lines.join("\n").as_bytes()));
        (lines, digest.chars().take(32).collect())
    }

    async fn accept(self, call: &mut Call, tx: &Sql) -> Result<()> {
        call.note("rows", self.rows.len());
        for row in &self.rows {
            row.accept(tx).await?;
        }
        for (key, wrap) in &self.outdated {
            KEYS.update(tx, fields![id: key], fields![unattended: wrap]).await?;
            client_cas::keep_all(call, tx, key).await?;
        }
        Ok(())
    }
}
