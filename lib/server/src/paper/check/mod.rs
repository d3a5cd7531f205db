//! Whether the paper's four tables fit together.

mod documents;
mod keywords;

use crate::Result;
use crate::check::Walk;

pub(crate) fn tables(walk: &mut Walk<'_>) -> Result<()> {
    keywords::check(walk)?;
    documents::check(walk)
}
