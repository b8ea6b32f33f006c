//! Writes instances: as lines of text, as tables for reading, and as SQLite databases.

mod bulk;
pub mod ddl;
mod files;
mod lines;
mod literal;
mod loading;
mod padded;
mod page;
mod panels;
mod script;
mod short_lines;
mod stream;
mod table;
mod turned;

pub use bulk::{
    Bulk, Loader, Renumbering, ScriptWriter, load, load_batch, load_rows, write_csv_files,
};
pub use files::{Folder, unnamed_file};
pub use lines::{LineFormat, Lines};
pub use literal::{json_instance, json_row, json_value, shown, sql_value};
pub use loading::{OnConflict, insert as insert_into, with_parts};
pub use page::{PageFile, map, page};
pub use panels::{Panel, bands, side_by_side};
pub use script::transaction;
pub use stream::Stream;
pub use table::{Layout, fitted_grid, grid, instance_tables, narrowed_grid};
