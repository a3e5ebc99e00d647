//! The filters for a digest and a package, as people paste them. Each still starts from an index.

use sqlx::AssertSqlSafe;

use super::search::Filter;
use crate::{
    protocol::{Error, Result, typed},
    vault::db::{Column, Sql, args},
};

const SHORTEST_START: usize = 8;
const MOST_DIGESTS: i64 = 20;

pub async fn digest(sql: &Sql, text: &str) -> Result<Filter> {
    let digest = typed::digest(text).unwrap_or_else(|| text.to_lowercase());
    let mut filter = Vec::new();
    for (column, test) in [("sha256", "sha256 ="), ("content_sha256", "content_sha256 =")] {
        if !(SHORTEST_START..64).contains(&digest.len()) {
            filter.push((test, digest.to_value()));
            continue;
        }
        let query = format!(
            "SELECT DISTINCT {column} FROM audit WHERE {column} >= $1 AND {column} <= $2 LIMIT $3"
        );
        let range = args![format!("{digest:0<64}"), format!("{digest:f<64}"), MOST_DIGESTS + 1];
        let rows = sql.all(AssertSqlSafe(query), range).await?;
        if rows.len() as i64 > MOST_DIGESTS {
            let message = "Many digests start so. Give more of its digits.";
            return Err(Error::invalid(message).field("digest"));
        }
        for row in rows {
            filter.push((test, row.get::<String>(column)?.to_value()));
        }
    }
    // A filter must have a test. This one matches no row.
    filter.push(("sha256 =", "".to_value()));
    Ok(filter)
}

/// The log has `NAME-[EPOCH:]VERSION-RELEASE.ARCH`. `rpm -q` and file names leave the epoch out, and
/// Koji the architecture too.
pub fn package(text: &str) -> Vec<Filter> {
    let text = typed::package(text);
    let mut exact = vec![("nevra =", text.to_value()), ("package_name =", text.to_value())];
    let name = text.rsplitn(3, '-').nth(2).filter(|_| !text.contains(['%', '\\']));
    let Some((name, rest)) = name.zip(name.and_then(|name| text.get(name.len() + 1..))) else {
        return vec![exact];
    };
    let mut narrow = exact.clone();
    let patterns = [format!("{text}.%"), format!("{name}-%:{rest}"), format!("{name}-%:{rest}.%")];
    narrow.extend(patterns.map(|pattern| ("nevra LIKE", pattern.to_value())));
    exact.push(("package_name =", name.to_value()));
    vec![exact, narrow]
}
