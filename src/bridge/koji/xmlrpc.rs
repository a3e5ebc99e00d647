//! As much XML-RPC as a Koji hub needs, with JSON values standing for its own.

use quick_xml::{
    Reader,
    escape::{escape, unescape},
    events::Event,
};
use serde_json::Value;

const DEEPEST: usize = 64;

/// `arguments` is an array.
pub fn call(method: &str, arguments: &Value) -> String {
    let arguments = arguments.as_array().into_iter().flatten();
    let params: String = arguments.map(|one| format!("<param>{}</param>", value(one))).collect();
    format!(
        "<?xml version='1.0'?>\n<methodCall><methodName>{method}</methodName>\
         <params>{params}</params></methodCall>\n"
    )
}

fn value(of: &Value) -> String {
    let inner = match of {
        Value::Null => "<nil/>".to_owned(),
        Value::Bool(yes) => format!("<boolean>{}</boolean>", u8::from(*yes)),
        Value::Number(number) if number.as_i64().is_some_and(|n| n > i32::MAX.into()) => {
            format!("<i8>{number}</i8>")
        }
        Value::Number(number) => format!("<int>{number}</int>"),
        Value::String(text) => format!("<string>{}</string>", escape(text)),
        Value::Array(items) => {
            format!("<array><data>{}</data></array>", items.iter().map(value).collect::<String>())
        }
        Value::Object(members) => {
            let member = |(name, of): (&String, _)| {
                format!("<member><name>{}</name>{}</member>", escape(name), value(of))
            };
            format!("<struct>{}</struct>", members.iter().map(member).collect::<String>())
        }
    };
    format!("<value>{inner}</value>")
}

/// The result of a call, or its fault in words.
pub fn response(xml: &str) -> Result<Value, String> {
    let foreign = || "its answer is not XML-RPC; check `server` in the Koji file".to_owned();
    let document = parse(xml).ok_or_else(foreign)?;
    let at = |path: &[&str]| path.iter().try_fold(&document, |at, name| at.child(name));
    if let Some(fault) = at(&["methodResponse", "fault", "value"]).and_then(Element::value) {
        let text = fault.get("faultString").and_then(Value::as_str).unwrap_or("a fault");
        return Err(text.to_owned());
    }
    at(&["methodResponse", "params", "param", "value"]).and_then(Element::value).ok_or_else(foreign)
}

#[derive(Default)]
struct Element {
    name: String,
    text: String,
    children: Vec<Element>,
}

fn parse(xml: &str) -> Option<Element> {
    let mut reader = Reader::from_str(xml);
    reader.config_mut().expand_empty_elements = true;
    let mut open = vec![Element::default()];
    loop {
        match reader.read_event().ok()? {
            Event::Start(_) if open.len() > DEEPEST => return None,
            Event::Start(start) => {
                let name = start.local_name().as_ref().to_owned();
                open.push(Element { name, ..Element::default() });
            }
            Event::End(_) => {
                let closed = open.pop()?;
                open.last_mut()?.children.push(closed);
            }
            Event::Text(text) => open.last_mut()?.text.push_str(&text),
            Event::CData(text) => open.last_mut()?.text.push_str(&text),
            Event::GeneralRef(name) => {
                open.last_mut()?.text.push_str(&unescape(&format!("&{};", &*name)).ok()?);
            }
            Event::Eof => return open.pop().filter(|_| open.is_empty()),
            _ => {}
        }
    }
}

impl Element {
    fn child(&self, name: &str) -> Option<&Self> {
        self.children.iter().find(|child| child.name == name)
    }

    /// What a `<value>` holds. Times and floats, which nothing here reads, stay text.
    fn value(&self) -> Option<Value> {
        let Some(typed) = self.children.first() else { return Some(self.text.clone().into()) };
        Some(match typed.name.as_str() {
            "nil" => Value::Null,
            "boolean" => (typed.text.trim() == "1").into(),
            "int" | "i4" | "i8" => typed.text.trim().parse::<i64>().ok()?.into(),
            "array" => {
                typed.child("data")?.children.iter().map(Self::value).collect::<Option<_>>()?
            }
            "struct" => {
                Value::Object(typed.children.iter().map(Self::member).collect::<Option<_>>()?)
            }
            _ => typed.text.clone().into(),
        })
    }

    fn member(&self) -> Option<(String, Value)> {
        Some((self.child("name")?.text.clone(), self.child("value")?.value()?))
    }
}
