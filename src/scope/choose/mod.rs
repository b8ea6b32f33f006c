//! Which of its type's values each column gets.

mod chooser;
mod list;
mod repair;

pub use chooser::{Chooser, Class};
