//! What the database would know after the statements so far: tables, types and constraints, by name.

mod name;
mod partition;
mod resolve_type;
mod state;
mod table;
mod type_name;
mod user_type;

pub use name::{FullName, RelationId, postgres_name};
pub use partition::{Bound, Partitioning, among, beside};
pub use state::{Catalog, Pending, ViewDef};
pub use table::{Body, ColumnDef, ConstraintDef, NotNullDef, PairDef, Part, ReferenceDef, Role, TableDef, rename_in};
pub use type_name::TypeName;
pub use user_type::{Definition, Domain, UserType};
