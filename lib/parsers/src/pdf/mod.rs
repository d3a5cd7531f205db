//! PDF. The `lopdf` crate finds and decrypts a file's objects; the text is worked out here.
//!
//! A page is a program that draws glyphs. `tokens` splits it, `page` runs it, `font` says which
//! letters the glyphs stand for, and `layout` finds the words from where they were drawn.

mod encoding;
mod extras;
mod font;
mod hyphens;
mod layout;
mod load;
mod matrix;
mod objects;
mod page;
mod pen;
mod to_unicode;
mod tokens;
mod widths;
mod words;

use std::collections::HashSet;

use hushdex_extraction::Unread;
use lopdf::{Dictionary, Document, Object, Stream, dictionary};

use crate::Sink;
use crate::office::Output;
use font::Fonts;
use hyphens::Hyphens;
use objects::Node;
use page::Page;

pub fn read(bytes: &[u8], sink: Sink<'_>) -> Result<(), Unread> {
    let out = &mut Output::new(sink);
    let document = load::load(bytes, |document| listed_pages(document).1)?;
    let (mut fonts, mut hyphens) = (Fonts::default(), Hyphens::default());
    let pages = pages(&document, out);
    for &(page, resources) in &pages {
        let text = Page::new(&mut fonts, out).read(page, resources);
        hyphens.write_page(&text, out);
        out.flush();
    }
    extras::read(Node::trailer(&document), out);
    if pages.is_empty() { Err(Unread::Damaged) } else { Ok(()) }
}

/// Each page, with the resources that it has or inherits.
type Pages<'a> = Vec<(Node<'a>, Node<'a>)>;

fn pages<'a>(document: &'a Document, out: &mut Output) -> Pages<'a> {
    let (mut pages, is_whole) = listed_pages(document);
    if !is_whole {
        out.unread(Unread::Damaged);
        let listed: HashSet<_> = pages.iter().map(|(page, _)| page.identity()).collect();
        let lost =
            (document.objects.values().map(|object| Node::new(document, object))).filter(|node| {
                node.get("Type").name() == b"Page" && !listed.contains(&node.identity())
            });
        pages.extend(lost.map(|page| (page, page.get("Resources"))));
    }
    pages
}

/// The pages of the document's tree, in order, and whether the tree is whole.
fn listed_pages(document: &Document) -> (Pages<'_>, bool) {
    let root = Node::trailer(document).get("Root").get("Pages");
    let (mut pages, mut is_whole, mut seen) = (Vec::new(), true, HashSet::new());
    let mut waiting = vec![(root, root.get("Resources"))];
    while let Some((node, inherited)) = waiting.pop() {
        let resources = node.get("Resources").or(inherited);
        if node.dictionary().is_none() {
            is_whole = false;
        } else if !seen.insert(node.identity()) {
            continue;
        } else if node.get("Kids").exists() {
            waiting.extend(node.get("Kids").items().rev().map(|kid| (kid, resources)));
        } else {
            pages.push((node, resources));
        }
    }
    (pages, is_whole)
}

/// Runs the bytes as a page's program, which can call itself as the form `X` and has the font `F`.
pub fn fuzz_pdf_content(bytes: &[u8], sink: Sink<'_>) {
    let mut document = Document::new();
    let form = document.add_object(Stream::new(Dictionary::new(), bytes.into()));
    let font = dictionary! { "Subtype" => "Type1", "BaseFont" => "Helvetica" };
    let page = Object::from(dictionary! {
        "Contents" => form,
        "Font" => dictionary! { "F" => font },
        "XObject" => dictionary! { "X" => form },
    });
    let page = Node::new(&document, &page);
    encoding::type1_names(bytes);
    to_unicode::ToUnicode::parse(bytes).get(1);
    let out = &mut Output::new(sink);
    let text = Page::new(&mut Fonts::default(), out).read(page, page);
    Hyphens::default().write_page(&text, out);
}
