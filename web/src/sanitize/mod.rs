//! Makes a message's HTML safe to show. The frame's sandbox and content policy each stand behind it.

mod cost;

use std::borrow::Cow;
use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};

use ammonia::{Builder, UrlRelative};
use base64::prelude::{BASE64_STANDARD, Engine};
use hushdex_corpus::{Attachment, Highlights};
use maud::{Markup, PreEscaped};

use crate::views::marked;

/// Of the message's own pictures, counted each time that one is used.
const MAX_PICTURE_BYTES: usize = 32 << 20;
/// SVG is a document of its own, with links and styles.
const PICTURES: [&str; 5] = ["image/gif", "image/jpeg", "image/jpg", "image/png", "image/webp"];
const ATTRIBUTES: &str =
    "align bgcolor border cellpadding cellspacing color dir face height size style valign width";
/// None of these takes a box out of the flow of the text, and each part clips what a margin moves.
const STYLES: &str = "background background-color border border-bottom border-collapse border-color border-left \
    border-radius border-right border-spacing border-style border-top border-width color direction display \
    font font-family font-size font-style font-weight height letter-spacing line-height list-style-type margin \
    margin-bottom margin-left margin-right margin-top max-width padding padding-bottom padding-left \
    padding-right padding-top text-align text-decoration text-transform vertical-align white-space width";

/// For the parts of one message.
pub struct Sanitizer {
    builder: Builder<'static>,
    pictures: Arc<Pictures>,
    budget: cost::Budget,
}

struct Pictures {
    /// A `data:` address for each content id.
    own: HashMap<String, String>,
    bytes_used: AtomicUsize,
    is_any_left_out: AtomicBool,
}

impl Sanitizer {
    pub fn new(attachments: &[Attachment]) -> Self {
        let is_fit = |it: &&Attachment| {
            PICTURES.contains(&&*it.media_type)
                && !it.content_id.is_empty()
                && (1..=MAX_PICTURE_BYTES).contains(&it.bytes.len())
        };
        let inline = |it: &Attachment| {
            (
                it.content_id.clone(),
                format!("data:{};base64,{}", it.media_type, BASE64_STANDARD.encode(&it.bytes)),
            )
        };
        let own = attachments.iter().filter(is_fit).map(inline).collect();
        let pictures =
            Arc::new(Pictures { own, bytes_used: 0.into(), is_any_left_out: false.into() });
        let (mut builder, shared) = (Builder::new(), pictures.clone());
        builder
            .add_tags(["font", "big", "section", "tfoot"])
            .rm_tags(["area", "map", "mark"])
            .add_clean_content_tags(["title", "iframe", "noembed", "noframes"])
            .add_generic_attributes(ATTRIBUTES.split(' '))
            .filter_style_properties(STYLES.split(' ').collect())
            .url_schemes(["http", "https", "mailto", "cid", "data"].into())
            .url_relative(UrlRelative::Deny)
            .set_tag_attribute_value("a", "target", "_blank")
            .attribute_filter(move |_, attribute, value| match attribute {
                "src" => shared.source(value),
                "href" => is_link(value).then_some(value.into()),
                "cite" => None,
                "style" => Some(without_addresses(value).into()),
                _ => Some(value.into()),
            });
        Self { builder, pictures, budget: cost::Budget::default() }
    }

    /// `None` if it is too much to parse.
    pub fn clean(&mut self, html: &str, highlights: &Highlights) -> Option<Markup> {
        let is_affordable = self.budget.allows(html);
        is_affordable.then(|| with_marks(&self.builder.clean(html).to_string(), highlights))
    }

    pub fn has_left_out_pictures(&self) -> bool {
        self.pictures.is_any_left_out.load(Relaxed)
    }
}

impl Pictures {
    fn source<'a>(&self, address: &'a str) -> Option<Cow<'a, str>> {
        let is_picture =
            |rest: &str| PICTURES.iter().any(|kind| rest.starts_with(&format!("{kind};base64,")));
        let inline = match address.split_once(':') {
            Some(("cid" | "CID", id)) => self.own.get(id).map(String::as_str),
            Some(("data", rest)) if is_picture(rest) => Some(address),
            _ => None,
        };
        let inline = inline.filter(|it| {
            self.bytes_used.fetch_add(it.len(), Relaxed) + it.len() <= MAX_PICTURE_BYTES
        });
        self.is_any_left_out.fetch_or(inline.is_none(), Relaxed);
        inline.map(|inline| inline.to_owned().into())
    }
}

fn is_link(address: &str) -> bool {
    ammonia::Url::parse(address)
        .is_ok_and(|url| ["http", "https", "mailto"].contains(&url.scheme()))
}

