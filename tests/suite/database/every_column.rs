//! Editing every column of every table, one at a time, on the way to an unattended signature of a
//! two-person key.

use chancery::vault::db::Engine;
use serde_json::json;

use crate::support::{
    fresh::fresh_name,
    http::{Client, Reply},
    issuer::Issuer,
    signing::DATA,
    site::Site,
    tools::printed,
};

/// Each table that has authenticators, and the columns that these leave out. A new column fails
/// the test until it is covered or listed here.
const UNCOVERED: &[(&str, &str)] = &[
    // A password opens no key.
    ("users", "password created serial"),
    // The public half is compared with the private half, whose envelope also says where in an HSM
    // it is. A revocation certificate is verified before it is published.
    (
        "keys",
        "algorithm openpgp_user_id rpm_support revocation public_key compromised hsm_key hsm_pin_generation hsm_pin_refused",
    ),
    // A wrap must open the key's covered envelope.
    ("grants", "wrap chosen_by created"),
    ("members", ""),
    ("approver_peaks", ""),
    ("approvals", "closed_by serial grantee"),
    ("approval_files", ""),
    ("votes", ""),
    ("workloads", "created last_used serial"),
    ("workload_tokens", ""),
    ("issuer_keys", ""),
];

/// These decide who is admitted, whose certificate counts and which ID token is believed, so a job
/// that already has its token and its approval does not meet them. Other tests forge them.
const MET_EARLIER: [&str; 4] = ["grants", "members", "approver_peaks", "issuer_keys"];

struct Job {
    site: Site,
    caller: Client,
}

impl Job {
    fn new() -> Self {
        let (site, issuer) = (Site::start(), Issuer::start());
        site.add_member("approver", true);
        let operations = ["sign-rpm", "sign-text", "sign-data"];
        site.set_rules(json!({"approvals": 1, "operations": operations}));
        site.trust(&issuer, json!({})).ok();
        Self { caller: site.job(&issuer, &issuer.github()), site }
    }

    fn approved_data(&self) -> String {
        self.site.sql("DELETE FROM approvals");
        let data = fresh_name();
        self.site.approve("approver", &self.sign(&data).string("approval"), 1).ok();
        data
    }

    fn sign(&self, data: &str) -> Reply {
        self.caller.upload(DATA, data)
    }

    /// Each column, and a change to it that still parses where that is possible.
    fn edits(&self, table: &str) -> Vec<(String, String)> {
        let columns = self.site.sql(&match self.site.database().engine() {
            Engine::Sqlite => format!("SELECT name, type FROM pragma_table_info('{table}')"),
            Engine::Postgres => format!(
                "SELECT CAST(column_name AS TEXT) AS name, upper(data_type) AS type \
                 FROM information_schema.columns WHERE table_name = '{table}'"
            ),
        });
        let edit = |name: String, kind: String| {
            let new = match kind.as_str() {
                "BIGINT" => format!("coalesce({name}, 0) + 1000000"),
                _ => format!(
                    "CASE WHEN substr({name}, 1, 1) IN ('{{', '[') THEN ' ' || {name} \
                     WHEN substr({name}, 1, 1) = 'a' THEN 'b' || substr({name}, 2) \
                     ELSE 'a' || coalesce(substr({name}, 2), '') END"
                ),
            };
            let statement = format!("UPDATE {table} SET {name} = {new}");
            (name, statement)
        };
        columns.iter().map(|it| edit(it.get("name").unwrap(), it.get("type").unwrap())).collect()
    }

    fn while_edited(&self, table: &str, edit: &str, check: impl FnOnce()) {
        self.site.tamper(&format!("CREATE TABLE saved AS SELECT * FROM {table}; {edit}"));
        check();
        self.site.tamper(&format!(
            "DELETE FROM {table}; INSERT INTO {table} SELECT * FROM saved; DROP TABLE saved"
        ));
    }
}

#[test]
fn an_edit_of_any_covered_column_is_named_and_stops_the_signature() {
    let job = Job::new();
    let authenticated = |table: &String| job.edits(table).iter().any(|it| it.0 == "authenticator");
    assert_eq!(job.site.tables().into_iter().filter(authenticated).count(), UNCOVERED.len());
    let mut data = job.approved_data();
    for (table, uncovered) in UNCOVERED {
        for (column, edit) in job.edits(table) {
            let is_covered = !uncovered.split(' ').any(|other| other == column);
            // The edit closes the request, or parts the row from it. Then it decides nothing.
            let ends_it = ["closed", "approval_id"].contains(&column.as_str());
            let mut is_used = false;
            job.while_edited(table, &edit, || {
                let listed = printed(&job.site.local().args(["recover", "rows"]).output().unwrap());
                let is_named = listed.contains(&format!(" of {table}: "));
                assert_eq!(is_named, is_covered && !ends_it, "{table}.{column}: {listed}");
                is_used = job.sign(&data).status == 200;
                let may_sign = !is_covered || MET_EARLIER.contains(table);
                assert!(may_sign || !is_used, "it signed with {table}.{column} edited");
                assert_ne!(job.sign("not approved").status, 200, "{table}.{column}");
            });
            data = job.approved_data();
        }
    }
    assert_eq!(job.sign(&data).status, 200);
}

#[test]
fn no_edit_of_any_other_table_signs_what_was_not_approved() {
    let job = Job::new();
    let data = job.approved_data();
    // The log is appended to meanwhile, so it cannot be put back. The tests of the log edit it.
    let is_other =
        |table: &String| !table.starts_with("audit") && UNCOVERED.iter().all(|it| it.0 != table);
    for table in job.site.tables().into_iter().filter(is_other) {
        for (column, edit) in job.edits(&table) {
            job.while_edited(&table, &edit, || {
                assert_ne!(job.sign("not approved").status, 200, "{table}.{column}");
            });
        }
    }
    assert_eq!(job.sign(&data).status, 200);
}
