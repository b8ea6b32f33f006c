//! SQL as text and tokens. Nothing here knows which tables exist.

pub mod annotation;
pub mod block;
pub mod detect;
pub mod fragment;
mod json_tests;
pub mod placeholders;
pub mod precedence;
pub mod query;
pub mod respell;
mod rewrite;
pub mod script;
pub mod select;
mod skip;
pub mod split;
pub mod statement_ends;
pub mod tokens;

pub mod statement;
