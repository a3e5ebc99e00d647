//! The portal over plain HTTP, as a browser without JavaScript uses it: cookies, forms, redirects.

use std::{cell::RefCell, collections::BTreeMap};

use reqwest::{Method, blocking::RequestBuilder};

use super::{
    http::{Client, Reply},
    server::{Server, password},
};

pub type Fields<'a> = &'a [(&'a str, &'a str)];

pub struct Visitor {
    client: Client,
    cookies: RefCell<BTreeMap<String, String>>,
}

impl Visitor {
    pub fn new(client: Client) -> Self {
        Self { client: client.header("accept", "text/html"), cookies: RefCell::default() }
    }

    pub fn signed_in(server: &Server, user: &str) -> Self {
        let visitor = Self::new(server.anonymous());
        let fields = [("name", user), ("password", &password(user))];
        visitor.submit("/login", "/login", &fields).ok();
        visitor
    }

    /// Follows redirects.
    pub fn get(&self, path: &str) -> Reply {
        self.follow(self.send(self.request(Method::GET, path)))
    }

    /// Loads `page`, sends its form for `action` with its hidden fields, and follows redirects.
    #[track_caller]
    pub fn submit(&self, page: &str, action: &str, fields: Fields) -> Reply {
        let form = self.filled_in(page, action, fields);
        self.follow(self.send(self.request(Method::POST, action).form(&form)))
    }

    /// The same as a multipart form, which ends with files: `(field, file name, content)`.
    #[track_caller]
    pub fn upload(
        &self,
        page: &str,
        action: &str,
        fields: Fields,
        files: &[(&str, &str, &[u8])],
    ) -> Reply {
        let form = self.filled_in(page, action, fields);
        self.follow(self.send(multipart(self.request(Method::POST, action), &form, files)))
    }

    #[track_caller]
    fn filled_in(&self, page: &str, action: &str, fields: Fields) -> Vec<(String, String)> {
        let typed = fields.iter().map(|(name, value)| (name.to_string(), value.to_string()));
        typed.chain(self.hidden_fields(page, action)).collect()
    }

    #[track_caller]
    pub fn hidden_fields(&self, page: &str, action: &str) -> Vec<(String, String)> {
        let html = self.get(page).ok().text();
        let start = format!("<form method=\"post\" action=\"{action}\"");
        assert!(html.contains(&start), "{page} has no form for {action}:\n{}", words(&html));
        let inputs = between(&html, &start, "</form>").split("<input type=\"hidden\"").skip(1);
        let attribute = |input, name| unescape(between(input, &format!(" {name}=\""), "\""));
        inputs.map(|input| (attribute(input, "name"), attribute(input, "value"))).collect()
    }

    /// A request with this visitor's cookies.
    pub fn request(&self, method: Method, path: &str) -> RequestBuilder {
        let cookies = self.cookies.borrow();
        let cookies: Vec<_> =
            cookies.iter().map(|(name, value)| format!("{name}={value}")).collect();
        self.client.request(method, path).header("cookie", cookies.join("; "))
    }

    /// Keeps the reply's cookies, and follows nothing.
    pub fn send(&self, request: RequestBuilder) -> Reply {
        let reply = Reply::to(request);
        for line in reply.headers.get_all("set-cookie") {
            let (name, value) = between(line.to_str().unwrap(), "", ";").split_once('=').unwrap();
            self.cookies.borrow_mut().insert(name.to_owned(), value.to_owned());
        }
        self.cookies.borrow_mut().retain(|_, value| !value.is_empty());
        reply
    }

    fn follow(&self, reply: Reply) -> Reply {
        if reply.status == 303 { self.get(reply.header("location")) } else { reply }
    }
}

pub fn multipart(
    request: RequestBuilder,
    fields: &[(String, String)],
    files: &[(&str, &str, &[u8])],
) -> RequestBuilder {
    const BOUNDARY: &str = "----boundary-of-this-form";
    let fields = fields.iter().map(|(name, value)| (format!("name=\"{name}\""), value.as_bytes()));
    let files = files
        .iter()
        .map(|(field, name, content)| (format!("name=\"{field}\"; filename=\"{name}\""), *content));
    let mut body = Vec::new();
    for (names, content) in fields.chain(files) {
        let head = format!("--{BOUNDARY}\r\nContent-Disposition: form-data; {names}\r\n\r\n");
        body.extend([head.as_bytes(), content, b"\r\n"].concat());
    }
    body.extend(format!("--{BOUNDARY}--\r\n").bytes());
    request.header("content-type", format!("multipart/form-data; boundary={BOUNDARY}")).body(body)
}

impl Reply {
    pub fn words(&self) -> String {
        words(&self.text())
    }

    /// Asserts that a page shows this text.
    #[track_caller]
    pub fn shows(self, text: &str) -> Self {
        let words = self.words();
        assert!(words.contains(text), "no {text:?} on this page ({}):\n{words}", self.status);
        self
    }

    #[track_caller]
    pub fn lacks(self, text: &str) -> Self {
        assert!(!unescape(&self.text()).contains(text), "{text:?} is in:\n{}", self.text());
        self
    }

    /// The error that stands by a form's field.
    #[track_caller]
    pub fn error_by(&self, field: &str) -> String {
        let html = self.text();
        let start = format!("<div id=\"{field}-");
        let mut abouts = html.split(&start).skip(1);
        let error = abouts.find(|about| between(about, "", "</div>").contains("class=\"error\""));
        let error = error.unwrap_or_else(|| panic!("no error by {field}:\n{}", words(&html)));
        unescape(between(error, "role=\"alert\">", "</p>"))
    }

    /// The text of the page's first snippet, such as a token or a link that is shown once.
    #[track_caller]
    pub fn snippet(&self) -> String {
        self.snippets().into_iter().next().unwrap_or_else(|| panic!("none in {}", self.words()))
    }

    pub fn snippets(&self) -> Vec<String> {
        self.text().split("<pre>").skip(1).map(|rest| unescape(between(rest, "", "<"))).collect()
    }
}

#[track_caller]
pub fn between<'a>(text: &'a str, start: &str, end: &str) -> &'a str {
    let (_, rest) = text.split_once(start).unwrap_or_else(|| panic!("no {start} in:\n{text}"));
    rest.split_once(end).unwrap().0
}

/// A page's text, without its tags.
pub fn words(html: &str) -> String {
    let texts = html.split('<').map(|part| part.split_once('>').map_or(part, |(_, text)| text));
    unescape(&texts.flat_map(str::split_whitespace).collect::<Vec<_>>().join(" "))
}

fn unescape(html: &str) -> String {
    let entities =
        [("&#60;", "<"), ("&#62;", ">"), ("&#34;", "\""), ("&#39;", "'"), ("&#38;", "&")];
    entities.iter().fold(html.to_owned(), |text, (entity, plain)| text.replace(entity, plain))
}
