//! The user's `hbase-site.xml`, read as Hadoop reads it.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use roxmltree::{Document, Node, ParsingOptions};

use super::BadSetting;

const NAME: &str = "hbase-site.xml";
const MOST_BYTES: usize = 1 << 20;
const MOST_FILES: usize = 64;
/// The parser recurses for each level.
const MOST_DEPTH: usize = 64;
/// Hadoop's own limit.
const MOST_SUBSTITUTIONS: usize = 20;

#[derive(Default)]
pub struct Site {
    pub path: PathBuf,
    values: BTreeMap<String, String>,
    /// These cannot be set again.
    finals: BTreeSet<String>,
    files: usize,
}

fn flaw(path: &Path, fault: impl ToString) -> BadSetting {
    BadSetting::File { path: path.to_owned(), fault: fault.to_string() }
}

/// A file of settings, certificates or keys.
pub fn read_small(path: &Path) -> Result<Vec<u8>, BadSetting> {
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(MOST_BYTES as u64 + 1).read_to_end(&mut bytes))
        .and_then(|len| match len {
            0..=MOST_BYTES => Ok(bytes),
            _ => Err(io::Error::other("it is larger than the limit of 1 MiB")),
        })
        .map_err(|error| flaw(path, error))
}

impl Site {
    /// The one that HBase's own launcher would use, or else an empty one.
    pub fn of_user() -> Result<Self, BadSetting> {
        let folder = |name| std::env::var_os(name).filter(|it| !it.is_empty()).map(PathBuf::from);
        // A slip in its name must not turn security off.
        if let Some(given) = folder("HBASE_CONF_DIR").filter(|given| !given.is_dir()) {
            return Err(flaw(&given, "HBASE_CONF_DIR names this, but it is no folder"));
        }
        let folder = folder("HBASE_CONF_DIR").or_else(|| Some(folder("HBASE_HOME")?.join("conf")));
        let path = folder.unwrap_or("/etc/hbase/conf".into()).join(NAME);
        let mut site = Self { path: path.clone(), ..Self::default() };
        // One that may be there, behind a folder that cannot be read, must not be passed over.
        if !matches!(path.try_exists(), Ok(false)) {
            site.read(&path)?;
        }
        Ok(site)
    }

    fn read(&mut self, path: &Path) -> Result<(), BadSetting> {
        self.files += 1;
        if self.files > MOST_FILES {
            return Err(flaw(path, "more than 64 files include each other"));
        }
        let text = decode(&read_small(path)?);
        if depth(&text) > MOST_DEPTH {
            return Err(flaw(path, "it is nested more than 64 deep"));
        }
        let options = ParsingOptions { allow_dtd: !text.contains("<!ENTITY"), ..<_>::default() };
        let document = Document::parse_with_options(text.trim_start(), options)
            .map_err(|error| flaw(path, format_args!("it is not sound XML: {error}")))?;
        for node in document.descendants() {
            match (node.tag_name().name(), node.attribute("href")) {
                ("property", _) => self.take(node),
                ("include", Some(href)) => {
                    let other = path.with_file_name(href.trim_start_matches("file:"));
                    let has_fallback = node.children().any(|it| it.has_tag_name("fallback"));
                    if other.exists() || !has_fallback {
                        self.read(&other)?;
                    }
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn take(&mut self, property: Node<'_, '_>) {
        let field = |name| {
            let child = property.children().find(|child| child.has_tag_name(name));
            let text = child.map(|child| {
                child.children().filter(Node::is_text).filter_map(|it| it.text()).collect()
            });
            let text: Option<String> = text.or(property.attribute(name).map(str::to_owned));
            text.unwrap_or_default().trim().to_owned()
        };
        let (name, value) = (field("name"), field("value"));
        if !value.is_empty() && !self.finals.contains(&name) {
            self.finals.extend((field("final") == "true").then(|| name.clone()));
            self.values.insert(name, value);
        }
    }

    /// With `${other.name}`, `${env.NAME}` and `${env.NAME:-default}` filled in.
    pub fn get(&self, name: &str) -> Option<String> {
        let mut value = self.values.get(name)?.clone();
        for _ in 0..MOST_SUBSTITUTIONS {
            let Some((before, rest)) = value.split_once("${") else { break };
            let Some((inner, after)) = rest.split_once('}') else { break };
            let Some(filling) = self.variable(inner) else { break };
            value = format!("{before}{filling}{after}");
        }
        Some(value)
    }

    fn variable(&self, name: &str) -> Option<String> {
        let of_process = |name| std::env::var(name).ok().filter(|value| !value.is_empty());
        match name.strip_prefix("env.") {
            Some(name) => match name.split_once(":-") {
                Some((name, default)) => of_process(name).or(Some(default.to_owned())),
                None => of_process(name),
            },
            None if name == "user.name" => of_process("USER"),
            None if name == "user.home" => of_process("HOME"),
            None => self.values.get(name).cloned(),
        }
    }
}

/// Names and values are ASCII but for paths, so any encoding of single bytes will do as UTF-8.
fn decode(bytes: &[u8]) -> String {
    let wide = |rest: &[u8], unit: fn([u8; 2]) -> u16| {
        String::from_utf16_lossy(&Vec::from_iter(rest.as_chunks().0.iter().copied().map(unit)))
    };
    match bytes {
        [0xff, 0xfe, rest @ ..] => wide(rest, u16::from_le_bytes),
        [0xfe, 0xff, rest @ ..] => wide(rest, u16::from_be_bytes),
        [0xef, 0xbb, 0xbf, rest @ ..] | rest => String::from_utf8_lossy(rest).into_owned(),
    }
}

/// How deep elements lie, without parsing them.
fn depth(text: &str) -> usize {
    let (mut now, mut deepest, mut rest) = (0_usize, 0, text);
    while let Some((_, tag)) = rest.split_once('<') {
        let mut quote = None;
        let is_end = |c| {
            quote = if quote == Some(c) { None } else { quote.or("'\"".contains(c).then_some(c)) };
            c == '>' && quote.is_none()
        };
        let parts = match tag.get(..2) {
            Some("!-") => tag.split_once("-->"),
            Some("![") => tag.split_once("]]>"),
            _ if tag.starts_with('?') => tag.split_once("?>"),
            _ => tag.split_once(is_end),
        };
        let (inside, after) = parts.unwrap_or((tag, ""));
        if inside.starts_with('/') {
            now = now.saturating_sub(1);
        } else if !inside.starts_with(['!', '?']) && !inside.ends_with('/') {
            now += 1;
        }
        (deepest, rest) = (deepest.max(now), after);
    }
    deepest
}
