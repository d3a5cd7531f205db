//! Legal holds: places and releases them, and says which documents they keep.

use hushdex_corpus::Name;
use hushdex_indexer::removal;
use hushdex_reader::owner::{self, Owner, Tombstones};
use hushdex_reader::{Query, Reader, Summary};
use hushdex_server::{Server, update};
use jiff::Timestamp;
use jiff::fmt::temporal::{DateTimeParser, DateTimePrinter};
use jiff::tz::TimeZone;

use crate::plan::{Item, Ledger, Plan};
use crate::session::Change;
use crate::{Collection, Error, ReadError, Result, ledger};

/// A hold, as [`Collection::holds`] lists it.
#[derive(Debug)]
#[non_exhaustive]
pub struct Hold {
    /// The name under which it was placed.
    pub name: String,
    /// Its query, as that was typed.
    pub query: String,
    /// The time zone in which its query's days begin, on every machine.
    pub zone: String,
    /// When it was placed, in seconds since 1970.
    pub placed: i64,
    /// How many documents it keeps now.
    pub documents: u64,
}

/// A document that a command would have removed, and that stays.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub struct Spared {
    /// The name that it had when the command began.
    pub name: Name,
    /// The names of the holds that keep it.
    pub holds: Vec<String>,
}

impl Spared {
    /// The documents that holds have kept a plan from destroying, sorted.
    pub(crate) fn by(plan: &Plan, ledger: &Ledger) -> Vec<Self> {
        let spared = |(index, holds): &(usize, Vec<String>)| Self {
            name: ledger.items[*index].name.clone(),
            holds: holds.clone(),
        };
        let mut all = Vec::from_iter(plan.held.iter().map(spared));
        all.sort();
        all
    }
}

impl Collection {
    /// Places a hold, and returns how many documents match its query now. Until the hold is released, nothing
    /// removes a document that has matched at any time since, whether it was there already or arrives later.
    ///
    /// ```no_run
    /// # let collection = hushdex_client::Collection::of_this_machine();
    /// collection.hold("pipeline-suit", "pipeline received:2024..")?;
    /// assert_eq!(collection.holds()?[0].name, "pipeline-suit");
    /// collection.release_hold("pipeline-suit")?;
    /// # Ok::<_, hushdex_client::Error>(())
    /// ```
    pub fn hold(&self, name: &str, query: &str) -> Result<u64> {
        let zone = name_of(&TimeZone::system());
        let parsed =
            parse(query, &zone).map_err(|problem| Error::UnfitHold(problem.to_string()))?;
        confirm_clear(&parsed)?;
        if parsed.uses_age() {
            let problem =
                "the matches of older-than: change by the day; name the days with received:";
            return Err(Error::UnfitHold(problem.to_owned()));
        }
        self.change(|Change { writer, master, mut owner }| {
            // To put another query under a name could free documents unnoticed.
            if owner.holds().contains_key(name) {
                return Err(Error::HoldExists(name.to_owned()));
            }
            owner.reader(master)?.can_match(&parsed)?;
            let count =
                self.with_nearest(master, |server| Ok(owner.reader(server)?.count(&parsed)?))?;
            owner.place_hold(name, query, zone)?;
            update::commit(master, writer, removal(owner, master, [])?)?;
            Ok(count as u64)
        })
    }

    /// Releases a hold. This removes no document, but the next command that was kept from doing so will.
    pub fn release_hold(&self, name: &str) -> Result<()> {
        self.change(|Change { writer, master, mut owner }| {
            if !owner.release_hold(name) {
                return Err(Error::UnknownHold(name.to_owned()));
            }
            Ok(update::commit(master, writer, removal(owner, master, [])?).map(drop)?)
        })
    }

    /// Lists the holds, by name.
    pub fn holds(&self) -> Result<Vec<Hold>> {
        self.read_as_owner(|store, owner| {
            if owner.holds().is_empty() {
                return Ok(Vec::new());
            }
            let tombstones = owner.tombstones(store, None)?;
            let counts = self.with_nearest(store, |server| {
                count_held(&owner, &owner.reader(server)?, &tombstones)
            })?;
            let mut holds = Vec::new();
            for ((name, hold), documents) in owner.holds().clone().into_iter().zip(counts) {
                holds.push(Hold {
                    name,
                    query: hold.query,
                    zone: hold.zone,
                    placed: hold.placed,
                    documents,
                });
            }
            Ok(holds)
        })
    }

