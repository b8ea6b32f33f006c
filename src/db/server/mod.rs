//! A session with a running PostgreSQL or MySQL server.
//!
//! The driver blocks, so it lives on a thread of its own. The caller waits for it and watches the clock, and can walk
//! away from a server that does not answer.

#[cfg_attr(not(any(feature = "postgres", feature = "mysql")), allow(dead_code))]
mod address;
#[cfg(feature = "postgres")]
mod certificate;
#[cfg(feature = "mysql")]
mod mysql;
mod parameters;
#[cfg(feature = "postgres")]
mod postgres;
#[cfg(feature = "postgres")]
mod tls;

use std::sync::Arc;
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, TrySendError, channel, sync_channel};
use std::time::{Duration, Instant};

use address::Address;
pub use address::{is_url, url_dialect};

use crate::base::error::{Error, Result};
use crate::base::text::utf8_or_1252;
use crate::base::watch::Watch;
use crate::model::schema::Dialect;

const POLL_INTERVAL: Duration = Duration::from_millis(20);
/// How long a request to cancel gets to reach the server.
const CANCEL_PATIENCE: Duration = Duration::from_millis(400);

/// One row of a result, each value as the server writes it.
pub type Record = Vec<Option<Vec<u8>>>;

/// The result of a query.
#[derive(Default)]
pub struct Table {
    pub columns: Vec<String>,
    pub records: Vec<Record>,
}

/// What a driver or a server complains of.
#[derive(Debug)]
pub struct Complaint {
    /// MySQL's error number.
    pub number: Option<u16>,
    pub message: String,
}

/// Gives a COPY its data, a piece at a time.
pub type Feed<'a> = dyn FnMut(&mut dyn FnMut(&[u8]) -> Result<()>) -> Result<()> + 'a;

type Answer<T> = std::result::Result<T, Complaint>;
type Cancel = Arc<dyn Fn() + Send + Sync>;
type Job = Box<dyn FnOnce(&mut dyn Driver) + Send>;

trait Driver {
    fn query(&mut self, sql: &str) -> Answer<Table>;

    /// The data ends with `None`. If it breaks off, so does the COPY.
    fn copy(&mut self, _sql: &str, _data: Receiver<Option<Vec<u8>>>) -> Answer<()> {
        Err("this server has no COPY".to_owned().into())
    }

    /// Stops the running query, from another thread.
    fn canceller(&self) -> Cancel;
}

pub struct Server {
    /// The URL without its password.
    pub name: String,
    pub dialect: Dialect,
    jobs: Sender<Job>,
    cancel: Cancel,
    watch: Watch,
}

impl From<String> for Complaint {
    fn from(message: String) -> Self {
        Complaint { number: None, message }
    }
}

/// To the first host that answers.
fn open_driver(address: &Address) -> Answer<Box<dyn Driver>> {
    let mut outcome = Err("there is no host".to_owned().into());
    for (host, port) in &address.hosts {
        outcome = outcome.or_else(|_| connect_to(address, host, *port));
    }
    outcome
}

#[cfg_attr(not(any(feature = "postgres", feature = "mysql")), allow(unused_variables))]
fn connect_to(address: &Address, host: &str, port: u16) -> Answer<Box<dyn Driver>> {
    match address.dialect {
        #[cfg(feature = "postgres")]
        Dialect::Postgres => Ok(Box::new(postgres::connect(address, host, port)?)),
        #[cfg(feature = "mysql")]
        Dialect::Mysql => Ok(Box::new(mysql::connect(address, host, port)?)),
        other => Err(format!("this build has no driver for {}", other.title()).into()),
    }
}

/// `None` if the deadline passes first.
fn wait<T>(answers: &Receiver<Answer<T>>, watch: &Watch, deadline: Option<Instant>) -> Result<Option<Answer<T>>> {
    while deadline.is_none_or(|deadline| Instant::now() < deadline) {
        match answers.recv_timeout(POLL_INTERVAL) {
            Ok(answer) => return Ok(Some(answer)),
            Err(RecvTimeoutError::Timeout) => watch.poll()?,
            Err(RecvTimeoutError::Disconnected) => return Ok(Some(Err("the driver has failed".to_owned().into()))),
        }
    }
    Ok(None)
}

pub fn text_of(record: &Record, position: usize) -> String {
    record.get(position).and_then(Option::as_deref).map(|bytes| utf8_or_1252(bytes).into_owned()).unwrap_or_default()
}

