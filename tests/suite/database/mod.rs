//! SQLite and PostgreSQL: crashes, upgrades, several instances, and moving from one to the other.

mod crash;
mod instances;
mod order;
mod postgres;
mod upgrades;
