//! Which of its type's values each column gets.

mod chooser;
mod class;
mod hold;
mod list;
mod repair;
mod room;
mod valid_row;

pub use chooser::ValueChooser;
