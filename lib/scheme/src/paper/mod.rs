//! The paper's scheme: payloads of padded lists and bit vectors, and the update and helper indexes of
//! its section 4.

mod address;
mod allot;
mod helper;
mod list_block;
mod matches;
mod padding;
pub mod payload;
mod search;
mod segment;
mod threshold;

pub use self::address::Address;
pub use self::helper::{Extent, Helper};
pub use self::list_block::ListBlock;
pub use self::matches::Matches;
pub use self::padding::Padding;
pub use self::search::RegionSearch;
pub use self::segment::{PaperSegment, Parts};
pub use self::threshold::optimal_threshold;
