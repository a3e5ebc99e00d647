//! A port for a program that cannot pick its own, or that must find the same one after a restart.
//! Everything else listens on port 0, and says which port it got.

use rustix::net::sockopt::set_ipv6_v6only;
use tokio::net::TcpSocket;

/// A socket that is bound and never listens. While it lasts, Linux gives its port neither to a
/// listener on port 0 nor to an outgoing connection, in any process. A server that names the port
/// and sets `SO_REUSEADDR` can still listen there, and until one does, connections are refused.
pub struct Port(TcpSocket);

impl Port {
    /// The port is free at every address, of IPv4 and IPv6 alike.
    pub fn reserve() -> Self {
        let (socket, everywhere) = match TcpSocket::new_v6() {
            Ok(socket) => {
                set_ipv6_v6only(&socket, false).unwrap();
                (socket, "[::]:0")
            }
            Err(_) => (TcpSocket::new_v4().unwrap(), "0.0.0.0:0"),
        };
        socket.set_reuseaddr(true).unwrap();
        socket.bind(everywhere.parse().unwrap()).unwrap();
        Self(socket)
    }

    pub fn number(&self) -> u16 {
        self.0.local_addr().unwrap().port()
    }
}
