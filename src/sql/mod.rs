//! Reads SQL text into a [`Schema`].
//!
//! The text is split into statements, and those that define something are replayed on a catalog. sqlparser supplies
//! the tokens and parses expressions. The clauses around them are read here, because its statement grammar rejects
//! forms that the three databases accept and does not say where a constraint stands.

mod catalog;
mod lower;
mod replay;
mod syntax;

pub use lower::literals;
pub use syntax::query::{Mention, QueryShape};
pub use syntax::script::Script;

use crate::base::error::{Error, Origin, Result};
use crate::base::watch::Watch;
use crate::model::schema::{Dialect, Schema};
use catalog::Catalog;
use syntax::annotation::Dependency;

pub const GOAL: &str = "the FD in question";

/// What the command line adds to the schema files.
#[derive(Clone, Debug, Default)]
pub struct Additions {
    pub dialect: Option<Dialect>,
    pub dependencies: Vec<String>,
    /// An FD to be read like those, but with [`GOAL`] for its file.
    pub goal: Option<String>,
    pub selections: Vec<String>,
    /// If not empty, only these tables or views and the tables they refer to are kept.
    pub tables: Vec<String>,
}

pub fn read(scripts: &[Script], additions: &Additions, watch: &Watch) -> Result<Schema> {
    let dialect = additions.dialect.map_or_else(|| syntax::detect::dialect(scripts), Ok)?;
    let mut catalog = Catalog::new(dialect);
    for script in scripts {
        catalog.read(script, watch)?;
    }
    catalog.settle()?;
    for (flag, text) in
        additions.dependencies.iter().map(|text| ("--fd", text)).chain(additions.goal.iter().map(|text| (GOAL, text)))
    {
        catalog.add_dependency(&Dependency::parse(text, Origin::flag(flag, text), dialect)?, None)?;
    }
    for text in &additions.selections {
        catalog.add_selection(text, Origin::flag("--where", text))?;
    }
    let named = additions.tables.iter().map(|name| catalog.select_view(name)).collect::<Result<Vec<_>>>()?;
    let schema = catalog.finish(watch)?;
    if schema.tables.is_empty() {
        let names: Vec<_> = scripts.iter().map(|script| &script.name).collect();
        return Err(Error::new(format!("{}: no table is defined", crate::base::text::some_of(&names, 3))));
    }
    if named.is_empty() {
        return Ok(schema);
    }
    let find = |name: &String| schema.find_table(name).map_err(|message| Origin::flag("--table", "").error(message));
    let kept = named.iter().map(find).collect::<Result<Vec<_>>>()?;
    Ok(schema.restricted(&schema.with_ancestors(&kept)))
}
