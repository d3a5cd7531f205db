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
pub type Mailbox = (Option<String>, Option<String>);

/// What a message's header says. A text that it lacks is empty.
pub struct Envelope {
    /// The author, and then whoever sent it for them.
    pub from: Vec<Mailbox>,
    pub to: Vec<Mailbox>,
    pub cc: Vec<Mailbox>,
    pub bcc: Vec<Mailbox>,
    pub subject: String,
    pub message_id: String,
    pub in_reply_to: String,
    pub references: String,
    /// In seconds since 1970.
    pub date: Option<i64>,
}

impl Envelope {
    pub fn of(message: &Message<'_>, page: CodePage) -> Self {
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
        let subject = subject.as_deref().or_else(|| received?.subject()).unwrap_or_default();
        // In a PST, two characters may come first that give the length of a prefix such as "RE: ".
        let marks = if subject.starts_with('\x01') { 2 } else { 0 };
        let ids = |id, field: &'static str| {
            let as_received = || Some(received?.header_raw(field)?.trim().to_owned());
            own.text(id, page).or_else(as_received).unwrap_or_default()
        };
        let written = received.and_then(Mail::date).filter(|date| date.is_valid());
        Self {
            from: distinct(senders.collect(), received.and_then(Mail::from)),
            to: distinct(recipients(1, id::DISPLAY_TO), received.and_then(Mail::to)),
            cc: distinct(recipients(2, id::DISPLAY_CC), received.and_then(Mail::cc)),
            bcc: distinct(recipients(3, id::DISPLAY_BCC), received.and_then(Mail::bcc)),
            subject: subject.chars().skip(marks).collect(),
            message_id: ids(id::MESSAGE_ID, "Message-ID"),
            in_reply_to: ids(id::IN_REPLY_TO, "In-Reply-To"),
            references: ids(id::REFERENCES, "References"),
            date: seconds(own, id::SUBMIT_TIME)
                .or(written.map(|date| date.to_timestamp()))
                .or(seconds(own, id::DELIVERY_TIME))
                .or(seconds(own, id::CREATION_TIME)),
        }
    }

    /// The fields that the message has, as a reader sees them.
    pub fn texts(&self) -> impl Iterator<Item = (Header, String)> {
        let all = [
            (Header::From, listed(&self.from)),
            (Header::To, listed(&self.to)),
            (Header::Cc, listed(&self.cc)),
            (Header::Bcc, listed(&self.bcc)),
            (Header::Subject, self.subject.clone()),
            (Header::MessageId, self.message_id.clone()),
            (Header::References, self.in_reply_to.clone()),
            (Header::References, self.references.clone()),
        ];
        all.into_iter().filter(|(_, text)| !text.is_empty())
    }
}

/// A property that is a time, in seconds since 1970. Outlook writes the year 4501 for "none".
pub fn seconds(properties: &Properties<'_>, id: u16) -> Option<i64> {
    const YEAR_4500: i64 = 79_839_216_000;
    let ticks = properties.number(id).filter(|&ticks| ticks > 0)?;
    Some(ticks / TICKS_A_SECOND - UNIX_EPOCH).filter(|&seconds| seconds < YEAR_4500)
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

/// These mailboxes and those of a received header, without those that add nothing.
fn distinct(mut mailboxes: Vec<Mailbox>, received: Option<&Address<'_>>) -> Vec<Mailbox> {
    let received = received.into_iter().flat_map(Address::iter);
    mailboxes
        .extend(received.map(|one| (one.name().map(Into::into), one.address().map(Into::into))));
    // A bare name adds nothing to the same name with an address.
    mailboxes.sort_by_key(|(_, address)| address.is_none());
    let mut seen = HashSet::new();
    mailboxes.retain(|(name, address)| {
        [name, address]
            .into_iter()
            .flatten()
            .filter(|part| seen.insert(part.to_lowercase()))
            .count()
            > 0
    });
    mailboxes
}

fn listed(mailboxes: &[Mailbox]) -> String {
    let shown = |mailbox: &Mailbox| match mailbox.clone() {
        (Some(name), Some(address)) if name != address => Some(format!("{name} <{address}>")),
        (name, address) => name.or(address),
    };
    Vec::from_iter(mailboxes.iter().filter_map(shown)).join(", ")
}
