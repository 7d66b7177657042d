//! What is known about a set of boots, whatever it was read from.

mod boot;
mod names;
mod profile;
mod spans;
mod stage;

pub use boot::{
    Accumulated, Boot, Status, Stop, StoredBlock, TICKER_CATEGORIES, reset_name, stop_cause_name,
};
pub use names::{NameId, Names};
pub use profile::{Group, Link, LostBoots, Profile, Source};
pub use spans::{Span, spans};
pub use stage::{Clock, Mark, Stage, Step};
