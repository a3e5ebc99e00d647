//! One request to the portal: who is there, what they sent, and the ways to answer. A handler gets
//! one only after the session and forgery checks have passed.

use std::{
    fmt::Display,
    str::FromStr,
    sync::{Arc, Mutex, PoisonError},
};

use askama::Template;
use axum::{
    RequestExt,
    extract::{RawPathParams, Request},
    http::{Method, header, request::Parts},
    response::{Html, IntoResponse, Redirect, Response},
};
use url::form_urlencoded;

use super::{
    cookies::{Cookie, Jar},
    forgery,
    form::{Form, Refusal},
    input::Input,
};
use crate::{
    protocol::{
        Caller, Code, Credential, Error, Operation, Result, Secret, UserName,
        budget::Holder,
        ops::users::{Account, Authenticate},
    },
    trust::printable_lines,
    web::{App, edge, upload::FormFile},
};

/// Cheap to clone. Templates know it as `v`.
#[derive(Clone)]
pub struct Visit {
    pub app: App,
    /// The session, and the form's `passphrase` field if it has one.
    pub caller: Caller,
    /// Absent on the pages that are open to strangers.
    pub account: Option<Account>,
    /// An action's form, or a page's query.
    pub input: Input,
    pub head: Arc<Parts>,
    jar: Jar,
    params: Vec<(String, String)>,
    file: Arc<Mutex<Option<FormFile>>>,
}

impl Visit {
    pub(super) fn new(app: App, request: &Request) -> Self {
        let (mut head, ()) = Request::new(()).into_parts();
        head.method = request.method().clone();
        head.uri = request.uri().clone();
        head.headers = request.headers().clone();
        head.extensions = request.extensions().clone();
        Self {
            jar: Jar::new(&app, &head.headers),
            app,
            caller: edge::anonymous(),
            account: None,
            input: Input::default(),
            head: Arc::new(head),
            params: Vec::new(),
            file: Arc::default(),
        }
    }

    /// The session is checked first, so that no stranger's upload is read.
    pub(super) async fn admit(&mut self, mut request: Request, open: bool) -> Result<()> {
        if open {
            self.jar.ensure(Cookie::Stranger)?;
        } else {
            self.authenticate().await?;
        }
        let params = request.extract_parts::<RawPathParams>().await.map_err(|_| no_page())?;
        self.params = params.iter().map(|(name, value)| (name.into(), value.into())).collect();
        if request.method() != Method::POST {
            self.input = Input::decode(request.uri().query().unwrap_or_default().as_bytes())?;
            return Ok(());
        }
        forgery::check_origin(&self.app, request.headers())?;
        let (input, file) = Input::read(&self.app, request, !open).await?;
        forgery::check_token(&self.csrf(), input.text("_csrf"))?;
        self.caller.passphrase = input.secret("passphrase");
        (self.input, self.file) = (input, Arc::new(Mutex::new(file)));
        Ok(())
    }

    pub(super) async fn authenticate(&mut self) -> Result<()> {
        let session = self.jar.get(Cookie::Session);
        let session = session.ok_or_else(|| Error::new(Code::Unauthenticated, "Sign in."))?;
        self.caller.credential = Credential::Session(session.clone());
        let account = self.call(Authenticate {}).await?;
        Holder::identify(account.name.as_str());
        self.account = Some(account);
        Ok(())
    }

    pub async fn call<O: Operation>(&self, operation: O) -> Result<O::Reply> {
        self.app.adapter.call(&self.caller, operation).await
    }

    /// Whether the back end has the operation of this name.
    pub fn supports(&self, operation: &str) -> bool {
        self.app.adapter.supports(operation)
    }

    pub fn on_sigul(&self) -> bool {
        self.app.adapter.is_sigul()
    }

    pub fn is_admin(&self) -> bool {
        self.account.as_ref().is_some_and(|account| account.admin)
    }

    /// Who is signed in, on a page that is not open to strangers.
    pub fn user(&self) -> Result<UserName> {
        let name = self.account.as_ref().map(|account| account.name.clone());
        name.ok_or_else(|| Error::internal("an open page asked for its user"))
    }

    pub fn is_user(&self, name: impl Display) -> bool {
        self.account.as_ref().is_some_and(|account| account.name.as_str() == name.to_string())
    }

    /// Spares others a form that the vault would refuse.
    pub fn require_admin(&self) -> Result<()> {
        if self.is_admin() { Ok(()) } else { Err(Error::forbidden("This page is for admins.")) }
    }

    /// A part of the path. Nothing can have a malformed name, so that reads as not found.
    pub fn param<T: FromStr>(&self, name: &str) -> Result<T> {
        let found = self.params.iter().rev().find(|(known, _)| known == name);
        found.and_then(|(_, value)| value.parse().ok()).ok_or_else(no_page)
    }

