//! Gets, puts and deletes of many rows. Each server gets one call, and all work at the same time.

use std::collections::BTreeMap;
use std::sync::atomic::Ordering::Relaxed;

use prost::Message;
use prost::bytes::Bytes;

use crate::connection::{Connection, Service};
use crate::remedy::{Remedy, THROTTLED};
use crate::{Cell, Client, Error, Get, Mutation, Region, Result, asked, limits, proto};

/// One call has at most this many actions, and stops taking more at this size.
const CALL_ACTIONS: usize = 2000;
const CALL_BYTES: usize = 4 << 20;

/// The fate of a conditional write.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Swap {
    Done,
    Refused,
    /// Refused now, but an earlier attempt lost its reply and may have been what changed the cell.
    Unknown,
}

impl Client {
    /// The cells of each get.
    pub fn get(&self, table: &str, gets: Vec<Get>) -> Result<Vec<Vec<Cell>>> {
        self.get_at_most(table, gets, usize::MAX)
    }

    /// As [`Self::get`], for cells that have at most `bytes` in all.
    pub fn get_at_most(&self, table: &str, gets: Vec<Get>, bytes: usize) -> Result<Vec<Vec<Cell>>> {
        let limit = bytes.saturating_add(limits::SPARE_BYTES).min(limits::READ_BYTES);
        let action = |(Get(get), index)| proto::Action { index, mutation: None, get: Some(get) };
        self.run(table, gets.into_iter().zip(0..).map(action).collect(), limit, || Ok(true))
    }

    /// In no particular order.
    pub fn mutate(&self, table: &str, mutations: Vec<Mutation>) -> Result<()> {
        self.mutate_while(table, mutations, || Ok(true))
    }

    /// As [`Self::mutate`], but asks before each call and each retry whether the rest is still wanted.
    pub fn mutate_while(
        &self,
        table: &str,
        mutations: Vec<Mutation>,
        is_wanted: impl Fn() -> Result<bool>,
    ) -> Result<()> {
        let action =
            |(Mutation(row), index)| proto::Action { index, mutation: Some(row), get: None };
        self.run(table, mutations.into_iter().zip(0..).map(action).collect(), 0, is_wanted)
            .map(drop)
    }

