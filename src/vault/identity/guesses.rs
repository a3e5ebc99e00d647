//! Slows down the guessing of passwords and passphrases without ever locking anyone out.
//!
//! Wrong guesses fill leaky buckets in the database. Once one is full, an attempt waits until it
//! has drained by one, and is then judged as usual: the owner is delayed by seconds at most, and a
//! guesser gets one try in each interval. Tokens and sessions never come here.

use std::{
    net::{IpAddr, Ipv6Addr},
    time::{Duration, SystemTime, UNIX_EPOCH},
};

use tokio::sync::OwnedSemaphorePermit;
use zeroize::Zeroizing;

use crate::{
    protocol::{Code, Error, Result, Time},
    vault::{
        call::{Call, Lanes},
        db::{Sql, args},
        keyring::{Kdf, Material, Recent},
    },
};

/// One secret, from one address.
const PAIR: Rate = Rate { burst: 10, interval_ms: 3000 };
/// Any secret, from one address.
const SOURCE: Rate = Rate { burst: 50, interval_ms: 1000 };
/// One secret, from all the addresses that it was never given rightly from.
const STRANGERS: Rate = Rate { burst: 30, interval_ms: 1000 };

const KNOWN_FOR: i64 = 30 * Time::DAY;

pub struct Guesses {
    /// One attempt from an address at a time, so that parallel ones cannot outrun the count.
    turns: Lanes,
    derived: Recent<Material>,
}

impl Guesses {
    pub fn new() -> Result<Self> {
        Ok(Self { turns: Lanes::new(1), derived: Recent::new()? })
    }

    pub fn forget_old(&self) {
        self.derived.forget_old();
    }
}

/// One attempt at a secret that a person types.
pub struct Guess<'a> {
    /// Which secret, such as `password:builder`.
    pub subject: String,
    pub kdf: &'a Kdf,
    pub typed: &'a str,
    pub wrong: Error,
}

impl Guess<'_> {
    /// `open` gets what the typed text derives to, and returns `None` if that is wrong.
    pub async fn judge<T>(self, call: &Call, open: impl Fn(&Material) -> Option<T>) -> Result<T> {
        let attempt = Attempt::begin(call, &self.subject).await?;
        let cache = &call.vault.part::<Guesses>()?.derived;
        let tag = cache.tag(&[self.kdf.salt().as_bytes(), self.typed.as_bytes()])?;
        if let Some(opened) = cache.get(&tag).as_ref().and_then(&open) {
            return Ok(opened);
        }
        let (kdf, typed) = (self.kdf.clone(), Zeroizing::new(self.typed.to_owned()));
        let lane = &attempt.buckets.source;
        let derived = call.vault.hashing.run(lane, move || kdf.derive(&typed)).await?;
        let opened = attempt.settle(call, open(&derived), self.wrong).await?;
        cache.keep(tag, derived);
        Ok(opened)
    }
}

/// An address's turn to have one guess judged. It ends when this is dropped.
pub struct Attempt {
    buckets: Buckets,
    was_delayed: bool,
    _turn: OwnedSemaphorePermit,
}

impl Attempt {
    pub async fn begin(call: &Call, subject: &str) -> Result<Self> {
        let (turns, buckets) =
            (&call.vault.part::<Guesses>()?.turns, Buckets::new(subject, call.caller.source));
        let mut turn = turns.enter(&buckets.source).await?;
        let wait = buckets.wait(call.db()).await?;
        if !wait.is_zero() {
            drop(turn);
            tokio::time::sleep(wait).await;
            turn = turns.enter(&buckets.source).await?;
            if !buckets.wait(call.db()).await?.is_zero() {
                return Err(too_many("There were too many wrong attempts."));
            }
        }
        Ok(Self { buckets, was_delayed: !wait.is_zero(), _turn: turn })
    }

    /// Counts the guess, which was wrong if it `opened` nothing.
    pub async fn settle<T>(&self, call: &Call, opened: Option<T>, wrong: Error) -> Result<T> {
        // Right or wrong, a failed write fails the attempt, so a full disk gives no free guesses.
        self.buckets.count(call, opened.is_some()).await?;
        opened.ok_or_else(|| match self.was_delayed {
            true => too_many(&format!("{wrong} There were too many wrong attempts.")),
            false => wrong,
        })
    }
}

