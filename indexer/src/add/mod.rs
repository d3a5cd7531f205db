//! Adding documents: by the paper's two rounds, or as a new segment.

mod forward_private;
mod joined;
pub(crate) mod messages;
pub(crate) mod plan;

use hushdex_client::owner::Owner;
use hushdex_corpus::{Name, Source};
use hushdex_scheme::update::Update;
use hushdex_scheme::{Updates, Version};
use hushdex_server::paper::in_place::reserve;
use hushdex_server::{Server, update};
use hushdex_store::Writer;

use self::plan::Plan;
use crate::paper::in_place::Addition;
use crate::pipeline::Sink;
use crate::{Error, Progress, Remarks, Result};

/// An addition in place, or a token, is made in memory.
pub const MAX_ADDITION: u64 = 1 << 30;

#[derive(Clone, Copy, Debug, Default)]
pub struct AddOptions {
    /// Whether a document may take the place of another of its name.
    pub replace: bool,
    /// Whether it then moves to the group that the source gives it.
    pub regroup: bool,
}

#[derive(Debug, Default)]
pub struct AddReport {
    pub added: u64,
    pub replaced: u64,
    pub unchanged: u64,
    /// The names of the new messages whose own were taken.
    pub renamed: Vec<Name>,
    pub new_groups: Vec<String>,
    pub remarks: Remarks,
}

/// Adds what the collection lacks, in one commit, in the way that the collection was made for.
pub fn add(
    writer: Box<dyn Writer + '_>,
    server: &dyn Server,
    mut owner: Owner,
    source: &dyn Source,
    options: &AddOptions,
    progress: &dyn Progress,
) -> Result<AddReport> {
    let plan = Plan::make(&mut owner, server, source, options)?;
    carry_out(writer, server, owner, source, plan, progress).map(|(report, _)| report)
}

/// Also returns the version that the collection then has.
pub(crate) fn carry_out(
    mut writer: Box<dyn Writer + '_>,
    server: &dyn Server,
    owner: Owner,
    source: &dyn Source,
    plan: Plan,
    progress: &dyn Progress,
) -> Result<(AddReport, Version)> {
    let (token, report) = if owner.manifest.updates == Updates::InPlace {
        let (addition, report) = Addition::of_plan(owner, server, source, plan, progress)?;
        let finish = |addition: Addition| {
            let offer = reserve(server, addition.request())?;
            addition.finish(&offer).map(|token| (token, Default::default()))
        };
        (addition.map(finish).transpose()?, report)
    } else {
        forward_private::add(&mut Sink::Store(&mut *writer), owner, server, source, plan, progress)?
    };
    let mut version = server.manifest().version();
    if let Some((token, staged)) = token
        && let Some(mut change) = update::change_set(server, token)?
    {
        change.manifest.census.merge(&staged);
        writer.commit(&change)?;
        version = change.manifest.version();
    }
    Ok((report, version))
}

/// The token of an addition to a forward-private collection, which needs no round before it.
/// `None` if there is nothing to add.
pub fn segment_token(
    mut owner: Owner,
    server: &dyn Server,
    source: &dyn Source,
    options: &AddOptions,
    progress: &dyn Progress,
) -> Result<(Option<Update>, AddReport)> {
    if owner.manifest.updates == Updates::InPlace {
        return Err(Error::NeedsOffer);
    }
    let (plan, mut cells) = (Plan::make(&mut owner, server, source, options)?, Vec::new());
    let (token, report) =
        forward_private::add(&mut Sink::Token(&mut cells), owner, server, source, plan, progress)?;
    let with_cells = |(mut token, _): (Update, _)| {
        token.cells.append(&mut cells);
        token.cells.sort_unstable_by_key(|cell| *cell.key());
        token
    };
    Ok((token.map(with_cells), report))
}
