//! Comma-separated lists, of values that cannot hold a comma themselves.

use std::str::FromStr;

use serde::{Deserialize, Deserializer, de::IntoDeserializer};

/// The entries, without the blanks around them. A text that has none is one bad entry, because an
/// empty list can mean that anything is allowed.
pub fn entries(text: &str) -> Vec<&str> {
    let found = Vec::from_iter(text.split(',').map(str::trim).filter(|entry| !entry.is_empty()));
    if found.is_empty() { vec![text.trim()] } else { found }
}

/// What one argument, or one string of a JSON array, holds.
#[derive(Clone)]
pub struct List<T>(Vec<T>);

impl<T> List<T> {
    pub fn joined(lists: Vec<Self>) -> Vec<T> {
        lists.into_iter().flat_map(|list| list.0).collect()
    }
}

impl<T: FromStr> FromStr for List<T> {
    type Err = T::Err;

    fn from_str(text: &str) -> Result<Self, T::Err> {
        entries(text).into_iter().map(str::parse).collect::<Result<_, _>>().map(Self)
    }
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for List<T> {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        let text = String::deserialize(input)?;
        let read = |entry: &str| T::deserialize(entry.into_deserializer());
        entries(&text).into_iter().map(read).collect::<Result<_, _>>().map(Self)
    }
}

/// For `deserialize_with`.
pub fn array<'de, D: Deserializer<'de>, T: Deserialize<'de>>(input: D) -> Result<Vec<T>, D::Error> {
    Vec::deserialize(input).map(List::joined)
}

/// The same, for a field that may be null.
pub fn optional_array<'de, D: Deserializer<'de>, T: Deserialize<'de>>(
    input: D,
) -> Result<Option<Vec<T>>, D::Error> {
    Ok(Option::deserialize(input)?.map(List::joined))
}
