//! When a constraint is checked, and what a foreign key does about a parent that goes or changes.

use std::fmt;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Timing {
    #[default]
    Immediate,
    /// At the end of each statement.
    Deferrable,
    /// At the end of the transaction.
    Deferred,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Enforcement {
    pub timing: Timing,
    /// Its name, while it is NOT VALID. Rows from before it may then break it.
    pub unvalidated: Option<String>,
    /// SQLite's ON CONFLICT.
    pub resolves_conflicts: bool,
    /// It says which rows have a partition. The database refuses the others, although it has no such constraint.
    pub bounds_partitions: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Action {
    #[default]
    /// NO ACTION: the statement fails if a row is left without its parent at its end.
    Refuse,
    Restrict,
    Cascade,
    SetNull,
    /// PostgreSQL's SET NULL or SET DEFAULT with a list of columns.
    SetSome(SomeColumns),
    SetDefault,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SomeColumns {
    /// A bit for each column of the foreign key, of which PostgreSQL allows 32.
    positions: u32,
    pub to_default: bool,
}

impl SomeColumns {
    pub fn new(are_listed: impl Iterator<Item = bool>, to_default: bool) -> SomeColumns {
        let positions = are_listed
            .zip(0..u32::BITS)
            .map(|(is_listed, bit)| u32::from(is_listed) << bit)
            .sum();
        SomeColumns {
            positions,
            to_default,
        }
    }

    pub fn has(self, position: usize) -> bool {
        position < u32::BITS as usize && self.positions >> position & 1 == 1
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Actions {
    pub on_delete: Action,
    pub on_update: Action,
    pub is_deferred: bool,
}

impl Action {
    /// Whether it is a form of SET NULL or SET DEFAULT.
    pub fn sets_values(self) -> bool {
        matches!(
            self,
            Action::SetNull | Action::SetDefault | Action::SetSome(_)
        )
    }
}

impl Actions {
    pub fn set_values(self) -> bool {
        self.on_delete.sets_values() || self.on_update.sets_values()
    }

    /// Whether the foreign key only refuses, and changes no row itself.
    pub fn is_passive(self) -> bool {
        [self.on_delete, self.on_update]
            .iter()
            .all(|own| matches!(own, Action::Refuse | Action::Restrict))
    }
}

/// As SQLite's clauses, each after a space.
impl fmt::Display for Actions {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (event, action) in [("DELETE", self.on_delete), ("UPDATE", self.on_update)] {
            let words = match action {
                Action::Refuse => continue,
                Action::Restrict => "RESTRICT",
                Action::Cascade => "CASCADE",
                Action::SetDefault
                | Action::SetSome(SomeColumns {
                    to_default: true, ..
                }) => "SET DEFAULT",
                Action::SetNull | Action::SetSome(_) => "SET NULL",
            };
            write!(f, " ON {event} {words}")?;
        }
        f.write_str(if self.is_deferred {
            " DEFERRABLE INITIALLY DEFERRED"
        } else {
            ""
        })
    }
}