/// Keeps the declarations that call no function but a colour's. An escape could disguise one, and
/// brackets that are nested deeply make ammonia panic. It knows properties only in lower case.
fn without_addresses(style: &str) -> String {
    let is_plain = |declaration: &&str| {
        let is_colour = |(at, _)| {
            let (before, after) = declaration.split_at(at);
            (before.ends_with("rgb") || before.ends_with("rgba"))
                && after[1..]
                    .split_once(')')
                    .is_some_and(|(numbers, _)| !numbers.contains(['(', '"', '\'', '*']))
        };
        !declaration.contains(['\\', '[', '{']) && declaration.match_indices('(').all(is_colour)
    };
    Vec::from_iter(style.to_ascii_lowercase().split(';').filter(is_plain)).join(";")
}

/// Marks words between the tags of ammonia's output. That has no comments and no raw text, its attributes
/// are in double quotes, and its text has four escapes.
fn with_marks(mut rest: &str, highlights: &Highlights) -> Markup {
    let mut html = String::with_capacity(rest.len());
    while !rest.is_empty() {
        let (text, tags) = rest.split_at(rest.find('<').unwrap_or(rest.len()));
        let text = text
            .replace("&lt;", "<")
            .replace("&gt;", ">")
            .replace("&nbsp;", "\u{a0}")
            .replace("&amp;", "&");
        html += &marked(&text, highlights.matches(&text)).0;
        let mut is_quoted = false;
        let end = tags.find(|c| {
            is_quoted ^= c == '"';
            c == '>' && !is_quoted
        });
        let (tag, after) = tags.split_at(end.map_or(tags.len(), |end| end + 1));
        html += tag;
        rest = after;
    }
    PreEscaped(html)
}

#[cfg(test)]
mod tests {

    use super::*;

    fn clean(html: &str) -> Option<String> {
        let (name, media_type) = (String::new(), "image/png".to_owned());
        let own = [Attachment {
            name,
            media_type,
            content_id: "own".to_owned(),
            size: 3,
            bytes: b"png".into(),
        }];
        let highlights =
            &Highlights { words: ["oak".into(), "amp".into()].into(), patterns: Vec::new() };
        Sanitizer::new(&own).clean(html, highlights).map(Markup::into_string)
    }

    #[test]
    fn keeps_looks_and_nothing_that_runs_loads_or_floats() {
        for (html, due) in [
            ("<script>a</script><style>b</style><p onclick=c>d", "<p>d</p>"),
            ("<form action=//a><input name=b><button>c</button></form>", "c"),
            (
                "<img src=http://a/b><img src=b><img src=cid:own>",
                r#"<img><img><img src="data:image/png;base64,cG5n">"#,
            ),
            ("<p style='COLOR:Navy'>", r#"<p style="color:navy"></p>"#),
            (&*format!("<p style='color:{}'>", "rgb([{".repeat(99)), r#"<p style=""></p>"#),
            (&*format!("<p style='{}'>", "color:rgb(;".repeat(99)), r#"<p style=""></p>"#),
            ("<img src='data:image/svg+xml;base64,AA'>", "<img>"),
            (
                "<a href=data:text/html,a>b</a>",
                r#"<a rel="noopener noreferrer" target="_blank">b</a>"#,
            ),
            (
                r"<p style='position:fixed;color:rgb(1,2,3);background:URL(//a);background:\75rl(//a)'>",
                r#"<p style="color:rgb(1, 2, 3)"></p>"#,
            ),
            (
                "<p title='> oak'>Oaks &amp; &lt;b&gt;&amp;lt;",
                r#"<p title="&gt; oak"><mark>Oaks</mark> &amp; &lt;b&gt;&amp;lt;</p>"#,
            ),
        ] {
            assert_eq!(clean(html).unwrap(), due);
        }
    }

    #[test]
    fn refuses_markup_that_multiplies_itself() {
        let open = String::from_iter((0..3000).map(|number| format!("<b title={number}>")));
        let multiplying = format!("<p>{open}{}", "<p>a".repeat(3000));
        let comment =
            "<math><annotation-xml encoding=text/html><style><!--</style></annotation-xml></math>";
        for html in [
            format!("{comment}{multiplying}"),
            multiplying,
            String::from_iter((0..2000).map(|number| format!("<html a{number}>"))),
            "©".repeat(200_000),
            "<selectedcontent></selectedcontent>".repeat(200),
            format!("<table>{}", "<b></b>".repeat(60_000)),
        ] {
            assert!(clean(&html).is_none(), "{html:.80}");
        }
        assert!(clean(&"<p><b>a</b>".repeat(3000)).is_some());
    }
}
