//! A session with a running PostgreSQL or MySQL server, inside one transaction. Dropping it undoes all.
//!
//! The driver blocks, so it lives on a thread of its own. The caller waits for it and watches the clock, and can walk
//! away from a server that does not answer.

#[cfg_attr(not(all(feature = "postgres", feature = "mysql")), allow(dead_code))]
mod address;
#[cfg(feature = "postgres")]
mod cancel;
#[cfg(feature = "postgres")]
mod certificate;
mod connect;
#[cfg_attr(not(all(feature = "postgres", feature = "mysql")), allow(dead_code))]
mod driver;
mod locks;
#[cfg(feature = "mysql")]
mod mysql;
mod parameters;
#[cfg(feature = "postgres")]
mod postgres;
#[cfg(feature = "postgres")]
mod tls;
mod transaction;

use std::sync::Arc;
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, TrySendError, channel, sync_channel};
use std::time::{Duration, Instant};

use address::Address;
pub use address::{is_url, url_dialect};
use connect::connect_to_any;
use driver::{Answer, Cancel, Driver};
pub use driver::{Complaint, Fault, Reply, ServerRow, text_of};
use locks::{LockProbe, Looks};
pub use transaction::{Access, Login};

use crate::base::cancellation::Cancellation;
use crate::base::error::{Error, Result};
use crate::model::schema::Dialect;

const POLL_INTERVAL: Duration = Duration::from_millis(20);
/// How long the server gets for each step of winding up: a request to cancel, its answer, and the ROLLBACK.
const WINDING_UP: Duration = Duration::from_millis(300);

/// Gives a COPY its data, a piece at a time.
pub type Feed<'a> = dyn FnMut(&mut dyn FnMut(&[u8]) -> Result<()>) -> Result<()> + 'a;

type Job = Box<dyn FnOnce(&mut dyn Driver) + Send>;

pub struct Server {
    /// The URL without its password.
    pub name: String,
    pub dialect: Dialect,
    pub login: Login,
    jobs: Sender<Job>,
    cancel: Cancel,
    /// `None` until the server has said which session this is.
    probe: Option<Arc<LockProbe>>,
    cancellation: Cancellation,
}

/// The driver's thread, once it has a connection.
struct Connected {
    jobs: Sender<Job>,
    cancel: Cancel,
    host: usize,
    downgrade: Option<String>,
}

fn open(address: &Arc<Address>, cancellation: &Cancellation) -> Result<Connected> {
    let (report, outcome) = channel();
    let own = address.clone();
    let serve = move || match connect_to_any(&own) {
        Err(complaint) => _ = report.send(Err(complaint)),
        Ok((mut driver, host)) => {
            let (jobs, inbox) = channel::<Job>();
            _ = report.send(Ok(Connected {
                jobs,
                cancel: driver.canceller(),
                host,
                downgrade: driver.downgrade(),
            }));
            for job in inbox {
                job(&mut *driver);
            }
        }
    };
    std::thread::Builder::new()
        .spawn(serve)
        .map_err(|error| Error::new(format!("cannot start a thread: {error}")))?;
    let start = Instant::now();
    let cause = loop {
        match (outcome.recv_timeout(POLL_INTERVAL), address.patience()) {
            (Ok(Ok(connected)), _) => return Ok(connected),
            (Ok(Err(complaint)), _) => break complaint.message,
            (Err(RecvTimeoutError::Disconnected), _) => break "the driver has failed".to_owned(),
            (_, Some(patience)) if start.elapsed() >= patience => {
                break format!(
                    "no answer within {} s; `connect_timeout` in the URL sets the limit",
                    patience.as_secs()
                );
            }
            _ => cancellation.poll()?,
        }
    };
    Err(Error::new(format!(
        "{}: cannot connect: {cause}",
        address.name(0)
    )))
}

impl Server {
    pub fn connect(url: &str, access: Access, cancellation: &Cancellation) -> Result<Server> {
        let address = Arc::new(Address::parse(url, &|name| std::env::var(name).ok())?);
        let Connected {
            jobs,
            cancel,
            host,
            downgrade,
        } = open(&address, cancellation)?;
        let name = address.name(host);
        if let Some(cause) = downgrade {
            cancellation.tell(&format!(
                "{name}: this connection is not encrypted, because TLS failed: {cause}; sslmode=require refuses that"
            ));
        }
        let mut server = Server {
            name,
            dialect: address.dialect,
            login: Login::default(),
            jobs,
            cancel,
            probe: None,
            cancellation: cancellation.clone(),
        };
        server.login = server.begin(access, &address, host)?;
        server.probe = Some(Arc::new(LockProbe::new(
            address,
            host,
            server.login.session,
        )));
        Ok(server)
    }

