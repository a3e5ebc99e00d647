//! The address that a server listens on, as `serve` and `health` both read it, and where this
//! machine reaches it.

use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr, ToSocketAddrs};

pub(super) fn from_this_machine(mut address: SocketAddr) -> SocketAddr {
    if address.ip().is_unspecified() {
        let v4 = address.is_ipv4();
        address.set_ip(if v4 { Ipv4Addr::LOCALHOST.into() } else { Ipv6Addr::LOCALHOST.into() });
    }
    address
}

pub(super) fn parse(text: &str) -> Result<SocketAddr, String> {
    let first = text.to_socket_addrs().ok().and_then(|found| found.min());
    first.ok_or_else(|| "write an address and a port, such as 127.0.0.1:8080".to_owned())
}
