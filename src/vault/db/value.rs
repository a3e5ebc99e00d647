//! Values into statements and out of rows. Both databases see only integers and text.

use sqlx::{Row as _, any::AnyRow};

use crate::protocol::{Error, Id, KeyName, Label, Result, Time, UserName, kinds::KeyFormat};

/// A null keeps its type, because PostgreSQL asks for it.
#[derive(Clone, Debug, PartialEq, serde::Serialize)]
#[serde(untagged)]
pub enum Value {
    Integer(Option<i64>),
    Text(Option<String>),
}

impl Value {
    /// PostgreSQL cannot store a NUL.
    pub(super) fn storable(self) -> Self {
        match self {
            Self::Text(text) => Self::Text(text.map(|text| text.replace('\0', "\u{fffd}"))),
            number @ Self::Integer(_) => number,
        }
    }
}

/// The values for `$1`, `$2` and so on.
macro_rules! args {
    ($($value:expr),* $(,)?) => {{
        #[allow(unused_imports)]
        use $crate::vault::db::Column as _;
        vec![$($value.to_value()),*]
    }};
}
pub(crate) use args;

pub struct Row(pub(super) AnyRow);

impl Row {
    pub fn get<T: Column>(&self, column: &str) -> Result<T> {
        T::from_value(self.value(column, &T::NULL)?)
            .ok_or_else(|| Error::internal(format!("the stored column {column} is malformed")))
    }

    /// Reads a column whose type is that of `kind`.
    pub(super) fn value(&self, column: &str, kind: &Value) -> Result<Value> {
        Ok(match kind {
            Value::Integer(_) => Value::Integer(self.0.try_get(column)?),
            Value::Text(_) => Value::Text(self.0.try_get(column)?),
        })
    }

    /// Every column, in order.
    pub fn values(&self) -> Result<Vec<Value>> {
        let value = |index| {
            let text = self.0.try_get(index).map(Value::Text);
            Ok(text.or_else(|_| self.0.try_get(index).map(Value::Integer))?)
        };
        (0..self.0.len()).map(value).collect()
    }
}

/// A type that is stored in one column.
pub trait Column: Sized {
    const NULL: Value;

    fn to_value(&self) -> Value;
    fn from_value(value: Value) -> Option<Self>;
}

impl<T: Column> Column for Option<T> {
    const NULL: Value = T::NULL;

    fn to_value(&self) -> Value {
        self.as_ref().map_or(T::NULL, T::to_value)
    }

    fn from_value(value: Value) -> Option<Self> {
        match value {
            Value::Integer(None) | Value::Text(None) => Some(None),
            value => T::from_value(value).map(Some),
        }
    }
}

macro_rules! columns {
    ($variant:ident: $($type:ty => $store:expr, $load:expr;)*) => {$(
        impl Column for $type {
            const NULL: Value = Value::$variant(None);

            fn to_value(&self) -> Value {
                Value::$variant(Some($store(self)))
            }

            fn from_value(value: Value) -> Option<Self> {
                match value {
                    Value::$variant(stored) => stored.and_then($load),
                    _ => None,
                }
            }
        }
    )*};
}

columns! { Integer:
    i64 => |number: &i64| *number, Some;
    bool => |flag: &bool| i64::from(*flag), |number| Some(number != 0);
    Time => |time: &Time| time.unix(), |seconds| Some(Time::from_unix(seconds));
}

columns! { Text:
    String => String::clone, Some;
    &str => |text: &&str| (*text).to_owned(), |_| None;
    Id => Id::to_string, |text| text.try_into().ok();
    UserName => UserName::to_string, |text| text.try_into().ok();
    KeyName => KeyName::to_string, |text| text.try_into().ok();
    Label => Label::to_string, |text| text.try_into().ok();
    KeyFormat => |format: &KeyFormat| format.name().to_owned(),
        |text| KeyFormat::ALL.into_iter().find(|format| format.name() == text);
}

/// Stores these types as JSON text.
macro_rules! json_column {
    ($($type:ty),*) => {$(
        impl $crate::vault::db::Column for $type {
            const NULL: $crate::vault::db::Value = $crate::vault::db::Value::Text(None);

            fn to_value(&self) -> $crate::vault::db::Value {
                $crate::vault::db::Value::Text(serde_json::to_string(self).ok())
            }

            fn from_value(value: $crate::vault::db::Value) -> Option<Self> {
                let text: String = $crate::vault::db::Column::from_value(value)?;
                serde_json::from_str(&text).ok()
            }
        }
    )*};
}
pub(crate) use json_column;

/// A pattern for `Engine::like`, with `ESCAPE '!'`, that finds the text anywhere.
pub fn containing(text: Option<&str>) -> String {
    let text: String = text.unwrap_or_default().trim().to_lowercase().chars().take(200).collect();
    format!("%{}%", text.replace('!', "!!").replace('%', "!%").replace('_', "!_"))
}
