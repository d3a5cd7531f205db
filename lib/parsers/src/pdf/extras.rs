//! The text beside the pages: properties, annotations, form fields, bookmarks and attachments.

use std::collections::HashSet;

use hushdex_extraction::Unread;

use super::objects::Node;
use crate::office::Output;
use crate::office::markup::{self, Element, Role};

/// Visits everything that the trailer leads to, as these things are listed in too many places to
/// name them all, and often in the wrong one.
pub fn read(trailer: Node, out: &mut Output) {
    for key in ["Title", "Subject", "Keywords"] {
        out.line(&trailer.get("Info").get(key).text());
    }
    let mut seen = HashSet::from([trailer.get("Info").identity()]);
    let (mut waiting, mut files) = (vec![trailer.get("Root")], Vec::new());
    while let Some(node) = waiting.pop() {
        if (node.dictionary().is_none() && !node.is_array()) || !seen.insert(node.identity()) {
            continue;
        }
        waiting.extend(node.children().into_iter().rev());
        write(node, out);
        if node.get("EF").exists() {
            files.push(node);
        }
    }
    seen.clear();
    for file in files {
        let stream = ["UF", "F", "DOS", "Mac", "Unix"].map(|key| file.get("EF").get(key));
        let stream = stream.into_iter().reduce(Node::or).unwrap_or(file);
        if seen.insert(stream.identity()) {
            out.line(&file.get("Desc").text());
            let path = file.get("UF").or(file.get("F")).text();
            out.file(path.rsplit(['/', '\\']).next().unwrap_or_default(), stream.bytes());
            if stream.breaks_off() {
                out.unread(Unread::Damaged);
            }
        }
    }
}

fn write(node: Node, out: &mut Output) {
    // A signature has `Contents` too, but no place on a page.
    if node.get("Rect").exists() {
        out.line(&node.get("Contents").text());
        rich_text(node.get("RC"), out);
    }
    if ["FT", "T", "Rect"].iter().any(|key| node.get(key).exists()) {
        node.get("V").items().for_each(|value| out.line(&value.text()));
        rich_text(node.get("RV"), out);
    }
    out.line(&node.get("Title").text());
    out.link(&node.get("URI").text());
    if node.get("XFA").exists() {
        xfa_form(node.get("XFA"), out);
    }
}

fn rich_text(node: Node, out: &mut Output) {
    let mut role = |element: &Element, _: &mut Output| match element.name {
        "body" | "p" | "div" | "li" => Role::Line,
        "br" => Role::Letter('\n'),
        _ => Role::Run,
    };
    if node.exists() {
        let source = node.text();
        // The mark overrides any encoding that the source declares.
        let outcome = markup::read(format!("\u{feff}{source}").as_bytes(), &mut role, out);
        out.note(outcome);
    }
}

/// A form in XML, whose pages may say no more than "Please wait".
fn xfa_form(parts: Node, out: &mut Output) {
    let streams = parts.items().filter(|part| part.is_stream());
    let source: Vec<u8> = streams.filter_map(|part| out.note(part.bytes())).flatten().collect();
    let mut in_data = false;
    let mut role = |element: &Element, _: &mut Output| {
        if matches!(element.parent, "xdp" | "datasets") {
            in_data = element.name == "data";
        }
        match (element.parent, element.name) {
            (_, "image" | "script") => Role::Hidden,
            _ if element.get("contentType").starts_with("image/") => Role::Hidden,
            (_, "span") => Role::Plain,
            ("value" | "items", "text") | (_, "p") => Role::Line,
            _ if in_data => Role::Line,
            _ => Role::Plain,
        }
    };
    let outcome = markup::read(&source, &mut role, out);
    out.note(outcome);
}
