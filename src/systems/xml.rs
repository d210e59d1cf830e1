//! XML text as a flat list of elements that know their lines. Nothing recurses, and no entity is expanded.

use quick_xml::Reader;
use quick_xml::escape::{resolve_predefined_entity, unescape};
use quick_xml::events::{BytesStart, Event};

use crate::error::{Error, Result};
use crate::numeric::interrupt;

pub struct Element {
    pub tag: String,
    pub attributes: Vec<(String, String)>,
    pub line: usize,
    /// An earlier element; the root has none.
    pub parent: Option<usize>,
}

/// The check for a repeated attribute may take time that grows as the square of their number.
const MOST_ATTRIBUTES: usize = 1000;

fn malformed(cause: impl std::fmt::Display) -> String {
    format!("this is not well-formed XML: {}", String::from_iter(cause.to_string().chars().take(200)))
}

fn attributes(tag: &BytesStart<'_>) -> std::result::Result<Vec<(String, String)>, String> {
    let mut found = Vec::new();
    for attribute in tag.attributes() {
        let attribute = attribute.map_err(malformed)?;
        let value = unescape(&attribute.value).map_err(|_| malformed("undefined entity"))?;
        if attribute.value.contains('<') || found.len() >= MOST_ATTRIBUTES {
            return Err(malformed("an attribute holds a <, or there are too many"));
        }
        found.push((attribute.key.as_ref().to_owned(), value.into_owned()));
    }
    Ok(found)
}

/// The elements in the order in which they open. Only those with the tag `with_text` may hold text, which is dropped.
/// A message starts with the line.
pub fn elements(text: &str, with_text: &str) -> Result<Vec<Element>> {
    let (mut reader, mut elements, mut open) = (Reader::from_str(text), Vec::<Element>::new(), Vec::<usize>::new());
    let (mut line, mut counted) = (1, 0);
    for count in 0usize.. {
        let position = (reader.buffer_position() as usize).clamp(counted, text.len());
        line += text.as_bytes()[counted..position].iter().filter(|&&byte| byte == b'\n').count();
        counted = position;
        let refuse = |problem: String| Error::Data(format!("line {line}: {problem}"));
        let inside = open.last().map(|&i| elements[i].tag.as_str());
        let characters = |characters: &str| match (characters.trim(), inside) {
            ("", _) => Ok(()),
            (_, Some(tag)) if tag == with_text => Ok(()),
            (words, _) => {
                let skipped = characters[..characters.len() - characters.trim_start().len()].matches('\n').count();
                let words = String::from_iter(words.chars().take(40));
                let problem = inside.map_or(malformed(format!("the text {words:?} is outside any element")), |tag| {
                    format!("<{tag}> cannot hold the text {words:?}")
                });
                Err(Error::Data(format!("line {}: {problem}", line + skipped)))
            }
        };
        let event = reader.read_event().map_err(|error| refuse(malformed(error)))?;
        match &event {
            Event::Start(tag) | Event::Empty(tag) => {
                if open.is_empty() && !elements.is_empty() {
                    return Err(refuse(malformed("there is a second root element")));
                }
                let (attributes, parent) = (attributes(tag).map_err(refuse)?, open.last().copied());
                open.extend(matches!(event, Event::Start(_)).then_some(elements.len()));
                elements.push(Element { tag: tag.name().as_ref().to_owned(), attributes, line, parent });
            }
            Event::End(_) => _ = open.pop(),
            Event::Text(words) => characters(words)?,
            Event::CData(words) => characters(words)?,
            Event::GeneralRef(name) if name.starts_with('#') || resolve_predefined_entity(name).is_some() => {
                characters(&format!("&{};", &**name))?;
            }
            Event::GeneralRef(_) => return Err(refuse(malformed("undefined entity"))),
            Event::DocType(content) if content.contains('[') || content.split_whitespace().count() > 1 => {
                let problem =
                    "a DOCTYPE that can define entities is not supported, as they are never expanded; remove it";
                return Err(refuse(problem.into()));
            }
            Event::Eof => match inside {
                Some(tag) => return Err(refuse(malformed(format!("the file ends within <{tag}>")))),
                None if elements.is_empty() => return Err(refuse(malformed("there is no element"))),
                None => break,
            },
            _ => {}
        }
        if count % 4096 == 0 {
            interrupt::check()?;
        }
    }
    Ok(elements)
}
