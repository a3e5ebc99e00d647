//! The portal's three cookies. Scripts can read none of them, and over HTTPS no other host can set
//! one.

use axum::{
    http::{HeaderMap, HeaderName, header},
    response::AppendHeaders,
};
use percent_encoding::{NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};

use crate::{
    protocol::{Result, Secret},
    web::App,
};

const NOTICE_LIMIT: usize = 300;

#[derive(Clone, Copy, Eq, PartialEq)]
pub enum Cookie {
    Session,
    /// Ties the forms that come before a session to one browser.
    Stranger,
    /// Carries an action's result across its redirect.
    Notice,
}

type SetCookies = AppendHeaders<Vec<(HeaderName, String)>>;

#[derive(Clone)]
pub struct Jar {
    secure: bool,
    cookies: Vec<(Cookie, Secret)>,
    /// One that the browser does not have yet.
    fresh: Option<Cookie>,
}

impl Jar {
    pub fn new(app: &App, headers: &HeaderMap) -> Self {
        let secure = app.settings.public_url.scheme() == "https";
        let mut jar = Self { secure, cookies: Vec::new(), fresh: None };
        // Other applications on this host may have set cookies that are not ASCII.
        let lines = headers.get_all(header::COOKIE).iter();
        let pairs = lines.flat_map(|line| line.as_bytes().split(|byte| *byte == b';'));
        let pairs = pairs.filter_map(|pair| str::from_utf8(pair).ok()?.trim().split_once('='));
        for (name, value) in pairs.filter(|(_, value)| !value.is_empty()) {
            let mut known = [Cookie::Session, Cookie::Stranger, Cookie::Notice].into_iter();
            let cookie = known.find(|cookie| jar.name(*cookie) == name);
            jar.cookies.extend(cookie.map(|cookie| (cookie, value.into())));
        }
        jar
    }

    pub fn get(&self, cookie: Cookie) -> Option<&Secret> {
        self.cookies.iter().find(|(known, _)| *known == cookie).map(|(_, value)| value)
    }

    /// Gives the cookie a random value if it has none.
    pub fn ensure(&mut self, cookie: Cookie) -> Result<()> {
        if self.get(cookie).is_none() {
            let mut random = [0; 32];
            openssl::rand::rand_bytes(&mut random)?;
            self.cookies.push((cookie, hex::encode(random).into()));
            self.fresh = Some(cookie);
        }
        Ok(())
    }

    pub fn notice(&self) -> Option<String> {
        let notice = percent_decode_str(self.get(Cookie::Notice)?.expose()).decode_utf8_lossy();
        Some(notice.chars().take(NOTICE_LIMIT).collect())
    }

    pub fn set_notice(&self, notice: &str) -> SetCookies {
        let notice: String = notice.chars().take(NOTICE_LIMIT).collect();
        self.set(Cookie::Notice, &utf8_percent_encode(&notice, NON_ALPHANUMERIC).to_string())
    }

    /// What changes once a page is shown: a fresh cookie is kept, and the notice is spent.
    pub fn after_page(&self) -> SetCookies {
        let fresh = self.fresh.and_then(|cookie| Some((cookie, self.get(cookie)?.expose())));
        let spent = self.get(Cookie::Notice).map(|_| (Cookie::Notice, ""));
        let changes = fresh.into_iter().chain(spent);
        AppendHeaders(changes.flat_map(|(cookie, value)| self.set(cookie, value).0).collect())
    }

    /// An empty value removes the cookie.
    pub fn set(&self, cookie: Cookie, value: &str) -> SetCookies {
        let secure = if self.secure { "; Secure" } else { "" };
        let age = match cookie {
            _ if value.is_empty() => "; Max-Age=0",
            Cookie::Notice => "; Max-Age=60",
            Cookie::Session | Cookie::Stranger => "",
        };
        let line =
            format!("{}={value}; Path=/; HttpOnly; SameSite=Lax{secure}{age}", self.name(cookie));
        AppendHeaders(vec![(header::SET_COOKIE, line)])
    }

    fn name(&self, cookie: Cookie) -> String {
        let name = match cookie {
            Cookie::Session => "session",
            Cookie::Stranger => "form",
            Cookie::Notice => "notice",
        };
        format!("{}chancery_{name}", if self.secure { "__Host-" } else { "" })
    }
}