fn too_many(cause: &str) -> Error {
    Error::new(Code::TooManyAttempts, format!("{cause} Wait a few seconds.")).retry_after(3)
}

struct Rate {
    burst: i64,
    interval_ms: i64,
}

impl Rate {
    /// How many milliseconds of draining a bucket holds. More than it can hold means that the
    /// clock was set back, which must not lock anyone out.
    fn level(&self, drained: i64, now: i64) -> i64 {
        let level = drained - now;
        if level > (self.burst + 10) * self.interval_ms { 0 } else { level.max(0) }
    }

    fn wait_ms(&self, level: i64) -> i64 {
        (level - (self.burst - 1) * self.interval_ms).clamp(0, self.interval_ms)
    }
}

/// The names of one attempt's buckets. They are hashed, since a mistyped user name can be a secret.
struct Buckets {
    pair: String,
    source: String,
    strangers: String,
}

impl Buckets {
    fn new(subject: &str, source: Option<IpAddr>) -> Self {
        let source = match source.map(|address| address.to_canonical()) {
            // One host commonly has a whole /64.
            Some(IpAddr::V6(address)) => {
                Ipv6Addr::from_bits(address.to_bits() >> 64 << 64).to_string()
            }
            Some(address) => address.to_string(),
            None => String::new(),
        };
        let name = |text: String| hex::encode(openssl::sha::sha256(text.as_bytes()));
        Self {
            pair: name(format!("pair {source} {subject}")),
            source: name(format!("source {source}")),
            strangers: name(format!("strangers {subject}")),
        }
    }

    async fn wait(&self, sql: &Sql) -> Result<Duration> {
        let levels = self.levels(sql, now_ms()).await?;
        let longest = levels.iter().map(|(_, rate, level)| rate.wait_ms(*level)).max();
        Ok(Duration::from_millis(longest.unwrap_or(0).unsigned_abs()))
    }

    async fn count(&self, call: &Call, right: bool) -> Result<()> {
        let tx = call.db().begin().await?;
        if right {
            let statement = "INSERT INTO known_sources VALUES ($1, $2) \
                ON CONFLICT (name) DO UPDATE SET last_seen = excluded.last_seen";
            tx.execute(statement, args![self.pair, call.now]).await?;
        } else {
            let statement = "INSERT INTO guess_buckets VALUES ($1, $2) \
                ON CONFLICT (name) DO UPDATE SET drained = excluded.drained";
            let now = now_ms();
            for (name, rate, level) in self.levels(&tx, now).await? {
                let level = (level + rate.interval_ms).min((rate.burst + 5) * rate.interval_ms);
                tx.execute(statement, args![name, now + level]).await?;
            }
        }
        tx.commit().await
    }

    async fn levels(&self, sql: &Sql, now: i64) -> Result<Vec<(&str, Rate, i64)>> {
        let query = "SELECT (SELECT drained FROM guess_buckets WHERE name = $1) AS pair, \
            (SELECT drained FROM guess_buckets WHERE name = $2) AS source, \
            (SELECT drained FROM guess_buckets WHERE name = $3) AS strangers, \
            (SELECT last_seen FROM known_sources WHERE name = $1) AS known";
        let row = sql.first(query, args![self.pair, self.source, self.strangers]).await?;
        let row = row.ok_or_else(|| Error::internal("a scalar query gave no row"))?;
        let mut buckets = vec![("pair", &self.pair, PAIR), ("source", &self.source, SOURCE)];
        if row.get::<Option<i64>>("known")?.is_none() {
            buckets.push(("strangers", &self.strangers, STRANGERS));
        }
        let level = |(column, name, rate): (_, _, Rate)| {
            let level = rate.level(row.get::<Option<i64>>(column)?.unwrap_or(0), now);
            Ok((String::as_str(name), rate, level))
        };
        buckets.into_iter().map(level).collect()
    }
}

/// Read afresh, since an attempt may have slept.
fn now_ms() -> i64 {
    let since_epoch = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default();
    since_epoch.as_millis().try_into().unwrap_or(i64::MAX)
}

pub async fn sweep(sql: &Sql, now: Time) -> Result<()> {
    let (drained, forgotten) = (now.unix() * 1000, now.plus(-KNOWN_FOR));
    sql.execute("DELETE FROM guess_buckets WHERE drained < $1", args![drained]).await?;
    sql.execute("DELETE FROM known_sources WHERE last_seen < $1", args![forgotten]).await?;
    Ok(())
}
