//! Fetches messages, so that one which cannot be had blocks no other.
//!
//! A request that fails is split, and its parts are tried after the other folders, the newest mail first. Only a
//! message that fails when it is asked for alone counts as failed.

use std::collections::BTreeMap;
use std::thread::sleep;
use std::time::{Duration, Instant};

use hushdex_corpus::MAX_DOCUMENT;

use super::connection::{Fault, SMALL_ANSWER, Word};
use super::listing::Listing;
use super::reply::Value;
use super::session::{Client, Session, fetched};

/// One command asks for so many messages, and so many commands are under way at once.
const PER_COMMAND: usize = 500;
const UNDER_WAY: usize = 4;
/// The pause after a failure grows by this much each time, since the server may be throttling us.
const PAUSE: Duration = Duration::from_millis(10);
const LONGEST_PAUSE: Duration = Duration::from_millis(250);

/// Takes the messages, which it knows by their indexes in the listing.
pub(super) trait Receiver {
    fn receive(&mut self, index: usize, bytes: Vec<u8>);
    fn fail(&mut self, index: usize, reason: String);
    /// Whether no more is to be asked for.
    fn is_full(&self) -> bool;
}

/// The index of each message that is asked for, by its UID. They are all of one folder.
type Request = BTreeMap<u32, usize>;

/// Fetches these messages, whose indexes must ascend. An error says why the server was given up.
pub(super) fn fetch(
    client: &mut Client,
    listing: &Listing,
    wanted: &[usize],
    receiver: &mut dyn Receiver,
) -> Result<(), String> {
    let messages = &listing.messages;
    let by_folder = wanted.chunk_by(|&a, &b| messages[a].folder == messages[b].folder);
    let mut folders = by_folder.map(|all| all.iter().map(|&at| (messages[at].uid, at)).collect());
    let mut parts = Vec::<Request>::new();
    let mut last_success = Instant::now();
    let mut failures = 0;
    while let Some(mut request) =
        folders.next().or_else(|| parts.pop()).filter(|_| !receiver.is_full())
    {
        let before = request.len();
        let outcome = attempt(client, listing, &mut request, receiver);
        if request.len() < before {
            (last_success, failures) = (Instant::now(), 0);
        }
        let reason = match outcome {
            Err(Fault::Final(reason)) => return Err(reason),
            _ if request.is_empty() || receiver.is_full() => continue,
            Err(fault) => fault.to_string(),
            Ok(()) => "the server sent no text for it".to_owned(),
        };
        match request.first_key_value() {
            Some((_, &only)) if before == 1 => receiver.fail(only, reason.clone()),
            _ => parts.extend(split(request)),
        }
        if last_success.elapsed() > client.access.patience {
            return Err(reason);
        }
        failures += 1;
        sleep(LONGEST_PAUSE.min(PAUSE * failures));
    }
    Ok(())
}

/// The first message is the likeliest to be at fault, so it is asked for alone.
fn split(request: Request) -> impl Iterator<Item = Request> {
    let all = Vec::from_iter(request);
    let middle = all.len().div_ceil(2);
    let parts = [0..1, 1..middle, middle..all.len()].into_iter().filter(|part| !part.is_empty());
    parts.map(move |part| all[part].iter().copied().collect())
}

/// Takes out of a request the messages that arrive, and those that are no longer where they were listed.
fn attempt(
    client: &mut Client,
    listing: &Listing,
    request: &mut Request,
    receiver: &mut dyn Receiver,
) -> Result<(), Fault> {
    let first = request.values().next().expect("no request is empty");
    let folder = &listing.folders[listing.messages[*first].folder];
    let obstacle = match client.retrying(|session| session.examine(&folder.raw_name)) {
        Ok(counts) if counts.uid_validity == folder.counts.uid_validity => None,
        Ok(_) => Some("its folder was renumbered meanwhile".to_owned()),
        Err(fault @ Fault::Final(_)) => return Err(fault),
        Err(fault) => Some(format!("its folder cannot be opened: {fault}")),
    };
    if let Some(reason) = obstacle {
        std::mem::take(request)
            .into_values()
            .for_each(|index| receiver.fail(index, reason.clone()));
        return Ok(());
    }
    let outcome = client.once(|session| {
        ask(session, "(UID BODY.PEEK[])", request, receiver, |receiver, index, mut attributes| {
            // Exchange can answer OK with no text, and an archive must not take that for the message.
            let bytes = attributes.take_string("BODY[]").filter(|bytes| !bytes.is_empty());
            bytes.map(|bytes| receiver.receive(index, bytes)).is_some()
        })
    });
    if !request.is_empty()
        && !receiver.is_full()
        && matches!(outcome, Ok(()) | Err(Fault::Refused(_)))
    {
        let mut gone = request.clone();
        if client.once(|session| ask(session, "(UID)", &mut gone, receiver, |_, _, _| true)).is_ok()
        {
            request.retain(|uid, _| !gone.contains_key(uid));
            gone.into_values()
                .for_each(|index| receiver.fail(index, "it was moved or deleted meanwhile".into()));
        }
    }
    outcome
}

/// Asks the open folder for some attributes of each message. One is taken out of the request if `take` says so.
fn ask(
    session: &mut Session,
    attributes: &str,
    request: &mut Request,
    receiver: &mut dyn Receiver,
    mut take: impl FnMut(&mut dyn Receiver, usize, Value) -> bool,
) -> Result<(), Fault> {
    let uids = Vec::from_iter(request.keys().copied());
    let mut commands = uids.chunks(PER_COMMAND.min(session.message_limit()));
    let mut under_way = 0;
    let mut outcome = Ok(());
    // A server that talks without sending a message runs out of room.
    let mut room = MAX_DOCUMENT + SMALL_ANSWER;
    loop {
        while under_way < UNDER_WAY
            && outcome.is_ok()
            && !receiver.is_full()
            && let Some(uids) = commands.next()
        {
            session
                .connection
                .send(&[Word::Plain(&format!("UID FETCH {} {attributes}", set(uids)))])?;
            under_way += 1;
        }
        if under_way == 0 {
            return outcome;
        }
        match session.connection.next(&mut room)?.map(fetched) {
            Ok(Some((uid, attributes))) => {
                if request.get(&uid).is_some_and(|&index| take(receiver, index, attributes)) {
                    request.remove(&uid);
                    room = MAX_DOCUMENT + SMALL_ANSWER;
                }
            }
            Ok(None) => {}
            Err(ending) => {
                under_way -= 1;
                outcome = outcome.and(ending);
            }
        }
    }
}

/// Ascending UIDs as IMAP writes them, such as `1:3,7`.
fn set(uids: &[u32]) -> String {
    let range = |run: &[u32]| match run {
        [first, .., last] => format!("{first}:{last}"),
        _ => run[0].to_string(),
    };
    Vec::from_iter(uids.chunk_by(|a, b| b - a == 1).map(range)).join(",")
}
