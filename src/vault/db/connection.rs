//! One connection, to either engine. sqlx's `Any` driver can be given only a URL, which is too
//! little for PostgreSQL, so this joins the two.

use futures_util::{StreamExt, TryStreamExt, stream::BoxStream};
use sqlx::{
    AnyConnection, Connection as _, Database, Either, Encode, Executor, PgConnection, SqlSafeStr,
    SqlStr, Type, any::AnyRow, query::Query,
};

use super::{Row, Value};

pub enum Connection {
    Sqlite(AnyConnection),
    Postgres(PgConnection),
}

#[derive(Default)]
pub struct Answer {
    pub rows: Vec<Row>,
    pub changed: u64,
}

/// A count of changed rows, or a row.
type Step = Either<u64, Row>;

impl Connection {
    /// Runs text that is not prepared, and so may hold several statements.
    pub async fn execute(&mut self, script: impl SqlSafeStr) -> sqlx::Result<()> {
        let script = sqlx::raw_sql(script);
        match self {
            Self::Sqlite(sqlite) => sqlite.execute(script).await.map(drop),
            Self::Postgres(postgres) => postgres.execute(script).await.map(drop),
        }
    }

    pub async fn ask(&mut self, text: impl SqlSafeStr, args: Vec<Value>) -> sqlx::Result<Answer> {
        let (mut steps, mut answer) = (self.steps(text.into_sql_str(), args), Answer::default());
        while let Some(step) = steps.try_next().await? {
            match step {
                Either::Left(changed) => answer.changed += changed,
                Either::Right(row) => answer.rows.push(row),
            }
        }
        Ok(answer)
    }

    pub fn steps(&mut self, text: SqlStr, args: Vec<Value>) -> BoxStream<'_, sqlx::Result<Step>> {
        match self {
            Self::Sqlite(sqlite) => sqlite
                .fetch_many(bound(text, args))
                .map_ok(|step| step.map_either(|done| done.rows_affected(), Row))
                .boxed(),
            Self::Postgres(postgres) => postgres
                .fetch_many(bound(text, args))
                .map(|step| match step? {
                    Either::Left(done) => Ok(Either::Left(done.rows_affected())),
                    Either::Right(row) => Ok(Either::Right(Row(AnyRow::try_from(&row)?))),
                })
                .boxed(),
        }
    }

    pub async fn ping(&mut self) -> sqlx::Result<()> {
        match self {
            Self::Sqlite(sqlite) => sqlite.ping().await,
            Self::Postgres(postgres) => postgres.ping().await,
        }
    }

    /// Whatever was to be committed has been, so a failure loses nothing.
    pub async fn close(self) {
        let _ = match self {
            Self::Sqlite(sqlite) => sqlite.close().await,
            Self::Postgres(postgres) => postgres.close().await,
        };
    }
}

fn bound<D: Database>(text: SqlStr, args: Vec<Value>) -> Query<'static, D, D::Arguments>
where
    Option<i64>: Encode<'static, D> + Type<D>,
    Option<String>: Encode<'static, D> + Type<D>,
{
    args.into_iter().fold(sqlx::query(text), |query, value| match value.storable() {
        Value::Integer(number) => query.bind(number),
        Value::Text(text) => query.bind(text),
    })
}
