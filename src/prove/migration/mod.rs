//! Turns a migration into obligations: things that must not occur in the old data if a statement is to succeed.
//!
//! The rows of each table are followed as expressions over a row of a *base* table (`lineage`). The base schema is the
//! old one, with a *ghost* column for each value that is known only in part, and a ghost table for rows that are known
//! only to be valid.
//!
//! Invariant: each old database on which the operations so far succeed can be given ghost values so that it is an
//! instance of the base schema, and so that each table's rows are among those that its lineage describes. So a breach
//! that is impossible in the base schema is impossible in fact. The converse fails, since ghosts can take values that
//! no run gives them. That is why a witness counts only once the migration has been run on it.
//!
//! Example: after `UPDATE t SET a = 0 WHERE a IS NULL`, column `a` is `CASE WHEN a IS NULL THEN 0 ELSE a END`. The
//! breach of a NOT NULL on it simplifies to false.

mod actions;
mod conversion;
mod failure;
mod insert;
mod lineage;
mod obligation;
mod query;
mod redefine;
mod rules;
mod simplify;
mod subquery;
mod trace;
mod write;

pub use lineage::Lineage;
pub use obligation::Obligation;
pub use trace::{Trace, trace};

/// Whether the prover alone shows that a migration of a PostgreSQL schema succeeds.
#[cfg(test)]
fn is_proved(ddl: &str, statements: &str) -> bool {
    let cancellation = crate::base::cancellation::Cancellation::default();
    let (old, migration) = crate::sql::example_migration(ddl, statements);
    let Trace {
        base, obligations, ..
    } = trace(&migration, &old, &cancellation).unwrap();
    let is_refuted = |breach| {
        super::refute(&base, breach, 30_000, &cancellation)
            .unwrap()
            .is_some()
    };
    obligations
        .iter()
        .all(|own| own.doubt.is_none() && own.breaches.iter().all(is_refuted))
}
