//! Keys beyond their daily use: exported, deleted and brought back, or opened by the master key.

mod chosen_passphrase;
mod export;
mod purpose;
mod unattended;
mod undelete;

use crate::support::{
    keys::add_exportable_key,
    server::{Server, passphrase, password},
    tools::{chancery, succeed},
};

fn with_exportable_key() -> Server {
    let server = Server::start();
    add_exportable_key(&server, "release");
    server
}

fn client(server: &Server, arguments: &[&str]) -> String {
    let mut command = chancery();
    command.args(arguments).env("CHANCERY_URL", &server.url).env("CHANCERY_USER", "admin");
    command
        .env("CHANCERY_PASSWORD", password("admin"))
        .env("CHANCERY_PASSPHRASE", passphrase("admin"));
    succeed(command.env("CHANCERY_EXPORT_PASSPHRASE", "for the safe"))
}
