//! Printing results on standard output: as JSON for scripts, or as lines and tables for people.
//! Characters that cannot be seen, which a server or another caller could have chosen, are escaped.

use std::{
    fmt::Display,
    io::{self, Write},
};

use serde::Serialize;
use serde_json::Value;

use crate::{
    cli::Outcome,
    trust::{is_hidden_in_lines, printable},
};

/// An object, with a field on each line.
pub fn fields(object: &Value) -> Outcome {
    let fields = object.as_object().into_iter().flatten();
    table(&Vec::from_iter(fields.map(|(name, value)| vec![name.clone(), cell(value)])))
}

/// Objects, with one on each line, below the names of these fields.
pub fn columns(items: &[Value], names: &[&str]) -> Outcome {
    let field = |item: &Value, name| item.get(name).map(cell).unwrap_or_default();
    let rows = items.iter().map(|item| names.iter().map(|name| field(item, *name)).collect());
    let heading = names.iter().map(|name| name.to_uppercase()).collect();
    table(&Vec::from_iter([heading].into_iter().chain(rows)))
}

/// It uses JSON's own escapes, so every value stays exact.
pub fn json(value: &impl Serialize) -> Outcome {
    verbatim(json_text(value)?)
}

pub(crate) fn json_text(value: &impl Serialize) -> serde_json::Result<String> {
    let mut shown = String::new();
    for c in serde_json::to_string_pretty(value)?.chars() {
        if is_hidden_in_lines(c) {
            shown.extend(c.encode_utf16(&mut [0; 2]).iter().map(|unit| format!("\\u{unit:04x}")));
        } else {
            shown.push(c);
        }
    }
    Ok(shown)
}

pub fn line(text: &str) -> Outcome {
    Ok(writeln!(io::stdout(), "{}", printable(text))?)
}

/// Prints text that is safe for a terminal already, and may have several lines. It reports a closed
/// pipe where `println!` would panic.
pub(crate) fn verbatim(text: impl Display) -> Outcome {
    Ok(writeln!(io::stdout(), "{text}")?)
}

fn table(rows: &[Vec<String>]) -> Outcome {
    let width = |column| {
        rows.iter().filter_map(|row| row.get(column)).map(|it: &String| it.chars().count()).max()
    };
    let widths: Vec<usize> = (0..).map_while(width).collect();
    rows.iter().try_for_each(|row| {
        let cells = row.iter().zip(&widths).map(|(cell, width)| format!("{cell:width$}  "));
        line(cells.collect::<String>().trim_end())
    })
}

fn cell(value: &Value) -> String {
    // Escaped here already, so that the columns line up and a cell's end is not trimmed away.
    match value {
        Value::Null => "-".into(),
        Value::Bool(true) => "yes".into(),
        Value::Bool(false) => "no".into(),
        Value::String(text) => printable(text),
        Value::Array(items) => Vec::from_iter(items.iter().map(cell)).join(","),
        other => printable(&other.to_string()),
    }
}