impl Server {
    /// With the settings under which fdenum reads and writes values.
    pub fn connect(url: &str, watch: &Watch) -> Result<Server> {
        let address = Address::parse(url, &|name| std::env::var(name).ok())?;
        let name = address.name(0);
        let dialect = address.dialect;
        let patience = address.patience();
        let (jobs, inbox) = channel::<Job>();
        let (report, outcome) = channel();
        let serve = move || match open_driver(&address) {
            Err(complaint) => _ = report.send(Err(address.without_password(&complaint.message).into())),
            Ok(mut driver) => {
                _ = report.send(Ok(driver.canceller()));
                for job in inbox {
                    job(&mut *driver);
                }
            }
        };
        std::thread::Builder::new()
            .spawn(serve)
            .map_err(|error| Error::new(format!("cannot start a thread: {error}")))?;
        let cause = match wait(&outcome, watch, patience.and_then(|patience| Instant::now().checked_add(patience)))? {
            Some(Ok(cancel)) => return Ok(Server { name, dialect, jobs, cancel, watch: watch.clone() }),
            Some(Err(complaint)) => complaint.message,
            None => format!(
                "no answer within {} s; `connect_timeout` in the URL sets the limit",
                patience.unwrap_or_default().as_secs()
            ),
        };
        Err(Error::new(format!("{name}: cannot connect: {cause}")))
    }

    /// Until the session ends, it sees the data as they are now and can change nothing.
    pub fn begin_snapshot(&self) -> Result<()> {
        if self.dialect == Dialect::Postgres {
            self.query("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY")?;
        } else {
            self.query("SET SESSION TRANSACTION ISOLATION LEVEL REPEATABLE READ")?;
            self.query("START TRANSACTION WITH CONSISTENT SNAPSHOT, READ ONLY")?;
        }
        Ok(())
    }

    fn start<T: Send + 'static>(
        &self,
        job: impl FnOnce(&mut dyn Driver) -> Answer<T> + Send + 'static,
    ) -> Result<Receiver<Answer<T>>> {
        self.watch.poll()?;
        let (report, outcome) = channel();
        _ = self.jobs.send(Box::new(move |driver| _ = report.send(job(driver))));
        Ok(outcome)
    }

    fn finish<T>(&self, outcome: &Receiver<Answer<T>>) -> Result<Answer<T>> {
        match wait(outcome, &self.watch, None) {
            Ok(answer) => Ok(answer.unwrap_or_else(|| Err("no answer".to_owned().into()))),
            Err(stop) => {
                let cancel = self.cancel.clone();
                _ = std::thread::Builder::new().spawn(move || cancel());
                _ = outcome.recv_timeout(CANCEL_PATIENCE);
                Err(stop)
            }
        }
    }

    /// The outer error is a stop; the inner one is for the caller to word.
    pub fn attempt(&self, sql: &str) -> Result<Answer<Vec<Record>>> {
        Ok(self.attempt_table(sql)?.map(|table| table.records))
    }

    /// As `attempt`, with the names of the columns.
    pub fn attempt_table(&self, sql: &str) -> Result<Answer<Table>> {
        let sql = sql.to_owned();
        self.finish(&self.start(move |driver| driver.query(&sql))?)
    }

    /// `feed` is given the way to send a piece of the data.
    pub fn copy(&self, sql: &str, feed: &mut Feed) -> Result<Answer<()>> {
        let sql = sql.to_owned();
        let (pieces, data) = sync_channel(8);
        let outcome = self.start(move |driver| driver.copy(&sql, data))?;
        let mut has_ended = false;
        let mut send = |mut piece: Option<Vec<u8>>| loop {
            match pieces.try_send(piece) {
                Ok(()) => return Ok(()),
                Err(TrySendError::Full(unsent)) => piece = unsent,
                Err(TrySendError::Disconnected(_)) => {
                    has_ended = true;
                    return Err(self.error("the COPY has ended"));
                }
            }
            self.watch.poll()?;
            std::thread::sleep(POLL_INTERVAL / 4);
        };
        let fed = feed(&mut |text| send(Some(text.to_owned()))).and_then(|()| send(None));
        drop(pieces);
        let answer = self.finish(&outcome)?;
        if has_ended { Ok(answer) } else { fed.map(|()| answer) }
    }

    pub fn query(&self, sql: &str) -> Result<Vec<Record>> {
        self.attempt(sql)?.map_err(|complaint| self.error(&complaint.message))
    }

    pub fn error(&self, cause: &str) -> Error {
        Error::new(format!("{}: {cause}", self.name))
    }
}
