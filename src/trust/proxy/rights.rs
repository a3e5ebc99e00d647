//! What a proxy chain leaves of its user's rights: a set of `operation:key`, `*` for any.

use std::collections::BTreeSet;

use crate::{
    text_file::without_bom,
    trust::{Error, printable},
};

const ANY: &str = "*";
const RIGHTS_LIMIT: usize = 100;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Rights {
    /// Absent while nothing has narrowed them.
    only: Option<BTreeSet<(String, String)>>,
}

impl Rights {
    pub fn all() -> Self {
        Self { only: None }
    }

    pub fn none() -> Self {
        Self { only: Some(BTreeSet::new()) }
    }

    /// Reads a policy. One word that is not understood spoils it all: it might have been "not".
    pub fn parse(policy: &[u8]) -> Result<Self, Error> {
        let policy = without_bom(policy);
        let text = str::from_utf8(&policy).map_err(|_| Error::new("the policy is not UTF-8"))?;
        let words = text.split(|c: char| c == ',' || c.is_whitespace());
        let mut only = BTreeSet::new();
        for word in words.filter(|word| !word.is_empty()) {
            let right = if word == ANY { Some((ANY, ANY)) } else { word.split_once(':') };
            let plain = |part: &str| part == ANY || !(part.is_empty() || part.contains(ANY));
            let Some((operation, key)) = right.filter(|(one, two)| plain(one) && plain(two)) else {
                return Err(Error::new(format!(
                    "\"{}\" is not a right; write OPERATION:KEY, where either may be *",
                    printable(word)
                )));
            };
            only.insert((operation.to_owned(), key.to_owned()));
            if only.len() > RIGHTS_LIMIT {
                return Err(Error::new(format!("a policy lists at most {RIGHTS_LIMIT} rights")));
            }
        }
        Ok(Self { only: Some(only) })
    }

    pub fn allows(&self, operation: &str, key: &str) -> bool {
        let fits = |pattern: &str, name: &str| pattern == ANY || pattern == name;
        let mut only = self.only.iter().flatten();
        self.only.is_none() || only.any(|right| fits(&right.0, operation) && fits(&right.1, key))
    }

    /// As [`Self::allows`], but `*` does not stand for the operation.
    #[cfg(feature = "server")]
    pub(crate) fn allows_by_name(&self, operation: &str, key: &str) -> bool {
        let mut only = self.only.iter().flatten();
        self.only.is_none()
            || only.any(|right| right.0 == operation && meet(&right.1, key).is_some())
    }

    /// Whether any link was other than `inheritAll`. Such a chain may at most sign.
    pub fn is_narrowed(&self) -> bool {
        self.only.is_some()
    }

    /// The rights that are in both.
    pub fn within(&self, other: &Self) -> Self {
        let (Some(own), Some(others)) = (&self.only, &other.only) else {
            return Self { only: self.only.clone().or_else(|| other.only.clone()) };
        };
        let pairs = own.iter().flat_map(|one| others.iter().map(move |two| (one, two)));
        let both = pairs.filter_map(|(one, two)| meet(&one.0, &two.0).zip(meet(&one.1, &two.1)));
        Self { only: Some(both.map(|(op, key)| (op.to_owned(), key.to_owned())).collect()) }
    }

    /// Each right as `operation:key`, safe to print.
    pub fn list(&self) -> Vec<String> {
        match &self.only {
            None => vec!["*:*".to_owned()],
            Some(only) => only.iter().map(|(op, key)| printable(&format!("{op}:{key}"))).collect(),
        }
    }
}

fn meet<'a>(one: &'a str, two: &'a str) -> Option<&'a str> {
    if one == ANY { Some(two) } else { (two == ANY || one == two).then_some(one) }
}
