//! The documented limits on input.

pub const SCHEMA_FILE_BYTES: u64 = 1 << 30;
pub const DUMP_VALUE_BYTES: usize = 1 << 30;
pub const TABLES: usize = 10_000;
pub const COLUMNS: usize = 2_000;
pub const NESTING: usize = 200;
pub const ROWS: usize = 10_000;
pub const SEEDED_ROWS: u64 = 1_000_000_000_000;
/// Of a seeded table whose constraints need an index in memory.
pub const HELD_ROWS: u64 = 20_000_000;
pub const BITS: u32 = 64;
/// A statement that defines something is tokenised whole, at about a hundred bytes a token.
pub const STATEMENT_BYTES: usize = 4 << 20;
/// sqlparser builds a chain of operators as a tree that deep, and frees it recursively.
pub const EXPRESSION_TOKENS: usize = 100_000;
