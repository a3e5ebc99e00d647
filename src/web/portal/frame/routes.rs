//! The only way to add a page or an action. The session and forgery checks run before any handler,
//! so none can forget them, and a refused action is shown on the page that its form was on.

use std::sync::Arc;

use axum::{
    Router,
    body::Body,
    extract::Request,
    http::{HeaderName, HeaderValue, Method, header},
    response::{IntoResponse, Response},
    routing,
};
use futures_util::future::BoxFuture;
use tower::ServiceExt;

use super::{Visit, failure, form::Refusal};
use crate::{
    protocol::{Code, Error, Result},
    trust::printable,
    web::App,
};

const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; \
    connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'";

/// Under `no-referrer` a browser sends its forms with `Origin: null`. This keeps paths private too.
const REFERRERS: &str = "strict-origin";

#[derive(Default)]
pub struct Routes(Vec<Route>);

#[derive(Clone)]
struct Route {
    method: Method,
    path: &'static str,
    /// Whether it can be used without a session.
    open: bool,
    handler: Arc<dyn Fn(Visit) -> BoxFuture<'static, Result<Response>> + Send + Sync>,
}

impl Routes {
    /// A page. It changes nothing.
    pub fn get<F>(self, path: &'static str, handler: fn(Visit) -> F) -> Self
    where
        F: Future<Output = Result<Response>> + Send + 'static,
    {
        self.add(Method::GET, path, handler)
    }

    /// An action, which a form posts to.
    pub fn post<F>(self, path: &'static str, handler: fn(Visit) -> F) -> Self
    where
        F: Future<Output = Result<Response>> + Send + 'static,
    {
        self.add(Method::POST, path, handler)
    }

    fn add<F>(mut self, method: Method, path: &'static str, handler: fn(Visit) -> F) -> Self
    where
        F: Future<Output = Result<Response>> + Send + 'static,
    {
        let handler = Arc::new(move |visit| Box::pin(handler(visit)) as BoxFuture<'static, _>);
        self.0.push(Route { method, path, open: false, handler });
        self
    }

    /// Lets strangers use the routes added so far.
    pub fn open(mut self) -> Self {
        self.0.iter_mut().for_each(|route| route.open = true);
        self
    }

    pub fn merge(mut self, other: Self) -> Self {
        self.0.extend(other.0);
        self
    }

    pub fn table(&self) -> Vec<(Method, &'static str)> {
        self.0.iter().map(|route| (route.method.clone(), route.path)).collect()
    }

    pub fn into_router(self, app: &App) -> Router<App> {
        let (pages, actions): (Vec<_>, Vec<_>) =
            self.0.into_iter().partition(|route| route.method == Method::GET);
        let pages = pages.into_iter().fold(Router::new(), |router, route| {
            let (app, path) = (app.clone(), route.path);
            router.route(path, routing::get(move |request| route.serve(app, None, request)))
        });
        let shown: Router = pages.clone().with_state(app.clone());
        actions.into_iter().fold(pages, |router, route| {
            let (app, path, pages) = (app.clone(), route.path, Some(shown.clone()));
            router.route(path, routing::post(move |request| route.serve(app, pages, request)))
        })
    }
}

impl Route {
    async fn serve(self, app: App, pages: Option<Router>, request: Request) -> Response {
        let mut visit = Visit::new(app, &request);
        let answer = match visit.admit(request, self.open).await {
            Ok(()) => (self.handler)(visit.clone()).await,
            Err(error) => return finish(&visit, self.turn_away(&visit, error)),
        };
        let response = match (answer, pages) {
            (Ok(response), _) => response,
            (Err(error), Some(pages)) if !self.is_signed_out(&error) && !visit.wants_json() => {
                show_refusal(&visit, error, pages).await
            }
            (Err(error), _) => self.turn_away(&visit, error),
        };
        finish(&visit, response)
    }

    fn turn_away(&self, visit: &Visit, error: Error) -> Response {
        if self.is_signed_out(&error) {
            visit.to_sign_in()
        } else if error.code == Code::EnrolmentRequired && !visit.wants_json() {
            visit.redirect(crate::web::portal::second_factor::PAGE).into_response()
        } else if visit.wants_json() {
            // Our script puts this on the page.
            Error { message: printable(&error.message), ..error }.into_response()
        } else {
            failure::page(visit, error)
        }
    }

    fn is_signed_out(&self, error: &Error) -> bool {
        error.code == Code::Unauthenticated && !self.open
    }
}

/// Renders the form's page again, with the error and what was typed.
async fn show_refusal(visit: &Visit, error: Error, pages: Router) -> Response {
    let Ok(uri) = visit.page().parse() else { return failure::page(visit, error) };
    let mut request = Request::new(Body::empty());
    *request.uri_mut() = uri;
    *request.headers_mut() = visit.head.headers.clone();
    *request.extensions_mut() = visit.head.extensions.clone();
    let (action, typed) = (visit.head.uri.path().to_owned(), visit.input.clone());
    request.extensions_mut().insert(Arc::new(Refusal { action, typed, error: error.clone() }));
    let Ok(response) = pages.oneshot(request).await;
    if response.status().is_success() {
        failure::with_status(response, &error)
    } else {
        failure::page(visit, error)
    }
}

pub(super) fn finish(visit: &Visit, mut response: Response) -> Response {
    let headers = response.headers_mut();
    headers.insert(header::CONTENT_SECURITY_POLICY, HeaderValue::from_static(POLICY));
    headers.insert(header::REFERRER_POLICY, HeaderValue::from_static(REFERRERS));
    if visit.head.method == Method::POST {
        // An action's address is no page, so it stays out of the address bar.
        headers.insert(HeaderName::from_static("hx-push-url"), HeaderValue::from_static("false"));
    }
    response
}
