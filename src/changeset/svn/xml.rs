//! The output of `--xml`, as a small tree.

use base64::{Engine, engine::general_purpose::STANDARD};
use quick_xml::{
    Reader, XmlVersion,
    escape::resolve_predefined_entity,
    events::{BytesStart, Event},
};

use super::Properties;
use crate::changeset::{Error, Result};

#[derive(Default)]
pub struct Element {
    name: String,
    attributes: Vec<(String, String)>,
    children: Vec<Element>,
    text: String,
}

/// Returns the document's root.
pub fn parse(bytes: &[u8]) -> Result<Element> {
    let mut reader = Reader::from_str(std::str::from_utf8(bytes).map_err(Error::malformed)?);
    reader.config_mut().expand_empty_elements = true;
    let mut open: Vec<Element> = Vec::new();
    loop {
        match (reader.read_event().map_err(Error::malformed)?, open.last_mut()) {
            (Event::Start(start), _) => open.push(Element::open(&start)?),
            (Event::Text(text), Some(element)) => element.text.push_str(&text.into_inner()),
            (Event::GeneralRef(name), Some(element)) => {
                match name.resolve_char_ref().map_err(Error::malformed)? {
                    Some(character) => element.text.push(character),
                    None => element.text.extend(resolve_predefined_entity(&name.into_inner())),
                }
            }
            (Event::End(_), _) => {
                let closed = open.pop().unwrap_or_default();
                match open.last_mut() {
                    Some(parent) => parent.children.push(closed),
                    None => return Ok(closed),
                }
            }
            (Event::Eof, _) => return Err(Error::malformed("the XML ends early")),
            _ => {}
        }
    }
}

impl Element {
    fn open(start: &BytesStart) -> Result<Self> {
        let mut element = Self { name: start.name().into_inner().to_owned(), ..Self::default() };
        for attribute in start.attributes() {
            let attribute = attribute.map_err(Error::malformed)?;
            let value = attribute.normalized_value(XmlVersion::Explicit1_0);
            let value = value.map_err(Error::malformed)?.into_owned();
            element.attributes.push((attribute.key.into_inner().to_owned(), value));
        }
        Ok(element)
    }

    /// An attribute's value; empty if there is none.
    pub fn attribute(&self, name: &str) -> &str {
        self.attributes.iter().find(|(key, _)| key == name).map_or("", |(_, value)| value)
    }

    /// The outermost elements of this name, at any depth.
    pub fn all(&self, name: &str) -> Vec<&Self> {
        self.children
            .iter()
            .flat_map(|it| if it.name == name { vec![it] } else { it.all(name) })
            .collect()
    }

    pub fn first(&self, name: &str) -> Option<&Self> {
        self.children.iter().find_map(|it| if it.name == name { Some(it) } else { it.first(name) })
    }

    pub fn text_of(&self, name: &str) -> Option<&str> {
        self.first(name).map(|element| element.text.as_str())
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    /// The `property` elements below this one.
    pub fn properties(&self) -> Result<Properties> {
        let read = |property: &Self| {
            let value = match property.attribute("encoding") {
                "base64" => STANDARD
                    .decode(property.text.split_whitespace().collect::<String>())
                    .map_err(Error::malformed)?,
                _ => property.text.clone().into_bytes(),
            };
            Ok((property.attribute("name").to_owned(), value))
        };
        self.all("property").into_iter().map(read).collect()
    }
}
