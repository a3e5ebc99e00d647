//! The log's index: all that searches and totals read in place of the rows, and that no hash covers.
//! It follows from the rows alone, so it can be checked against them, and made again from them.

mod check;
mod rebuild;
mod tally;

pub(super) use check::{first_fault, first_fault_of_the_engine};
pub(crate) use rebuild::rebuild;
pub(super) use tally::Tally;

const TABLES: [&str; 4] = ["audit", "audit_days", "daily_signatures", "daily_totals"];
