//! Values that look real. Nothing here knows of tables or constraints.

mod generator;
mod source;
mod text;
mod timeline;

pub use generator::Generator;
pub use source::{Distribution, FIRST_DAY, Grain, PERIOD, Source, VAST};
pub use timeline::Stage;