    /// The names of the holds that keep each of these documents.
    pub(crate) fn holds_on(
        &self,
        owner: &Owner,
        store: &dyn Server,
        tombstones: &Tombstones,
        summaries: &[Summary],
    ) -> Result<Vec<Vec<String>>> {
        if owner.holds().is_empty() || summaries.is_empty() {
            return Ok(vec![Vec::new(); summaries.len()]);
        }
        self.with_nearest(store, |server| {
            holds_on(owner, &owner.reader(server)?, tombstones, summaries)
        })
    }

    /// Answers the planner's question about some items of a ledger.
    pub(crate) fn holds_on_items(
        &self,
        owner: &Owner,
        store: &dyn Server,
        ledger: &Ledger,
        indexes: Vec<usize>,
    ) -> Result<Vec<(usize, Vec<String>)>> {
        let items: Vec<&Item> = indexes.iter().map(|&index| &ledger.items[index]).collect();
        let holds = self.with_nearest(store, |server| {
            let summaries =
                ledger::summaries(owner, server, &ledger::find(owner, server, &items)?)?;
            holds_on(owner, &owner.reader(server)?, &ledger.tombstones, &summaries)
        })?;
        Ok(indexes.into_iter().zip(holds).collect())
    }
}

/// A search can only hint that a query may be misread. A query that erases or holds must leave no such doubt.
pub(crate) fn confirm_clear(query: &Query) -> Result<()> {
    query.hints().into_iter().next().map_or(Ok(()), |hint| Err(Error::UnclearQuery(hint)))
}

/// The names of the holds that keep each of these documents: those that it matches, or is pinned under.
pub(crate) fn holds_on(
    owner: &Owner,
    reader: &Reader<'_>,
    tombstones: &Tombstones,
    summaries: &[Summary],
) -> Result<Vec<Vec<String>>> {
    if owner.holds().is_empty() {
        return Ok(vec![Vec::new(); summaries.len()]);
    }
    let queries = queries(owner, reader)?;
    let matches = reader.match_documents(&Vec::from_iter(&queries), summaries)?;
    let names = |(summary, matches): (&Summary, Vec<bool>)| {
        let holds = owner.holds().iter().zip(matches);
        let keeping = holds.filter(|&((_, hold), matches)| {
            matches || tombstones.is_pinned(hold, summary.accession.id)
        });
        keeping.map(|((name, _), _)| name.clone()).collect()
    };
    Ok(summaries.iter().zip(matches).map(names).collect())
}

/// The query of each hold. Fails if the collection cannot answer one of them.
fn queries(owner: &Owner, reader: &Reader<'_>) -> Result<Vec<Query>> {
    let query = |(name, hold): (&String, &owner::Hold)| {
        let answerable =
            parse(&hold.query, &hold.zone).and_then(|query| match reader.can_match(&query) {
                Ok(()) => Ok(query),
                Err(error) => Err(error.into()),
            });
        answerable.map_err(|problem| Error::HoldFailed {
            name: name.clone(),
            problem: problem.to_string(),
        })
    };
    owner.holds().iter().map(query).collect()
}

fn count_held(owner: &Owner, reader: &Reader<'_>, tombstones: &Tombstones) -> Result<Vec<u64>> {
    let matches = queries(owner, reader)?
        .iter()
        .map(|query| reader.search_as_stored(query))
        .collect::<Result<Vec<_>, _>>()?;
    let mut counts = vec![0; matches.len()];
    reader.each_batch_of(&reader.search(&Query::parse("*")?)?, |summaries| {
        for ((hold, matches), count) in owner.holds().values().zip(&matches).zip(&mut counts) {
            let is_held = |it: &&Summary| {
                matches.contains(it.hit) || tombstones.is_pinned(hold, it.accession.id)
            };
            *count += summaries.iter().filter(is_held).count() as u64;
        }
        Ok::<_, ReadError>(())
    })?;
    Ok(counts)
}

fn parse(query: &str, zone: &str) -> Result<Query, Box<dyn std::error::Error>> {
    Ok(Query::parse_in(query, &DateTimeParser::new().parse_time_zone(zone)?)?)
}

/// A zone that has no name is known by its present offset.
fn name_of(zone: &TimeZone) -> String {
    let printer = DateTimePrinter::new();
    let fixed = || printer.time_zone_to_string(&TimeZone::fixed(zone.to_offset(Timestamp::now())));
    let named = printer.time_zone_to_string(zone).ok().filter(|_| !zone.is_unknown());
    named.unwrap_or_else(|| fixed().expect("an offset can be printed"))
}
