//! A stored certificate.

use crate::{
    protocol::{
        Code, Error, Id, Label, Result, Time,
        ops::certificates::{MatchBy, Purpose},
        typed::list,
    },
    trust::{Bundle, Certificate},
    vault::{
        call::Call,
        db::{Column, Row, Sql, Value, args, json_column},
    },
};

/// How many names and patterns a client CA's rule may hold.
pub(super) const MOST_NAMES: usize = 1000;

#[derive(Clone)]
pub struct CertificateRow {
    pub id: Id,
    pub purpose: Purpose,
    pub certificate: Certificate,
    pub issuer: Option<Certificate>,
    pub users: Vec<Label>,
    pub match_by: MatchBy,
    pub proxies: bool,
    pub address: Option<String>,
    pub revoked: Option<Time>,
    pub added: Time,
    pub added_by: String,
}

json_column!(Purpose, MatchBy, Vec<Label>);

impl Column for Certificate {
    const NULL: Value = Value::Text(None);

    fn to_value(&self) -> Value {
        self.pem().to_value()
    }

    fn from_value(value: Value) -> Option<Self> {
        Bundle::parse(String::from_value(value)?.as_bytes()).ok()?.certificates.pop()
    }
}

impl CertificateRow {
    /// The row that has this certificate for this purpose, or a new one that is not yet saved.
    pub async fn existing_or_new(
        call: &Call,
        sql: &Sql,
        purpose: Purpose,
        certificate: &Certificate,
    ) -> Result<Self> {
        let query = "SELECT * FROM certificates WHERE purpose = $1 AND fingerprint = $2";
        let values = args![purpose, certificate.fingerprint().to_string()];
        if let Some(row) = sql.first(query, values).await? {
            return Self::read(&row);
        }
        Ok(Self {
            id: Id::random()?,
            purpose,
            certificate: certificate.clone(),
            issuer: None,
            users: Vec::new(),
            match_by: MatchBy::default(),
            proxies: false,
            address: None,
            revoked: None,
            added: call.now,
            added_by: call.actor()?.name.to_string(),
        })
    }

    pub async fn find(sql: &Sql, id: &Id) -> Result<Self> {
        let row = sql.first("SELECT * FROM certificates WHERE id = $1", args![id]).await?;
        let missing = || Error::new(Code::NotFound, "There is no certificate with that id.");
        Self::read(&row.ok_or_else(missing)?)
    }

    pub fn read(row: &Row) -> Result<Self> {
        Ok(Self {
            id: row.get("id")?,
            purpose: row.get("purpose")?,
            certificate: row.get("pem")?,
            issuer: row.get("issuer_pem")?,
            users: row.get("users")?,
            match_by: row.get("match_by")?,
            proxies: row.get("proxies")?,
            address: row.get("address")?,
            revoked: row.get("revoked")?,
            added: row.get("added")?,
            added_by: row.get("added_by")?,
        })
    }

    /// Inserts or updates it, in a write transaction.
    pub async fn save(&self, tx: &Sql) -> Result<()> {
        self.check_rule()?;
        let statement = "INSERT INTO certificates (id, purpose, fingerprint, pem, issuer_pem, \
            users, match_by, proxies, address, revoked, added, added_by) \
            VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12) ON CONFLICT (id) DO UPDATE \
            SET issuer_pem = $5, users = $6, match_by = $7, proxies = $8, address = $9, revoked = $10";
        let Self { id, purpose, certificate, issuer, users, match_by, proxies, .. } = self;
        let fingerprint = certificate.fingerprint().to_string();
        let mut values = args![id, purpose, fingerprint, certificate, issuer, users, match_by];
        values.extend(args![proxies, self.address, self.revoked, self.added, self.added_by]);
        tx.execute(statement, values).await.map(drop)
    }

    /// Describes it in the call's audit row.
    pub fn note(&self, call: &mut Call) {
        call.event.target = Some(format!("certificate:{}", self.id));
        call.note("purpose", self.purpose);
        call.note("subject", self.certificate.subject());
        call.note("certificate", self.certificate.fingerprint());
        if !self.users.is_empty() {
            call.note("users", self.users.iter().map(Label::as_str).collect::<Vec<_>>().join(" "));
        }
        if self.purpose == Purpose::ClientCa {
            call.note("match_by", self.match_by);
            call.note("proxies", self.proxies);
        }
        if let Some(revoked) = self.revoked {
            call.note("revoked", revoked);
        }
    }

    fn check_rule(&self) -> Result<()> {
        let refuse = |field, message: &str| Err(Error::invalid(message).field(field));
        match (self.purpose, self.users.as_slice()) {
            (Purpose::ClientCa, users) if users.len() > MOST_NAMES => {
                let fix = "Use a pattern such as ci-*.";
                refuse("users", &format!("A CA's rule has at most {MOST_NAMES} names. {fix}"))
            }
            (Purpose::ClientCa, users) => users.iter().try_for_each(|pattern| {
                let name = pattern.as_str().replace('*', "x").parse::<crate::protocol::UserName>();
                name.map(drop).map_err(|error| error.field("users"))
            }),
            _ if self.proxies || self.match_by != MatchBy::default() => {
                refuse("purpose", "Only a client CA has `proxies` and `match_by`.")
            }
            (Purpose::Author, []) => self.certificate.common_name().map(drop).map_err(|error| {
                let fix = "Or give the author's Subversion name as the user.";
                Error::invalid(format!("{} {fix}", error.sentence())).field("users")
            }),
            (Purpose::Author, [name]) if !name.as_str().contains("-----") => Ok(()),
            (Purpose::Author, _) => refuse("users", "An author has one Subversion user name."),
            (_, []) => Ok(()),
            _ => refuse("users", "A server's certificate stands for no user. Leave that empty."),
        }
    }
}

/// A client CA's users may be comma-separated. An author's one name may hold a comma.
pub(super) fn listed_users(purpose: Purpose, given: Vec<Label>) -> Result<Vec<Label>> {
    if purpose != Purpose::ClientCa {
        return Ok(given);
    }
    let names = given.iter().flat_map(|text| list::entries(text.as_str()));
    names.map(|name| name.parse().map_err(|error: Error| error.field("users"))).collect()
}
