//! Tells the user when a statement is slow because it waits for a lock.
//!
//! The session itself is blocked then, so a second connection asks the server. That one may be stuck as well, as behind
//! a pool with no connection to spare, so nobody waits for it.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use super::address::Address;
use super::connect::connect_to;
use super::driver::text_of;
use crate::base::cancellation::Cancellation;
use crate::model::schema::Dialect;

const FIRST_LOOK: Duration = Duration::from_secs(1);
const LONGEST_PAUSE: Duration = Duration::from_secs(30);

/// One session, as another connection finds it.
pub struct LockProbe {
    address: Arc<Address>,
    host: usize,
    /// The server's number for the session.
    session: u64,
    is_asking: AtomicBool,
}

/// The times at which to ask about one statement: after a second, and then ever more seldom.
pub struct Looks {
    next: Instant,
    pause: Duration,
}

impl LockProbe {
    pub fn new(address: Arc<Address>, host: usize, session: u64) -> Self {
        LockProbe {
            address,
            host,
            session,
            is_asking: AtomicBool::new(false),
        }
    }

    /// What the session waits for, if that is a lock.
    fn ask(&self) -> Option<String> {
        let session = self.session;
        let queries = if self.address.dialect == Dialect::Postgres {
            vec![format!(
                "SELECT 'a lock that process ' || pid || ' holds' FROM unnest(pg_blocking_pids({session})) pid"
            )]
        } else {
            vec![
                format!(
                    "SELECT 'a lock on a table' FROM information_schema.processlist WHERE id = {session} AND state LIKE 'Waiting for%lock'"
                ),
                format!(
                    "SELECT 'a lock on a row' FROM information_schema.innodb_trx WHERE trx_mysql_thread_id = {session} AND trx_state = 'LOCK WAIT'"
                ),
            ]
        };
        let mut driver = connect_to(&self.address, self.host).ok()?;
        queries
            .iter()
            .find_map(|query| Some(text_of(driver.query(query).ok()?.records.first()?, 0)))
    }
}

impl Looks {
    pub fn new() -> Self {
        Looks {
            next: Instant::now() + FIRST_LOOK,
            pause: FIRST_LOOK,
        }
    }

    pub fn look_if_due(&mut self, probe: &Arc<LockProbe>, cancellation: &Cancellation) {
        if !cancellation.has_listener()
            || Instant::now() < self.next
            || probe.is_asking.swap(true, Ordering::Relaxed)
        {
            return;
        }
        self.next = Instant::now() + self.pause;
        self.pause = LONGEST_PAUSE.min(2 * self.pause);
        let (probe, cancellation) = (probe.clone(), cancellation.clone());
        _ = std::thread::Builder::new().spawn(move || {
            if let Some(lock) = probe.ask() {
                cancellation.tell(&format!(
                    "{}: waiting for {lock}",
                    probe.address.name(probe.host)
                ));
            }
            probe.is_asking.store(false, Ordering::Relaxed);
        });
    }
}
