//! Who wrote a message to whom, about what, and when.

use std::collections::HashSet;

use hushdex_extraction::Header;
use hushdex_extraction::text::CodePage;
use mail_parser::{Address, Message as Mail, MessageParser};

use super::{Message, Properties, id};

/// Seconds from 1601, where Windows's times start, to 1970.
const UNIX_EPOCH: i64 = 11_644_473_600;
const TICKS_A_SECOND: i64 = 10_000_000;

/// A name and an SMTP address, of which either may be missing.
type Mailbox = (Option<String>, Option<String>);

/// The headers that the message has, and its date in seconds since 1970.
pub fn of(message: &Message<'_>, page: CodePage) -> (Vec<(Header, String)>, Option<i64>) {
    let own = &message.properties;
    // Exchange's own addresses are not SMTP's, which the headers of received mail still have.
    let received = own.text(id::INTERNET_HEADERS, page).unwrap_or_default();
    let received = received.lines().skip_while(|line| !line.contains(':'));
    let received = received.collect::<Vec<_>>().join("\n") + "\n\n";
    let received = MessageParser::new().parse_headers(&received);
    let received = received.as_ref().filter(|headers| !headers.parts.is_empty());

    let recipients = |kind: i64, shown_as: u16| {
        let rows = message.recipients.iter().filter(|row| recipient_kind(row) == kind);
        let listed: Vec<_> = rows.map(|row| mailbox(row, id::RECIPIENT, page)).collect();
        if listed.is_empty() { vec![(own.text(shown_as, page), None)] } else { listed }
    };
    let originators = message.recipients.iter().filter(|row| recipient_kind(row) == 0);
    let senders = [id::AUTHOR, id::SENDER].map(|party| mailbox(own, party, page)).into_iter();
    let senders = senders.chain(originators.map(|row| mailbox(row, id::RECIPIENT, page)));
    let subject =
        own.first_text(&[id::SUBJECT, id::NORMALIZED_SUBJECT, id::CONVERSATION_TOPIC], page);
    let ids = |id, field: &'static str| {
        let as_received = || Some(received?.header_raw(field)?.trim().to_owned());
        own.text(id, page).or_else(as_received).unwrap_or_default()
    };
    let mut headers = vec![
        (Header::From, list(senders.collect(), received.and_then(Mail::from))),
        (Header::To, list(recipients(1, id::DISPLAY_TO), received.and_then(Mail::to))),
        (Header::Cc, list(recipients(2, id::DISPLAY_CC), received.and_then(Mail::cc))),
        (Header::Bcc, list(recipients(3, id::DISPLAY_BCC), received.and_then(Mail::bcc))),
        (
            Header::Subject,
            subject.unwrap_or_else(|| received.and_then(Mail::subject).unwrap_or_default().into()),
        ),
        (Header::MessageId, ids(id::MESSAGE_ID, "Message-ID")),
        (Header::References, ids(id::IN_REPLY_TO, "In-Reply-To")),
        (Header::References, ids(id::REFERENCES, "References")),
    ];
    headers.retain(|(_, text)| !text.is_empty());

    let time = |id| Some(own.number(id).filter(|&ticks| ticks > 0)? / TICKS_A_SECOND - UNIX_EPOCH);
    let date = time(id::SUBMIT_TIME)
        .or_else(|| {
            received
                .and_then(Mail::date)
                .filter(|date| date.is_valid())
                .map(|date| date.to_timestamp())
        })
        .or_else(|| time(id::DELIVERY_TIME))
        .or_else(|| time(id::CREATION_TIME));
    (headers, date)
}

/// A time in seconds since 1970, as properties hold it.
pub fn ticks(seconds: i64) -> i64 {
    seconds.saturating_add(UNIX_EPOCH).saturating_mul(TICKS_A_SECOND)
}

/// 0 for the originator, 1 for To, 2 for Cc, 3 for Bcc. The high bits are flags.
fn recipient_kind(row: &Properties<'_>) -> i64 {
    row.number(id::RECIPIENT_TYPE).map_or(1, |kind| kind & 3)
}

fn mailbox(properties: &Properties<'_>, (name, addresses): id::Party, page: CodePage) -> Mailbox {
    let is_exchange = |text: &str| text.starts_with('/') || text.starts_with("EX:");
    let mut addresses = addresses.into_iter().filter_map(|id| properties.text(id, page));
    let address = addresses.find(|text| text.contains('@') && !is_exchange(text));
    (properties.text(name, page), address.map(|text| text.trim_start_matches("SMTP:").into()))
}

/// The mailboxes as a header would list them, without those that add nothing.
fn list(mut mailboxes: Vec<Mailbox>, received: Option<&Address<'_>>) -> String {
    let received = received.into_iter().flat_map(Address::iter);
    mailboxes
        .extend(received.map(|one| (one.name().map(Into::into), one.address().map(Into::into))));
    // A bare name adds nothing to the same name with an address.
    mailboxes.sort_by_key(|(_, address)| address.is_none());
    let (mut seen, mut entries) = (HashSet::new(), Vec::new());
    for (name, address) in mailboxes {
        let parts = [&name, &address].into_iter().flatten();
        if parts.filter(|part| seen.insert(part.to_lowercase())).count() == 0 {
            continue;
        }
        entries.extend(match (name, address) {
            (Some(name), Some(address)) if name != address => Some(format!("{name} <{address}>")),
            (name, address) => name.or(address),
        });
    }
    entries.join(", ")
}
