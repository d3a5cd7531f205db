//! Stores the documents that a plan has chosen: by the paper's two rounds, or as a new segment.

mod forward_private;
mod joined;

use hushdex_reader::owner::Owner;
use hushdex_scheme::update::Update;
use hushdex_scheme::{Updates, Version};
use hushdex_server::paper::in_place::reserve;
use hushdex_server::{Server, update};
use hushdex_sources::Documents;
use hushdex_store::Writer;

use crate::paper::in_place::Addition;
use crate::pipeline::Sink;
use crate::{Added, Edits, Progress, Result};

/// Makes the edits in one commit, in the way that the collection was made for. Also returns the version
/// that the collection then has.
pub fn add(
    mut writer: Box<dyn Writer + '_>,
    server: &dyn Server,
    owner: Owner,
    source: &dyn Documents,
    edits: Edits,
    progress: &dyn Progress,
) -> Result<(Added, Version)> {
    let (token, report) = if owner.manifest.updates == Updates::InPlace {
        let (addition, report) = Addition::prepare(owner, server, source, edits, progress)?;
        let finish = |addition: Addition| {
            let offer = reserve(server, addition.request())?;
            addition.finish(&offer).map(|token| (token, Default::default()))
        };
        (addition.map(finish).transpose()?, report)
    } else {
        let sink = &mut Sink::Store(&mut *writer);
        forward_private::add(sink, owner, server, source, edits, progress)?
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
    owner: Owner,
    server: &dyn Server,
    source: &dyn Documents,
    edits: Edits,
    progress: &dyn Progress,
) -> Result<(Option<Update>, Added)> {
    let mut cells = Vec::new();
    let (token, report) =
        forward_private::add(&mut Sink::Token(&mut cells), owner, server, source, edits, progress)?;
    let with_cells = |(mut token, _): (Update, _)| {
        token.cells.append(&mut cells);
        token.cells.sort_unstable_by_key(|cell| *cell.key());
        token
    };
    Ok((token.map(with_cells), report))
}
