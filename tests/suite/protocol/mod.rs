//! The byte protocol.

mod budgets;
mod by_hand;
mod certs;
mod codec;
mod hub;
mod koji;
mod one_process;
mod outages;
mod peers;
mod site;
mod tampering;
mod version_0;
mod version_1;
