//! The Security page, where a user sets up their second factor, and the page where an admin
//! requires or resets another user's.

use askama::Template;
use axum::response::Response;
use qrcode::{QrCode, render::svg};

use super::{Routes, Visit};
use crate::protocol::{
    Code, Error, Result, Secret, UserName,
    ops::second_factor::{
        BeginSecondFactor, ConfirmSecondFactor, GetSecondFactor, ListPersonalTokens, NewSeed,
        PersonalToken, RemoveSecondFactor, RequireSecondFactor, ResetSecondFactor, SecondFactor,
    },
};

pub const PAGE: &str = "/security";

pub fn routes() -> Routes {
    Routes::default()
        .get(PAGE, page)
        .post("/security/begin", begin)
        .post("/security/confirm", confirm)
        .post("/security/off", turn_off)
        .post("/security/require", require)
        .get("/user/{user}/second-factor", user_page)
        .post("/user/{user}/second-factor/require", require)
        .post("/user/{user}/second-factor/reset", reset)
}

#[derive(Template)]
#[template(path = "second_factor/page.html")]
struct Security<'a> {
    v: &'a Visit,
    factor: SecondFactor,
    /// Absent while a required second factor is missing.
    tokens: Option<Vec<PersonalToken>>,
    recovery_codes: Vec<Secret>,
    new_token: Option<Secret>,
}

async fn page(v: Visit) -> Result<Response> {
    show(&v, Vec::new(), None).await
}

pub async fn show(
    v: &Visit,
    recovery_codes: Vec<Secret>,
    new_token: Option<Secret>,
) -> Result<Response> {
    let factor = v.call(GetSecondFactor { user: None }).await?;
    let tokens = match v.call(ListPersonalTokens {}).await {
        Err(error) if error.code == Code::EnrolmentRequired => None,
        tokens => Some(tokens?),
    };
    v.render(Security { v, factor, tokens, recovery_codes, new_token })
}

#[derive(Template)]
#[template(path = "second_factor/enrol.html")]
struct Enrol<'a> {
    v: &'a Visit,
    seed: NewSeed,
    /// An `<svg>` element.
    picture: String,
    fault: Option<String>,
}

async fn begin(v: Visit) -> Result<Response> {
    let seed = v.call(BeginSecondFactor { password: v.input.text("password").into() }).await?;
    enrol_page(&v, seed, None)
}

fn enrol_page(v: &Visit, seed: NewSeed, fault: Option<String>) -> Result<Response> {
    let code = QrCode::new(seed.uri.expose()).map_err(|_| Error::invalid("Start again."))?;
    let document = code.render::<svg::Color<'_>>().min_dimensions(220, 220).build();
    let picture = document.find("<svg").and_then(|start| document.get(start..));
    v.render(Enrol { v, seed, picture: picture.unwrap_or_default().to_owned(), fault })
}

async fn confirm(v: Visit) -> Result<Response> {
    let field = |name| Secret::from(v.input.text(name));
    match v.call(ConfirmSecondFactor { secret: field("secret"), code: field("code") }).await {
        Ok(confirmed) => show(&v, confirmed.recovery_codes, None).await,
        // The seed is on no page that could be fetched again, so a typo gets the same one back.
        Err(error) if error.code == Code::InvalidInput => {
            let seed = NewSeed { secret: field("secret"), uri: field("uri") };
            enrol_page(&v, seed, Some(error.message))
        }
        Err(error) => Err(Error { field: None, ..error }),
    }
}

async fn turn_off(v: Visit) -> Result<Response> {
    let (password, code) = (v.input.text("password").into(), v.input.text("code").into());
    v.call(RemoveSecondFactor { password, code }).await?;
    v.done(PAGE, "Your second factor is off.")
}

#[derive(Template)]
#[template(path = "second_factor/user.html")]
struct UserFactor<'a> {
    v: &'a Visit,
    user: UserName,
    factor: SecondFactor,
}

async fn user_page(v: Visit) -> Result<Response> {
    v.require_admin()?;
    let factor = v.call(GetSecondFactor { user: Some(v.param("user")?) }).await?;
    v.render(UserFactor { v: &v, user: v.param("user")?, factor })
}

/// Of the user in the path, or of everyone.
async fn require(v: Visit) -> Result<Response> {
    let user = v.head.uri.path().starts_with("/user/").then(|| v.param("user")).transpose()?;
    let required = v.input.text("required") == "true";
    v.call(RequireSecondFactor { user, required }).await?;
    v.done(v.page(), if required { "It is required from now on." } else { "It is optional now." })
}

async fn reset(v: Visit) -> Result<Response> {
    let user: UserName = v.param("user")?;
    v.input.confirms(&user)?;
    v.call(ResetSecondFactor { user }).await?;
    v.done(v.page(), "Their second factor is removed.")
}
