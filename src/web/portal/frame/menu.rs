//! The main menu. It shows only what the visitor can use and the back end has.

use askama::{Template, filters::HtmlSafe};

use super::Visit;

pub struct Entry {
    pub label: &'static str,
    pub path: &'static str,
    /// A symbol in `templates/frame/icons.html`.
    pub icon: &'static str,
    /// The operation that the page cannot do without.
    needs: &'static str,
    for_admins: bool,
}

const fn entry(
    label: &'static str,
    path: &'static str,
    icon: &'static str,
    needs: &'static str,
) -> Entry {
    Entry { label, path, icon, needs, for_admins: false }
}

const fn for_admins(entry: Entry) -> Entry {
    Entry { for_admins: true, ..entry }
}

const MENU: &[(&str, &[Entry])] = &[
    ("", &[entry("Overview", "/", "home", "authenticate")]),
    (
        "Signing",
        &[
            entry("Keys", "/keys", "key", "list-keys"),
            entry("Tokens", "/tokens", "token", "list-tokens"),
            entry("Sign", "/sign", "pen", "sign-data"),
            entry("Verify", "/verify", "check", "find-signer"),
        ],
    ),
    (
        "Oversight",
        &[
            for_admins(entry("Users", "/users", "users", "list-users")),
            for_admins(entry("Certificates", "/certificates", "shield", "list-certificates")),
            entry("Approvals", "/approvals", "inbox", "list-approvals"),
            entry("Audit log", "/audit", "list", "list-audit"),
        ],
    ),
    ("Reference", &[entry("API", "/reference", "code", "authenticate")]),
];

#[derive(Template)]
#[template(path = "frame/menu.html")]
pub struct Menu<'a> {
    v: &'a Visit,
}

impl HtmlSafe for Menu<'_> {}

impl Visit {
    pub fn menu(&self) -> Menu<'_> {
        Menu { v: self }
    }
}

impl Menu<'_> {
    /// Each heading with its entries.
    fn groups(&self) -> Vec<(&'static str, Vec<&'static Entry>)> {
        let v = self.v;
        let shown = |entry: &&Entry| v.supports(entry.needs) && (v.is_admin() || !entry.for_admins);
        let groups = MENU.iter().map(|(name, all)| (*name, all.iter().filter(shown).collect()));
        groups.filter(|(_, entries): &(_, Vec<_>)| !entries.is_empty()).collect()
    }
}

impl Entry {
    /// A list is at `/keys`, and each of its items under `/key/`.
    pub fn is_current(&self, v: &Visit) -> bool {
        let section = |path: &str| {
            path.split(['/', '?']).nth(1).unwrap_or_default().trim_end_matches('s').to_owned()
        };
        section(self.path) == section(v.page())
    }
}
