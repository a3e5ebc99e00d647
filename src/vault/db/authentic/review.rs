//! Finding the rows that are not authentic, and accepting them as they are. Only the first use of a
//! master key, and whoever runs the vault, may accept one.

use openssl::sha::sha256;

use super::{COLUMN, Evidence, Table, shown, tables};
use crate::{
    protocol::Result,
    vault::db::{Column, Sql, Value, args},
};

pub struct Unauthentic(Evidence);

pub async fn unauthentic(sql: &Sql) -> Result<Vec<Unauthentic>> {
    let mut found = Vec::new();
    for table in tables::ALL {
        let ordered = format!("{} ORDER BY {}", table.in_force, table.identity.join(", "));
        for row in sql.all(table.select(&ordered), args![]).await? {
            let evidence = table.evidence(&row)?;
            if !evidence.is_authentic(sql)? {
                found.push(Unauthentic(evidence));
            }
        }
    }
    Ok(found)
}

impl Unauthentic {
    pub fn is_of(&self, table: &Table) -> bool {
        self.0.table.name == table.name
    }

    /// The value of a covered column of text.
    pub fn text(&self, column: &str) -> Option<&str> {
        match self.0.named_values().find(|(name, _)| *name == column)? {
            (_, Value::Text(text)) => text.as_deref(),
            (_, Value::Integer(_)) => None,
        }
    }

    /// The row's name, and all that accepting it would vouch for.
    pub fn describe(&self) -> String {
        let described = |(name, value): (&str, &Value)| match name {
            // Nobody can judge an envelope by looking at it.
            "sealed" | "unattended" if *value != Value::Text(None) => {
                format!("{name}=sha256:{}", hex::encode(sha256(shown(value).as_bytes())))
            }
            _ => format!("{name}={}", shown(value)),
        };
        let values = self.0.named_values().map(described);
        format!("{}: {}", self.0.name(), values.collect::<Vec<_>>().join(" "))
    }

    /// The old authenticator stays beside the new one, so that starting the vault with the wrong
    /// master key by mistake spoils nothing for the right one.
    pub async fn accept(&self, tx: &Sql) -> Result<()> {
        let tags: Vec<_> = self.0.tag(tx)?.into_iter().chain(self.0.tags.clone()).collect();
        self.0.store(tx, vec![(COLUMN, tags.join(" ").to_value())]).await
    }
}
