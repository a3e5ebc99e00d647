//! What `chancery doctor` finds of the HSMs. It tries no PIN.

use super::checkup::Finding::{self, Fault, Good};
use crate::{
    protocol::{Result, ops::hsms::HsmDetails},
    vault::{
        db::{
            Db, Location,
            migrate::{self, WITH_KEY_LIFE},
        },
        hsm::Hsms,
        keys::hsm::{self, KeyInHsm},
    },
};

pub async fn examine_hsms(hsms: &Hsms, location: &Location) -> Vec<Finding> {
    hsms.all().iter().for_each(|hsm| hsm.probe());
    // A fault of the database has been found already.
    let keys = keys_in_hsms(location).await.unwrap_or_default();
    let mut found = Vec::new();
    for HsmDetails { name, problem, keys_without_pin, .. } in hsm::survey(hsms, keys) {
        found.push(problem.map_or_else(|| Good(format!("The HSM {name} is ready.")), Fault));
        found.extend(keys_without_pin.iter().map(|key| {
            let fix = format!("Enter the current one with `chancery key hsm-pin {key}`");
            Fault(format!("The HSM {name} has refused the PIN of the key {key}. {fix}."))
        }));
    }
    found
}

/// For a command that runs where the database is, whether or not that has been upgraded.
pub async fn keys_in_hsms(location: &Location) -> Result<Vec<KeyInHsm>> {
    if matches!(location, Location::Sqlite(path) if !path.exists()) {
        return Ok(Vec::new());
    }
    let db = Db::connect(location).await?;
    let keys = match migrate::version(&db, db.engine()).await {
        Ok(WITH_KEY_LIFE..) => hsm::keys_in_service(&db).await,
        older => older.map(|_| Vec::new()),
    };
    db.close().await;
    keys
}
