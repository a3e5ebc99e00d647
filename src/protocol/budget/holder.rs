//! Whose share a request draws on. It goes with the task that serves the request, so that a spool
//! or a queue far below the route needs nobody to pass it down. It grants no right.

use std::{
    cell::RefCell,
    fmt,
    net::{IpAddr, Ipv6Addr},
    sync::Arc,
};

use serde::{Deserialize, Serialize};

tokio::task_local! {
    static CURRENT: RefCell<Holder>;
}

/// No user's name has a space in it.
const ADDRESS: &str = "address ";

#[derive(Clone, Default, Deserialize, Serialize)]
#[serde(from = "(String, bool)", into = "(String, bool)")]
pub struct Holder {
    /// `USER`, or `USER/CREDENTIAL`.
    name: Arc<str>,
    /// The request stops a key or a credential, or leads to one that does. It may use reserves.
    urgent: bool,
}

impl Holder {
    pub fn named(name: &str) -> Self {
        Self { name: name.into(), urgent: false }
    }

    /// A caller who has proved nothing yet.
    pub fn at(address: IpAddr) -> Self {
        let address = match address.to_canonical() {
            // One host commonly has a whole /64.
            IpAddr::V6(address) => Ipv6Addr::from_bits(address.to_bits() >> 64 << 64).into(),
            address => address,
        };
        Self::named(&format!("{ADDRESS}{address}"))
    }

    #[must_use]
    pub fn urgent(self, urgent: bool) -> Self {
        Self { urgent, ..self }
    }

    pub fn user(&self) -> &str {
        self.name.split_once('/').map_or(&self.name, |(user, _)| user)
    }

    pub fn credential(&self) -> &str {
        &self.name
    }

    pub fn is_urgent(&self) -> bool {
        self.urgent
    }

    pub fn is_stranger(&self) -> bool {
        self.name.starts_with(ADDRESS)
    }

    /// The same user's share, as one of their credentials.
    pub fn with_credential(&self, credential: &str) -> Self {
        Self::named(&format!("{}/{credential}", self.user())).urgent(self.urgent)
    }

    /// Runs a request. A task that it spawns needs a scope of its own.
    pub fn scope<F: Future>(self, request: F) -> impl Future<Output = F::Output> {
        CURRENT.scope(RefCell::new(self), request)
    }

    /// `None` in the server's own work.
    pub fn of_request() -> Option<Self> {
        CURRENT.try_with(|current| current.borrow().clone()).ok()
    }

    pub fn current() -> Self {
        Self::of_request().unwrap_or_default()
    }

    /// What the request takes from now on counts against this holder.
    pub fn adopt(self) {
        let _outside_a_request = CURRENT.try_with(|current| current.replace(self));
    }

    /// For when the request has proved who sent it.
    pub fn identify(name: &str) {
        Self::named(name).urgent(Self::current().urgent).adopt();
    }
}

impl fmt::Display for Holder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.name)
    }
}

impl From<(String, bool)> for Holder {
    fn from((name, urgent): (String, bool)) -> Self {
        Self { name: name.into(), urgent }
    }
}

impl From<Holder> for (String, bool) {
    fn from(holder: Holder) -> Self {
        (holder.to_string(), holder.urgent)
    }
}
