//! The byte protocol.

mod by_hand;
mod certs;
mod codec;
mod compose;
mod hub;
mod koji;
mod one_process;
mod outages;
mod peers;
mod sigul_backend;
mod site;
mod tampering;
mod version_0;
mod version_1;