    /// Applies `mutation` if a column of its row has the value `expected`; empty means absent.
    pub fn swap(
        &self,
        table: &str,
        (family, qualifier): (&'static [u8], Bytes),
        expected: Bytes,
        Mutation(mutation): Mutation,
    ) -> Result<Swap> {
        let comparator =
            proto::BinaryComparator { comparable: proto::Comparable { value: expected } };
        let condition = proto::Condition {
            row: mutation.row.clone(),
            family: Bytes::from_static(family),
            qualifier,
            comparison: proto::EQUAL,
            comparator: proto::Named::filter("BinaryComparator", &comparator),
        };
        let mut request = proto::MutateRequest { region: Default::default(), mutation, condition };
        let mut is_in_doubt = false;
        self.patience(Some(table)).persist(|| {
            let regions = self.known_regions(table)?;
            let region = &regions[Region::find(&regions, &request.mutation.row)];
            request.region = region.specifier();
            let (response, _) = self
                .call((&region.server, Service::Client), "Mutate", &request)
                .inspect_err(|error| is_in_doubt |= error.remedy() != Remedy::Repeat)?;
            Ok(match response {
                proto::MutateResponse { processed: true } => Swap::Done,
                _ if is_in_doubt => Swap::Unknown,
                _ => Swap::Refused,
            })
        })
    }

    fn run(
        &self,
        table: &str,
        mut waiting: Vec<proto::Action>,
        limit: usize,
        is_wanted: impl Fn() -> Result<bool>,
    ) -> Result<Vec<Vec<Cell>>> {
        let mut results = Results { rows: vec![None; waiting.len()], bytes: 0, limit };
        let mut patience = self.patience(Some(table));
        // Rounds take from the end, so that what is left need not move.
        waiting.reverse();
        while !waiting.is_empty() {
            let start = waiting.len().saturating_sub(8 * CALL_ACTIONS);
            // Finding the regions can take long, so it comes before the question.
            let outcome = match self.known_regions(table) {
                Ok(_) if !is_wanted()? => break,
                regions => regions.and_then(|it| self.round(&it, &waiting[start..], &mut results)),
            };
            let (before, mut tried) = (waiting.len(), waiting.split_off(start));
            tried.retain(|action| results.rows[action.index as usize].is_none());
            waiting.append(&mut tried);
            let done = before - waiting.len();
            if done > 0 {
                patience = self.patience(Some(table));
            }
            self.resize_calls(done, waiting.len(), outcome.as_ref().err());
            match outcome {
                Err(error) if error.is("MultiActionResultTooLarge") && done > 0 => {}
                Err(error) => patience.wait(error)?,
                Ok(()) => {}
            }
        }
        Ok(results.rows.into_iter().flatten().collect())
    }

    fn call_actions(&self) -> usize {
        CALL_ACTIONS >> self.halvings.load(Relaxed)
    }

    /// Up to release 2.5, a quota weighs a call whole, and never admits one that is over its limit.
    fn resize_calls(&self, done: usize, left: usize, failure: Option<&Error>) {
        let size = match failure {
            Some(error) if error.is(THROTTLED) && done == 0 => self.call_actions().min(left) / 2,
            None if done >= self.call_actions() => self.call_actions() * 2 + 1,
            _ => return,
        };
        let halvings = (0..).find(|halvings| CALL_ACTIONS >> halvings <= size.max(1));
        self.halvings.store(halvings.unwrap_or_default(), Relaxed);
    }

    /// Sends each server one call, with as many of `actions` as fit. Returns the worst failure.
    fn round(
        &self,
        regions: &[Region],
        actions: &[proto::Action],
        results: &mut Results,
    ) -> Result<()> {
        let most = self.call_actions();
        let mut calls = BTreeMap::<&str, Call>::new();
        for action in actions.iter().rev() {
            let row = action
                .get
                .as_ref()
                .map(|get| &get.row)
                .or(action.mutation.as_ref().map(|of| &of.row));
            let region = Region::find(regions, row.expect("an action is a get or a mutation"));
            calls.entry(&regions[region].server).or_default().offer(region, action, most);
        }
        let send = |(server, call): (&str, Call)| {
            let region = |(at, actions): (usize, _)| proto::RegionAction {
                region: regions[at].specifier(),
                actions,
            };
            let request =
                proto::MultiRequest { regions: call.regions.into_iter().map(region).collect() };
            self.send(self.timeout(), (server, Service::Client), "Multi", &request)
        };
        let sent: Vec<_> = calls.into_iter().map(send).collect();
        let outcomes = sent.into_iter().map(|connection| {
            self.receive(connection?, |from, response, cells| {
                results.collect(from, (response, cells), actions)
            })
        });
        outcomes.filter_map(Result::err).min_by_key(Error::remedy).map_or(Ok(()), Err)
    }
}

/// What has arrived for each action.
struct Results {
    rows: Vec<Option<Vec<Cell>>>,
    /// Of the replies that brought cells.
    bytes: usize,
    limit: usize,
}

impl Results {
    /// A failure can be the call's, a region's or an action's. `actions` descend by index.
    fn collect(
        &mut self,
        connection: &Connection,
        (response, cells): (proto::MultiResponse, Vec<Cell>),
        actions: &[proto::Action],
    ) -> Result<()> {
        self.bytes += if cells.is_empty() { 0 } else { connection.reply_bytes };
        limits::at_most(self.limit, self.bytes, "bytes in one read")?;
        let (mut cells, mut failures, mut answered) = (cells.into_iter(), Vec::new(), 0);
        for region in response.regions {
            failures.extend(region.exception);
            for action in region.actions {
                if let Some(exception) = action.exception {
                    failures.push(exception);
                    continue;
                }
                let count = action.row.map_or(0, |row| row.cells_following as usize);
                let find = |index: u32| actions.binary_search_by(|of| index.cmp(&of.index)).ok();
                let sent = action.index.and_then(find).map(|at| &actions[at]);
                let sent = sent
                    .filter(|sent| self.rows[sent.index as usize].is_none() && count <= cells.len())
                    .ok_or_else(|| connection.garbled())?;
                let row: Vec<_> = cells.by_ref().take(count).collect();
                asked::confirm_get(sent.get.as_ref(), &row, &connection.address)?;
                self.rows[sent.index as usize] = Some(row);
                answered += 1;
            }
        }
        if cells.len() > 0 || answered + failures.len() == 0 {
            return Err(connection.garbled());
        }
        let error = |named: proto::Named| {
            Error::remote(&named.class, &String::from_utf8_lossy(&named.content), false)
        };
        failures.into_iter().map(error).min_by_key(Error::remedy).map_or(Ok(()), Err)
    }
}

/// The actions for one server, by region.
#[derive(Default)]
struct Call {
    regions: BTreeMap<usize, Vec<proto::Action>>,
    actions: usize,
    bytes: usize,
}

impl Call {
    fn offer(&mut self, region: usize, action: &proto::Action, most: usize) {
        if self.actions < most && self.bytes < CALL_BYTES {
            (self.actions, self.bytes) = (self.actions + 1, self.bytes + action.encoded_len());
            self.regions.entry(region).or_default().push(action.clone());
        }
    }
}
