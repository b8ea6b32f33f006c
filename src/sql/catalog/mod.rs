//! What the database would know after the statements so far: tables, indexes, types and routines, by name.

mod locale;
mod name;
mod naming;
mod partition;
mod past;
mod resolve_type;
mod routine;
mod session;
mod state;
mod table;
mod trigger;
mod type_name;
mod user_type;
mod view;

pub use super::syntax::detect::MysqlServer;

pub use name::{FullName, RelationId, postgres_name};
pub use partition::{PartitionBound, Partitioning, among, beside};
pub use routine::{Parameter, Routine};
pub use session::Session;
pub use state::{Catalog, Pending, TEMPORARY};
pub use table::{
    Body, ColumnDef, ConstraintDef, Form, Match, NotNullDef, PairDef, Part, ReferenceDef, Role,
    TableDef, rename_in,
};
pub use trigger::{TriggerBody, TriggerDef, TriggerSubject};
pub use type_name::TypeName;
pub use user_type::{Definition, DomainDef, Renaming, UserType};
pub use view::ViewDef;
