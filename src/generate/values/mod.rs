//! Values that look real. Nothing here knows of tables or constraints.

mod codes;
mod description;
mod generator;
mod grain;
mod pattern;
mod people;
mod places;
mod prose;
mod source;
mod stems;
mod text;
mod theme;
mod timeline;
mod tree;

pub use generator::Generator;
pub use grain::Grain;
pub use pattern::TextPattern;
pub use places::Place;
pub use source::{Basis, Distribution, Occasion, Source, by_weight, random_step};
pub use text::{Subject, TextSource};
pub use theme::{Sort, Theme};
pub use timeline::{PERIOD, Stage, USUAL_NOW, Window};
pub use tree::parent_in_tree;

/// More numbers than any table has rows, with room to add and double.
pub const VAST: u64 = 1 << 60;
