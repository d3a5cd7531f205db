//! What an address stands for. A browser keeps its history on disk, and may send it to its maker, so an
//! address has numbers in place of words and names. They mean something only to this process.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

use hushdex_client::{Bookmark, Month, Name, Query};
use serde::Deserialize;

use crate::error::Trouble;

/// A state of the page.
#[derive(Clone, Default)]
pub struct Place {
    /// As it was typed. `None` before the first search.
    pub query: Option<String>,
    pub group: Option<String>,
    pub month: Option<Month>,
    /// The hits before this have been shown.
    pub after: Option<Bookmark>,
    /// In the reading pane.
    pub open: Option<Name>,
}

/// A place, as an address has it.
#[derive(Deserialize)]
pub struct Parameters {
    search: Option<usize>,
    group: Option<usize>,
    month: Option<usize>,
    after: Option<usize>,
    open: Option<usize>,
}

/// The number of each text that an address has had.
#[derive(Default)]
pub struct Handles(Mutex<Texts>);

#[derive(Default)]
struct Texts {
    by_number: Vec<Arc<[u8]>>,
    numbers: HashMap<Arc<[u8]>, usize>,
}

impl Handles {
    pub fn number(&self, text: impl AsRef<[u8]>) -> usize {
        let Texts { by_number, numbers } =
            &mut *self.0.lock().unwrap_or_else(PoisonError::into_inner);
        *numbers.entry(text.as_ref().into()).or_insert_with_key(|text| {
            by_number.push(text.clone());
            by_number.len() - 1
        })
    }

    pub fn text(&self, number: Option<usize>) -> Result<Option<String>, Trouble> {
        self.read(number, |text| String::from_utf8(text.to_vec()).ok())
    }

    fn read<T>(
        &self,
        number: Option<usize>,
        read: impl Fn(&[u8]) -> Option<T>,
    ) -> Result<Option<T>, Trouble> {
        let texts = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let read = |number: usize| texts.by_number.get(number).and_then(|text| read(text));
        number.map(|number| read(number).ok_or(Trouble::Address)).transpose()
    }

    pub fn place(&self, parameters: &Parameters) -> Result<Place, Trouble> {
        Ok(Place {
            query: self.text(parameters.search)?,
            group: self.text(parameters.group)?,
            month: self.read(parameters.month, |text| Month::parse(str::from_utf8(text).ok()?))?,
            after: self.read(parameters.after, |json| serde_json::from_slice(json).ok())?,
            open: self.read(parameters.open, |name| Some(name.into()))?,
        })
    }

    /// Relative to the page, whose own route is empty.
    pub fn address(&self, route: &str, place: &Place) -> String {
        let Place { query, group, month, after, open } = place;
        let parameters = [
            ("search", query.as_ref().map(|text| self.number(text))),
            ("group", group.as_ref().map(|name| self.number(name))),
            ("month", month.map(|month| self.number(month.to_string()))),
            (
                "after",
                after.as_ref().and_then(|mark| Some(self.number(serde_json::to_vec(mark).ok()?))),
            ),
            ("open", open.as_ref().map(|name| self.number(name.as_bytes()))),
        ];
        let given =
            parameters.into_iter().filter_map(|(name, number)| Some(format!("{name}={}", number?)));
        format!("./{route}?{}", Vec::from_iter(given).join("&"))
    }
}

impl Place {
    /// The same search, from its start and with nothing open.
    pub fn listing(&self) -> Self {
        Self { after: None, open: None, ..self.clone() }
    }

    /// The query within the group. An empty box asks for everything.
    pub fn of_all_months(&self) -> Result<Query, hushdex_client::ReadError> {
        let query = Query::parse(
            self.query.as_deref().filter(|text| !text.trim().is_empty()).unwrap_or("*"),
        )?;
        Ok(self.group.iter().fold(query, |query, group| query.in_group(group)))
    }

    /// The query within the group and the month.
    pub fn narrowed(&self) -> Result<Query, hushdex_client::ReadError> {
        Ok(self.month.into_iter().fold(self.of_all_months()?, Query::in_month))
    }
}
