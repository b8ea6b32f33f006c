//! The rules. Each states a situation and a fix.

mod bad_default;
mod cascade_blocked;
mod case_twins;
mod dead_value;
mod delete_fails;
mod duplicate_rows;
mod inverted_range;
mod missing_reference;
mod mixed_tenants;
mod narrow_reference;
mod negative_amount;
mod no_rows;
mod not_normal;
mod null_escapes_check;
mod null_escapes_key;
mod redundant;
mod self_parent;
mod subject;

use super::suspicion::Suspicion;
pub use subject::Subject;

/// How much a finding of [`Schema::lint`](crate::Schema::lint) matters. Errors sort first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum LintLevel {
    /// The schema contradicts itself.
    Error,
    /// It allows what it seems meant to forbid.
    Warning,
    /// It is worth a look.
    Hint,
}

impl LintLevel {
    pub(crate) const ALL: [LintLevel; 3] = [LintLevel::Error, LintLevel::Warning, LintLevel::Hint];

    /// As reports spell it, such as `warning`.
    pub fn name(self) -> &'static str {
        match self {
            LintLevel::Error => "error",
            LintLevel::Warning => "warning",
            LintLevel::Hint => "hint",
        }
    }
}

pub struct LintRule {
    pub name: &'static str,
    pub level: LintLevel,
    pub(super) suspect: fn(&Subject) -> Vec<Suspicion>,
}

const fn rule(
    name: &'static str,
    level: LintLevel,
    suspect: fn(&Subject) -> Vec<Suspicion>,
) -> LintRule {
    LintRule {
        name,
        level,
        suspect,
    }
}

/// In the order of a report.
pub static RULES: [LintRule; 17] = {
    use LintLevel::{Error, Hint, Warning};
    [
        rule("no-rows", Error, no_rows::suspect),
        rule("dead-value", Error, dead_value::suspect),
        rule("bad-default", Error, bad_default::suspect),
        rule("delete-fails", Error, delete_fails::suspect),
        rule("mixed-tenants", Warning, mixed_tenants::suspect),
        rule("null-escapes-key", Warning, null_escapes_key::suspect),
        rule("null-escapes-check", Warning, null_escapes_check::suspect),
        rule("cascade-blocked", Warning, cascade_blocked::suspect),
        rule("narrow-reference", Warning, narrow_reference::suspect),
        rule("duplicate-rows", Warning, duplicate_rows::suspect),
        rule("missing-reference", Warning, missing_reference::suspect),
        rule("inverted-range", Hint, inverted_range::suspect),
        rule("negative-amount", Hint, negative_amount::suspect),
        rule("self-parent", Hint, self_parent::suspect),
        rule("case-twins", Hint, case_twins::suspect),
        rule("redundant", Hint, redundant::suspect),
        rule("not-normal", Hint, not_normal::suspect),
    ]
};
