//! Which of a run's keys a connection is for. Credentials are given once for all of the keys, or
//! once for each, in their order.

use crate::cli::{Failure, Outcome};

#[derive(Clone, Copy)]
pub struct Place {
    pub index: usize,
    pub of: usize,
}

impl Place {
    pub const ONLY: Self = Self { index: 0, of: 1 };

    /// This key's, among the values of the option or variable `what`.
    pub fn pick<'a, T>(self, given: &'a [T], what: &str) -> Outcome<Option<&'a T>> {
        match given {
            [] | [_] => Ok(given.first()),
            each if each.len() == self.of => Ok(each.get(self.index)),
            _ if self.of == 1 => Err(Failure::Usage(format!("give {what} only once"))),
            _ => Err(self.one_for_each(what)),
        }
    }

    pub fn one_for_each(self, what: &str) -> Failure {
        Failure::Usage(format!("give {what} once for each of the {} keys, in their order", self.of))
    }
}
