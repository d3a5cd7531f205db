use hushdex_corpus::analyzer::Field;

use super::misreadings;

/// Where a query is wrong, and how.
pub type Fault = (usize, String);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Lexeme<'a> {
    Open,
    Close,
    And,
    Or,
    Not,
    /// `NEAR/5`, with its distance.
    Near(usize),
    Field(Field),
    /// A field that takes one value, not words.
    Valued(Valued, &'a str),
    Word(&'a str),
    /// Without its `*`.
    Prefix(&'a str),
    Quoted(&'a str),
    End,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Valued {
    Date,
    Before,
    After,
    Has,
    Group,
    Id,
    Received,
    OlderThan,
    Is,
    MessageId,
    Thread,
    Size,
}

pub const VALUED: [(&str, Valued); 12] = [
    ("date", Valued::Date),
    ("before", Valued::Before),
    ("after", Valued::After),
    ("has", Valued::Has),
    ("group", Valued::Group),
    ("id", Valued::Id),
    ("received", Valued::Received),
    ("older-than", Valued::OlderThan),
    ("is", Valued::Is),
    ("mid", Valued::MessageId),
    ("thread", Valued::Thread),
    ("size", Valued::Size),
];
const QUOTES: [char; 4] = ['"', '“', '”', '„'];

/// Each lexeme and its offset. The last is `End`.
pub fn lex(text: &str) -> Result<Vec<(usize, Lexeme<'_>)>, Fault> {
    let (mut lexemes, mut rest) = (Vec::new(), text.trim_start());
    while let Some(first) = rest.chars().next() {
        let at = text.len() - rest.len();
        let (lexeme, after) = match first {
            '(' => (Lexeme::Open, &rest[1..]),
            ')' => (Lexeme::Close, &rest[1..]),
            _ if QUOTES.contains(&first) => {
                let closed = rest[first.len_utf8()..].split_once(QUOTES);
                let (inside, after) =
                    closed.ok_or((at, "this quotation mark is never closed".to_owned()))?;
                (Lexeme::Quoted(inside), after)
            }
            _ => word(rest, text[..at].ends_with(QUOTES)).map_err(|problem| (at, problem))?,
        };
        lexemes.push((at, lexeme));
        rest = after.trim_start();
    }
    lexemes.push((text.len(), Lexeme::End));
    Ok(lexemes)
}

/// Also returns what follows it.
fn word(rest: &str, follows_quote: bool) -> Result<(Lexeme<'_>, &str), String> {
    let ends = |c: char| c.is_whitespace() || c == '(' || c == ')' || QUOTES.contains(&c);
    let (word, after) = rest.split_at(rest.find(ends).unwrap_or(rest.len()));
    if let Some((name, value)) = word.split_once(':') {
        let name = name.to_ascii_lowercase();
        if let Some(&field) =
            Field::ALL.iter().find(|field| field.prefix().strip_suffix(':') == Some(&name))
        {
            return Ok((Lexeme::Field(field), &rest[name.len() + 1..]));
        } else if let Some(&(_, field)) = VALUED.iter().find(|(known, _)| *known == name) {
            let quoted = after.strip_prefix(QUOTES).and_then(|rest| rest.split_once(QUOTES));
            let (value, after) = quoted.filter(|_| value.is_empty()).unwrap_or((value, after));
            // A Message-ID may have parentheses within its brackets.
            let bracketed = &rest[name.len() + 1..];
            let end = bracketed.find('>').filter(|_| bracketed.starts_with('<'));
            let (value, after) = end.map_or((value, after), |end| bracketed.split_at(end + 1));
            // Pasted text has such words before a colon, as in "the answer is: no".
            use Valued::{Id, Is, MessageId, Received, Size, Thread};
            let is_prose =
                value.is_empty() && matches!(field, Id | Received | Is | MessageId | Thread | Size);
            if !is_prose {
                return Ok((Lexeme::Valued(field, value), after));
            }
        }
    }
    if let Some(distance @ 1..) = word.strip_prefix("NEAR/").and_then(|number| number.parse().ok())
    {
        return Ok((Lexeme::Near(distance), after));
    }
    misreadings::refuse(word, after, follows_quote)?;
    let negated = word.strip_prefix('-').map(|rest| if rest.is_empty() { after } else { rest });
    let lexeme = match word {
        "AND" => Lexeme::And,
        "OR" => Lexeme::Or,
        "NOT" => Lexeme::Not,
        _ if negated.is_some_and(|rest| {
            rest.starts_with(|c: char| c.is_alphabetic() || c == '"' || c == '(')
        }) =>
        {
            return Err("to leave something out, write NOT before it".to_owned());
        }
        _ if word.len() > 1 && word.contains('*') => match word.strip_suffix('*') {
            Some(start) if !start.contains('*') => Lexeme::Prefix(start),
            _ => return Err("a * can stand only at the end of a word".to_owned()),
        },
        _ => Lexeme::Word(word),
    };
    Ok((lexeme, after))
}
