//! When in a row's life its times lie.

/// Where in a row's life a time lies. Each comes after those before it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Stage {
    Created,
    Started,
    Updated,
    Ended,
}
