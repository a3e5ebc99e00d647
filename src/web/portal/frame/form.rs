//! Forms as templates build them. After a refusal each field shows what was typed, secrets aside,
//! and the error that is about it.

use std::fmt::Display;

use askama::{Template, filters::HtmlSafe};

use super::input::Input;
use crate::{protocol::Error, trust::is_hidden_in_lines};

/// An action that did not happen, on its way back to its form.
pub struct Refusal {
    pub action: String,
    pub typed: Input,
    pub error: Error,
}

impl Refusal {
    pub fn is_about_a_field(&self) -> bool {
        let shown = |field: &str| field == "file" || self.typed.has(field);
        self.error.field.as_deref().is_some_and(shown)
    }
}

pub struct Form {
    pub action: String,
    pub csrf: String,
    pub page: String,
    typed: Option<Input>,
    error: Option<Error>,
}

impl Form {
    pub fn posting(action: String, csrf: String, page: &str, refusal: Option<&Refusal>) -> Self {
        let refusal = refusal.filter(|refusal| refusal.action == action);
        Self {
            action,
            csrf,
            page: page.to_owned(),
            typed: refusal.map(|refusal| refusal.typed.clone()),
            error: refusal.map(|refusal| refusal.error.clone()),
        }
    }

    pub fn filtering(path: &str, query: Input) -> Self {
        Self { typed: Some(query), ..Self::posting(path.to_owned(), String::new(), path, None) }
    }

    pub fn failed(&self) -> bool {
        self.error.is_some()
    }

    pub fn text(&self, name: impl Display, label: impl Display) -> Field {
        self.field("text", name, label)
    }

    pub fn date(&self, name: impl Display, label: impl Display) -> Field {
        self.field("date", name, label)
    }

    pub fn textarea(&self, name: impl Display, label: impl Display) -> Field {
        self.field("textarea", name, label)
    }

    pub fn password(&self, name: impl Display, label: impl Display) -> Field {
        self.field("password", name, label).secret()
    }

    /// The visitor's own passphrase, which goes to the vault with every call of the action.
    pub fn passphrase(&self) -> Field {
        self.password("passphrase", "Your passphrase for this key")
    }

    /// The form must be `multipart`. The field named `file` is streamed, and must come last.
    pub fn file(&self, name: impl Display, label: impl Display) -> Field {
        self.field("file", name, label).secret()
    }

    pub fn checkbox(&self, name: impl Display, label: impl Display) -> Field {
        self.field("checkbox", name, label).optional()
    }

    pub fn select(&self, name: impl Display, label: impl Display) -> Field {
        self.field("select", name, label)
    }

    pub fn radios(&self, name: impl Display, label: impl Display) -> Field {
        self.field("radios", name, label)
    }

    pub fn checkboxes(&self, name: impl Display, label: impl Display) -> Field {
        self.field("checkboxes", name, label)
    }

    /// `kind` is an input's `type`, or one of the other kinds above.
    pub fn field(&self, kind: &'static str, name: impl Display, label: impl Display) -> Field {
        let name = name.to_string();
        let error = self.error.as_ref().filter(|error| error.field.as_ref() == Some(&name));
        Field {
            kind,
            id: format!("{name}{}", self.action.replace('/', "-")),
            label: label.to_string(),
            values: self.typed.iter().flat_map(|typed| typed.all(&name)).map(Into::into).collect(),
            was_sent: self.typed.is_some(),
            error: error.map(|error| error.message.clone()),
            required: true,
            autocomplete: "off",
            name,
            ..Field::default()
        }
    }
}

#[derive(Default, Template)]
#[template(path = "frame/field.html")]
pub struct Field {
    kind: &'static str,
    id: String,
    name: String,
    label: String,
    hint: String,
    placeholder: String,
    autocomplete: &'static str,
    required: bool,
    focused: bool,
    choices: Vec<Choice>,
    values: Vec<String>,
    was_sent: bool,
    error: Option<String>,
}

impl HtmlSafe for Field {}

struct Choice {
    value: String,
    label: String,
    hint: String,
}

impl Field {
    /// What it holds until the form is sent. Give it once for each box that starts ticked.
    pub fn value(mut self, value: impl Display) -> Self {
        self.values.extend((!self.was_sent).then(|| value.to_string()));
        self
    }

    pub fn checked(self, checked: impl std::borrow::Borrow<bool>) -> Self {
        if *checked.borrow() { self.value("on") } else { self }
    }

    pub fn hint(self, hint: impl Display) -> Self {
        Self { hint: hint.to_string(), ..self }
    }

    pub fn placeholder(self, placeholder: impl Display) -> Self {
        Self { placeholder: placeholder.to_string(), ..self }
    }

    pub fn autocomplete(self, autocomplete: &'static str) -> Self {
        Self { autocomplete, ..self }
    }

    pub fn optional(self) -> Self {
        Self { required: false, ..self }
    }

    /// Takes the keyboard when the page is first shown.
    pub fn focused(self) -> Self {
        Self { focused: !self.was_sent, ..self }
    }

    /// What was typed is never sent back.
    pub fn secret(self) -> Self {
        Self { values: Vec::new(), ..self }
    }

    pub fn choice(mut self, value: impl Display, label: impl Display, hint: impl Display) -> Self {
        let (value, label, hint) = (value.to_string(), label.to_string(), hint.to_string());
        self.choices.push(Choice { value, label, hint });
        self
    }

    /// Choices that are their own labels.
    pub fn choices(self, values: impl IntoIterator<Item: Display>) -> Self {
        values.into_iter().fold(self, |field, value| field.choice(&value, &value, ""))
    }

    fn text(&self) -> &str {
        self.values.first().map_or("", String::as_str)
    }

    /// The text as HTML. It is sent back as it is, so what cannot be seen is written as references,
    /// which the page's own escaping leaves alone.
    fn exact_text(&self) -> String {
        let mut html = String::new();
        for c in self.text().replace("\r\n", "\n").chars() {
            if is_hidden_in_lines(c) || "&<>\"'".contains(c) {
                html += &format!("&#{};", u32::from(c));
            } else {
                html.push(c);
            }
        }
        html
    }

    /// The lines of the text that are not what they seem. They are shown again below the field.
    fn misleading_lines(&self) -> impl Iterator<Item = &str> {
        self.text().lines().filter(|line| line.contains(is_hidden_in_lines))
    }

    fn holds(&self, value: &str) -> bool {
        self.values.iter().any(|held| held == value)
    }
}
