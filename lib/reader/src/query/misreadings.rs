//! Words that someone meant as syntax, and that hushdex would take for text.
//!
//! Such a query would quietly mean something else, and under `NOT` it would match nearly everything. So
//! each is an error that says what to write. Text that people paste must still be searched.

use hushdex_corpus::analyzer::Field;

use super::lexer::VALUED;

/// Other mail programs have these fields, and hushdex has that.
const OTHER_NAMES: [(&[&str], &str); 16] = [
    (&["body", "text", "content", "contents", "deliveredto", "reply-to"], "the word alone"),
    (&["since", "newer", "newer_than"], "after:"),
    (&["until"], "before:"),
    (&["older", "older_than"], "older-than:"),
    (&["larger", "smaller", "bigger"], "size:"),
    (&["rfc822msgid", "msgid", "message-id", "messageid"], "mid:"),
    (&["conversation"], "thread:"),
    (&["tag", "category"], "label:"),
    (&["in", "path", "mailbox", "maildir"], "folder:"),
    (&["attachment", "file", "name", "ext", "filetype"], "filename:"),
    (&["sender", "author"], "from:"),
    (&["recipient", "recipients"], "to:"),
    (&["title", "subj"], "subject:"),
    (&["year", "on", "sent"], "date:"),
    (&["hasattachment", "hasattachments"], "has:attachment"),
    (&["custodian", "owner", "user"], "group:"),
];
/// The marks of replies, and the starts of URLs that have no `//`.
const NO_FIELDS: [&str; 16] = [
    "re",
    "fw",
    "fwd",
    "aw",
    "wg",
    "sv",
    "tr",
    "mailto",
    "tel",
    "sms",
    "sip",
    "urn",
    "news",
    "doi",
    "cid",
    "localhost",
];
const AS_TEXT: &str = "or put it in quotation marks to search for it as text";

/// Fails if `word`, which is none of our fields or operators, looks like syntax. `after` follows it, and
/// `follows_quote` says whether a closing quotation mark touches it.
pub fn refuse(word: &str, after: &str, follows_quote: bool) -> Result<(), String> {
    let advice = unknown_field(word, after).or_else(|| other_syntax(word, after, follows_quote));
    advice.map_or(Ok(()), |advice| Err(format!("{advice}, {AS_TEXT}")))
}

/// As [`refuse`], for a word under `NOT`. Nobody pastes text there, and a slip would exclude nothing.
pub fn refuse_excluded(word: &str) -> Result<(), String> {
    let as_field = word.replacen(['<', '>', '='], ":", 1);
    let advice = unknown_field(&as_field, "value").or_else(|| {
        let (start, _) = word.split_once('?').filter(|_| word.ends_with('?'))?;
        Some(no_wildcard(start))
    });
    advice.map_or(Ok(()), |advice| Err(format!("{advice}, {AS_TEXT}")))
}

fn no_wildcard(start: &str) -> String {
    format!("hushdex has no ? wildcard; write {start}* for the words that begin so")
}

fn unknown_field(word: &str, after: &str) -> Option<String> {
    let (name, value) = word.split_once(':')?;
    let name = name.to_lowercase();
    let is_name = name.starts_with(char::is_alphabetic)
        && name.chars().all(|c| c.is_alphanumeric() || matches!(c, '-' | '_'));
    let has_value =
        !value.is_empty() || after.starts_with(|c: char| !c.is_whitespace() && c != ')');
    let is_time = name.ends_with(char::is_numeric) && value.starts_with(char::is_numeric);
    let is_path = value.starts_with("//")
        || value.starts_with([':', '\\'])
        || (name.len() == 1 && value.starts_with('/'));
    let is_text = !is_name || !has_value || is_time || is_path || NO_FIELDS.contains(&&*name);
    (!is_text).then(|| format!("there is no field {name}:; try {}", nearest_field(&name)))
}

fn nearest_field(name: &str) -> String {
    let others =
        OTHER_NAMES.iter().flat_map(|(names, ours)| names.iter().map(|name| (*name, *ours)));
    let worded = field_names().map(|ours| (ours, format!("{ours}:")));
    let all = worded.chain(others.map(|(name, ours)| (name, ours.to_owned())));
    let nearest = all.min_by_key(|(known, _)| strsim::osa_distance(name, known));
    nearest.expect("there are fields").1
}

fn field_names() -> impl Iterator<Item = &'static str> {
    let of_words = Field::ALL.iter().map(|field| field.prefix().trim_end_matches(':'));
    of_words.chain(VALUED.iter().map(|(name, _)| *name))
}

fn other_syntax(word: &str, after: &str, follows_quote: bool) -> Option<String> {
    let is_letters = |text: &str| !text.is_empty() && text.chars().all(char::is_alphabetic);
    let is_number = |text: &str| text.chars().all(|c| c.is_ascii_digit() || c == '.');
    let before_number = |mark| word.split_once(mark).filter(|(_, rest)| is_number(rest));
    let comparison = word.split_once(['<', '>', '=']).map(|(name, _)| name.to_lowercase());
    Some(if is_proximity(word, after) || (follows_quote && word.starts_with('~')) {
        "write NEAR/5 between words that are at most five apart: in capitals, and with any number from 1".into()
    } else if let Some(start) = word.strip_suffix('!').filter(|start| is_letters(start)) {
        format!("write {start}* for the words that begin so, or {start} for the word itself")
    } else if let Some((start, _)) = word
        .split_once('?')
        .filter(|(start, end)| is_letters(start) && is_letters(&end.replace('?', "")))
    {
        no_wildcard(start)
    } else if let Some((start, _)) =
        before_number('~').or(before_number('^')).filter(|(start, _)| is_letters(start))
    {
        format!("hushdex has no similar spellings and no weights; write {start} or {start}*")
    } else if word.strip_prefix('!').is_some_and(|rest| !rest.starts_with('!')) && !follows_quote
        || matches!(word, "ANDNOT" | "EXCEPT")
    {
        "to leave something out, write NOT before it".into()
    } else if word == "XOR" || word.split('|').nth(1).is_some() && !word.contains("://") {
        "write OR between alternatives".into()
    } else if word.strip_prefix('{').is_some_and(|rest| rest.starts_with(char::is_alphabetic)) {
        "write OR between alternatives, and ( ) around them".into()
    } else if let Some(name) = comparison.filter(|name| field_names().any(|ours| ours == name)) {
        format!("a field takes a colon, as in {name}:, and dates take before: and after:")
    } else {
        return None;
    })
}

/// As dtSearch, Lexis, Westlaw, Xapian and Google write it.
fn is_proximity(word: &str, after: &str) -> bool {
    let Some((name, distance)) = word.split_once('/') else {
        return matches!(word, "NEAR" | "ADJ") || (word == "AROUND" && after.starts_with('('));
    };
    let names = ["", "w", "n", "pre", "near", "onear", "adj", "within"];
    let is_distance = distance.parse::<u32>().is_ok() || matches!(distance, "s" | "p" | "S" | "P");
    names.iter().any(|known| name.eq_ignore_ascii_case(known)) && is_distance
}
