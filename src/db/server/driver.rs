//! What the two drivers have in common.

use std::sync::Arc;
use std::sync::mpsc::Receiver;

use crate::base::text::utf8_or_1252;

/// One row of a result, each value as the server writes it.
pub type ServerRow = Vec<Option<Vec<u8>>>;

/// What a statement gives.
#[derive(Default)]
pub struct Reply {
    pub columns: Vec<String>,
    pub records: Vec<ServerRow>,
    /// How many rows it has changed.
    pub affected: u64,
    /// The first value that MySQL's AUTO_INCREMENT has given out for it.
    pub first_id: Option<u64>,
}

/// What a driver or a server complains of.
#[derive(Debug)]
pub struct Complaint {
    pub fault: Fault,
    /// MySQL's error number.
    pub number: Option<u16>,
    pub message: String,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fault {
    /// The session is over, and the statement may or may not have run.
    Lost,
    /// The login lacks a privilege.
    Denied,
    /// The values made an expression fail, as in a division by zero.
    Values,
    Other,
}

pub type Answer<T> = Result<T, Complaint>;
pub type Cancel = Arc<dyn Fn() + Send + Sync>;

pub trait Driver {
    fn query(&mut self, sql: &str) -> Answer<Reply>;

    /// Hands over the rows of a query a few at a time, until `take` returns false.
    fn stream(&mut self, sql: &str, take: &mut dyn FnMut(Vec<ServerRow>) -> bool) -> Answer<()>;

    /// Returns how many rows were stored. The data ends with `None`. If it breaks off, so does the COPY.
    fn copy(&mut self, _sql: &str, _data: Receiver<Option<Vec<u8>>>) -> Answer<u64> {
        Err("this server has no COPY".to_owned().into())
    }

    /// Undoes the open transaction, and whatever else the session has set.
    fn reset(&mut self);

    /// Stops the running query, from another thread.
    fn canceller(&self) -> Cancel;

    /// Why the traffic is not encrypted, although the server offers that.
    fn downgrade(&self) -> Option<String> {
        None
    }
}

/// Enough to make a round trip cheap, and few enough to hold.
#[cfg(any(feature = "postgres", feature = "mysql"))]
pub const STREAMED_ROWS: usize = 5000;

impl Fault {
    /// By the standard's five characters.
    #[cfg(any(feature = "postgres", feature = "mysql"))]
    pub fn of_state(state: &str) -> Fault {
        match state.get(..2) {
            Some("08") => Fault::Lost,
            Some("21" | "22") => Fault::Values,
            _ if state == "42501" => Fault::Denied,
            _ => Fault::Other,
        }
    }
}

/// A complaint that is not the server's answer.
impl From<String> for Complaint {
    fn from(message: String) -> Self {
        Complaint {
            fault: Fault::Lost,
            number: None,
            message,
        }
    }
}

pub fn text_of(record: &ServerRow, position: usize) -> String {
    record
        .get(position)
        .and_then(Option::as_deref)
        .map(|bytes| utf8_or_1252(bytes).into_owned())
        .unwrap_or_default()
}