    /// The form's field `file`, still unread. It must be the form's last.
    pub fn file(&self) -> Result<FormFile> {
        let file = self.file.lock().unwrap_or_else(PoisonError::into_inner).take();
        file.filter(|file| !file.name.is_empty())
            .ok_or_else(|| Error::invalid("Choose a file.").field("file"))
    }

    /// The page that is shown: for an action, the one that its form was on.
    pub fn page(&self) -> &str {
        if self.head.method == Method::POST {
            return local_path(self.input.text("_page"));
        }
        self.head.uri.path_and_query().map_or("/", |path| path.as_str())
    }

    /// This page, with one query parameter changed; removed, if the value is empty.
    pub fn page_with(&self, name: &str, value: impl Display) -> String {
        let (path, query) = self.page().split_once('?').unwrap_or((self.page(), ""));
        let value = value.to_string();
        let others = form_urlencoded::parse(query.as_bytes()).filter(|(old, _)| old != name);
        let pairs = others.chain([(name.into(), value.as_str().into())]);
        let mut query = form_urlencoded::Serializer::new(String::new());
        let query = query.extend_pairs(pairs.filter(|(_, value)| !value.is_empty())).finish();
        if query.is_empty() { path.to_owned() } else { format!("{path}?{query}") }
    }

    /// The address of `path` as users reach it.
    pub fn public_url(&self, path: impl Display) -> String {
        format!("{}{path}", self.app.settings.origin())
    }

    /// A form that posts to `action`.
    pub fn form(&self, action: impl Display) -> Form {
        Form::posting(action.to_string(), self.csrf(), self.page(), self.refusal())
    }

    /// A form that filters this page through its query.
    pub fn filter(&self) -> Form {
        Form::filtering(self.head.uri.path(), self.input.clone())
    }

    fn csrf(&self) -> String {
        let cookie = if self.account.is_some() { Cookie::Session } else { Cookie::Stranger };
        forgery::token(self.jar.get(cookie))
    }

    fn refusal(&self) -> Option<&Refusal> {
        self.head.extensions.get::<Arc<Refusal>>().map(Arc::as_ref)
    }

    /// Why an action was refused, unless that stands by one of its fields.
    pub fn alert(&self) -> Option<&Error> {
        let refusal = self.refusal().filter(|refusal| !refusal.is_about_a_field());
        refusal.map(|refusal| &refusal.error)
    }

    /// What the last action did.
    pub fn notice(&self) -> Option<String> {
        self.jar.notice()
    }

    /// Every page goes through here, so none shows a character that hides or reorders text.
    pub fn render(&self, page: impl Template) -> Result<Response> {
        let html = Html(printable_lines(&page.render().map_err(Error::internal)?));
        Ok((self.jar.after_page(), html).into_response())
    }

    /// Ends an action: goes to `path`, and says there what was done.
    pub fn done(&self, path: impl Display, notice: impl Display) -> Result<Response> {
        let notice = self.jar.set_notice(&notice.to_string());
        Ok((notice, Redirect::to(local_path(&path.to_string()))).into_response())
    }

    pub fn redirect(&self, path: impl Display) -> Result<Response> {
        Ok(Redirect::to(local_path(&path.to_string())).into_response())
    }

    /// Gives the browser a new session, or takes its session away.
    pub fn with_session(&self, session: Option<&Secret>, response: Response) -> Response {
        (self.jar.set(Cookie::Session, session.map_or("", Secret::expose)), response)
            .into_response()
    }

    pub(super) fn to_sign_in(&self) -> Response {
        let back = if self.head.method == Method::POST { "/" } else { self.page() };
        let next: String = form_urlencoded::byte_serialize(back.as_bytes()).collect();
        let path = if back == "/" { "/login".to_owned() } else { format!("/login?next={next}") };
        // A search box would put the sign-in page where its results belong.
        if self.head.headers.contains_key("hx-request") {
            return [("hx-redirect", path)].into_response();
        }
        Redirect::to(&path).into_response()
    }

    /// Our own script asks for this when it uploads, so that the chosen file stays chosen.
    pub(super) fn wants_json(&self) -> bool {
        let accept = self.head.headers.get(header::ACCEPT);
        accept.is_some_and(|accept| accept == crate::web::problem::CONTENT_TYPE)
    }
}

/// `path` if it is one on this site, and else the front page.
pub fn local_path(path: &str) -> &str {
    let plain = path.bytes().all(|byte| byte.is_ascii_graphic() && byte != b'\\');
    if plain && path.starts_with('/') && !path.starts_with("//") { path } else { "/" }
}

pub(super) fn no_page() -> Error {
    Error::new(Code::NotFound, "There is no such page. Check the address.")
}
