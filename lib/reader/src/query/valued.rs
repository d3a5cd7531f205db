//! The fields that take one value, such as a date or an id, where the others take words.

use hushdex_corpus::DocumentId;
use hushdex_corpus::analyzer::{HAS_ATTACHMENT, HAS_UNINDEXED, link_term};
use jiff::Timestamp;
use jiff::tz::TimeZone;

use super::lexer::Valued;
use super::parser::Notes;
use super::{Check, Fact, Member, Node, dates};

pub fn node(
    field: Valued,
    value: &str,
    zone: &dyn Fn() -> TimeZone,
    notes: &mut Notes,
) -> Result<Node, &'static str> {
    use Valued::*;
    notes.uses_age |= field == OlderThan;
    notes.uses_fields |= matches!(field, Date | Before | After | MessageId | Thread);
    Ok(match field {
        Date => dates::node(dates::range(value)?, &zone()),
        Before => dates::node(dates::before(value)?, &zone()),
        After => dates::node(dates::from(value)?, &zone()),
        Has => {
            let keyword = match &*value.to_ascii_lowercase() {
                "attachment" | "attachments" => HAS_ATTACHMENT,
                "unindexed" => HAS_UNINDEXED,
                _ => return Err("write has:attachment or has:unindexed"),
            };
            notes.uses_fields |= keyword == HAS_ATTACHMENT;
            Node::Keyword(keyword.to_owned())
        }
        Id => Node::Fact(Fact::id(value)?),
        Size => Node::Fact(Fact::size(value)?),
        Received => Node::Fact(Fact::received(value, &zone())?),
        OlderThan => Node::Fact(Fact::older_than(value, Timestamp::now(), &zone())?),
        Is if value.eq_ignore_ascii_case("replaced") => Node::Fact(Fact::Replaced),
        Is => return Err("write is:replaced for earlier versions, or try label:"),
        Group if value.is_empty() => return Err("a group's name is missing here"),
        Group => Node::Group(value.to_owned()),
        MessageId => {
            let id = message_id(value).ok_or("a Message-ID is missing here")?;
            Node::All(vec![Node::Keyword(link_term(&id)), Node::Check(Check::MessageId(id))])
        }
        Thread => {
            // Anything else is more likely a slip in a document's id, or another program's number of a thread.
            let by_header =
                message_id(value).filter(|_| value.contains(['@', '<'])).map(Member::MessageId);
            let member = DocumentId::parse(value).map(Member::Document).or(by_header);
            Node::Thread(
                member
                    .ok_or("thread: takes the id that `search --json` shows, or a <Message-ID>")?,
            )
        }
    })
}

fn message_id(value: &str) -> Option<String> {
    Some(value.replace(|c: char| c.is_whitespace() || c == '<' || c == '>', ""))
        .filter(|id| !id.is_empty())
}