    fn send<T: Send + 'static>(
        &self,
        job: impl FnOnce(&mut dyn Driver) -> T + Send + 'static,
    ) -> Receiver<T> {
        let (report, outcome) = channel();
        _ = self
            .jobs
            .send(Box::new(move |driver| _ = report.send(job(driver))));
        outcome
    }

    /// Between two looks for an answer.
    fn tick(&self, looks: &mut Looks) -> Result<()> {
        if let Some(probe) = &self.probe {
            looks.look_if_due(probe, &self.cancellation);
        }
        Ok(self.cancellation.poll()?)
    }

    /// The request must have arrived before the transaction ends, or it could hit the next client of a pool.
    fn cancel(&self) {
        let cancel = self.cancel.clone();
        let (report, sent) = channel();
        _ = std::thread::Builder::new().spawn(move || {
            cancel();
            _ = report.send(());
        });
        _ = sent.recv_timeout(WINDING_UP);
    }

    /// `None` once the sender is gone. A stop cancels what the server is doing.
    fn receive<T>(&self, from: &Receiver<T>) -> Result<Option<T>> {
        let mut looks = Looks::new();
        loop {
            match from.recv_timeout(POLL_INTERVAL) {
                Ok(item) => return Ok(Some(item)),
                Err(RecvTimeoutError::Disconnected) => return Ok(None),
                Err(RecvTimeoutError::Timeout) => {
                    self.tick(&mut looks).inspect_err(|_| self.cancel())?
                }
            }
        }
    }

    fn finish<T>(&self, outcome: &Receiver<Answer<T>>) -> Result<Answer<T>> {
        Ok(self
            .receive(outcome)?
            .unwrap_or_else(|| Err("the driver has failed".to_owned().into())))
    }

    fn start(&self, sql: &str) -> Receiver<Answer<Reply>> {
        let sql = sql.to_owned();
        self.send(move |driver| driver.query(&sql))
    }

    /// The outer error is a stop; the inner one is for the caller to word, and ends PostgreSQL's transaction.
    pub fn attempt(&self, sql: &str) -> Result<Answer<Reply>> {
        self.cancellation.poll()?;
        self.finish(&self.start(sql))
    }

    /// As `attempt`, for a query after whose failure the transaction is to go on.
    pub fn attempt_aside(&self, sql: &str) -> Result<Answer<Reply>> {
        if self.dialect != Dialect::Postgres {
            return self.attempt(sql);
        }
        self.query("SAVEPOINT aside")?;
        let answer = self.attempt(sql)?;
        match &answer {
            Ok(_) => self.query("RELEASE aside")?,
            Err(complaint) if complaint.fault == Fault::Lost => {
                return Err(self.error(&complaint.message));
            }
            Err(_) => self.query("ROLLBACK TO aside; RELEASE aside")?,
        };
        Ok(answer)
    }

    pub fn query(&self, sql: &str) -> Result<Vec<ServerRow>> {
        Ok(self
            .attempt(sql)?
            .map_err(|complaint| self.error(&complaint.message))?
            .records)
    }

    /// The rows of a query, each value as text. NULL is the empty text.
    pub fn rows<const N: usize>(&self, sql: &str) -> Result<Vec<[String; N]>> {
        Ok(self
            .query(sql)?
            .iter()
            .map(|record| std::array::from_fn(|position| text_of(record, position)))
            .collect())
    }

    /// The first column of a query's rows.
    pub fn texts(&self, sql: &str) -> Result<Vec<String>> {
        Ok(self.rows::<1>(sql)?.concat())
    }

    /// For a result that is too large to hold.
    pub fn for_each_row(
        &self,
        sql: &str,
        take: &mut dyn FnMut(ServerRow) -> Result<()>,
    ) -> Result<()> {
        let sql = sql.to_owned();
        let (sender, batches) = sync_channel(2);
        let outcome =
            self.send(move |driver| driver.stream(&sql, &mut |batch| sender.send(batch).is_ok()));
        while let Some(batch) = self.receive(&batches)? {
            batch
                .into_iter()
                .try_for_each(&mut *take)
                .inspect_err(|_| self.cancel())?;
        }
        self.finish(&outcome)?
            .map_err(|complaint| self.error(&complaint.message))
    }

    /// `feed` is given the way to send a piece of the data. The answer is how many rows were stored.
    pub fn copy(&self, sql: &str, feed: &mut Feed) -> Result<Answer<u64>> {
        self.cancellation.poll()?;
        let sql = sql.to_owned();
        let (pieces, data) = sync_channel(8);
        let outcome = self.send(move |driver| driver.copy(&sql, data));
        let mut has_ended = false;
        let mut send = |mut piece: Option<Vec<u8>>| {
            let mut looks = Looks::new();
            loop {
                match pieces.try_send(piece) {
                    Ok(()) => return Ok(()),
                    Err(TrySendError::Full(unsent)) => piece = unsent,
                    Err(TrySendError::Disconnected(_)) => {
                        has_ended = true;
                        return Err(self.error("the COPY has ended"));
                    }
                }
                self.tick(&mut looks)?;
                std::thread::sleep(POLL_INTERVAL / 4);
            }
        };
        let fed = feed(&mut |text| send(Some(text.to_owned()))).and_then(|()| send(None));
        drop(pieces);
        if !has_ended {
            fed.inspect_err(|_| self.cancel())?;
        }
        self.finish(&outcome)
    }

    /// A statement that ends the transaction. It is sent even after a stop, and an answer that comes soon still counts.
    pub fn conclude(&self, sql: &str) -> Answer<Reply> {
        let outcome = self.start(sql);
        let answer = match self.cancellation.poll() {
            Ok(()) => self.receive(&outcome).ok().flatten(),
            Err(_) => None,
        };
        answer
            .or_else(|| outcome.recv_timeout(WINDING_UP).ok())
            .unwrap_or_else(|| {
                Err("the run was stopped before the server answered"
                    .to_owned()
                    .into())
            })
    }

    pub fn error(&self, cause: &str) -> Error {
        Error::new(format!("{}: {cause}", self.name))
    }
}

/// A server rolls back when the connection closes, too, but a pool would then have to give that connection up.
impl Drop for Server {
    fn drop(&mut self) {
        _ = self.send(|driver| driver.reset()).recv_timeout(WINDING_UP);
    }
}
