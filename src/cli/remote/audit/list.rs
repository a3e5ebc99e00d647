//! `chancery audit list`: searches a server's audit log, and prints the rows that match, newest
//! first.

use reqwest::Method;

use crate::{
    cli::{
        Outcome,
        remote::calling::{Access, ApiArgs},
    },
    client::Request,
    protocol::Time,
};

#[derive(clap::Args)]
pub struct List {
    /// Only this key's rows
    #[arg(long, value_name = "NAME")]
    key: Option<String>,
    /// Only what this user did
    #[arg(long, value_name = "NAME")]
    by: Option<String>,
    /// Such as sign-rpm or grant
    #[arg(long)]
    action: Option<String>,
    /// How the action ended
    #[arg(long, value_parser = ["ok", "refused", "failed"])]
    outcome: Option<String>,
    /// From this date or time on, or for this long back, such as 7d
    #[arg(long, value_name = "TIME", value_parser = crate::protocol::typed::time::past)]
    since: Option<Time>,
    /// Before this date or time
    #[arg(long, value_name = "TIME", value_parser = crate::protocol::typed::time::past)]
    until: Option<Time>,
    /// The SHA-256 of a file, or of a package's main header
    #[arg(long, value_name = "HEX")]
    digest: Option<String>,
    /// A package's name or NEVRA
    #[arg(long, value_name = "NAME")]
    package: Option<String>,
    /// How many rows at most
    #[arg(long, default_value_t = 100, value_name = "N")]
    limit: usize,
    #[command(flatten)]
    api: ApiArgs,
}

impl List {
    pub fn run(self) -> Outcome {
        let request = Request::api(Method::GET, &["audit"])
            .query("key", self.key)
            .query("user", self.by)
            .query("action", self.action)
            .query("outcome", self.outcome)
            .query("since", self.since)
            .query("until", self.until)
            .query("digest", self.digest)
            .query("package", self.package);
        let columns = ["id", "time", "user", "action", "outcome", "key", "target", "nevra"];
        self.api.open(Access::Account)?.list_first(self.limit, &request, &columns)
    }
}
