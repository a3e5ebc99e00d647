//! SQLite and PostgreSQL: crashes, upgrades, several instances, and moving from one to the other.

mod crash;
mod every_column;
mod forgery;
mod instances;
mod order;
mod pooler;
mod postgres;
mod upgrades;
mod urls;
mod wiping;
