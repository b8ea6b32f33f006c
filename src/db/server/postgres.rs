//! The PostgreSQL driver.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use futures_util::SinkExt;
use tokio::runtime::{Builder, Runtime};
use tokio::task::JoinHandle;
use tokio_postgres::config::{ChannelBinding, TargetSessionAttrs};
use tokio_postgres::error::{Severity, SqlState};
use tokio_postgres::{Client, Config, SimpleQueryMessage, config};
use tokio_postgres_rustls::MakeRustlsConnect;

use super::address::{Address, SslMode};
use super::cancel::CancelRequest;
use super::driver::{Answer, Cancel, Complaint, Driver, Fault, Reply, STREAMED_ROWS, ServerRow};
use super::tls;

/// Where distributions put the socket.
const SOCKET_FOLDERS: [&str; 2] = ["/var/run/postgresql", "/tmp"];
/// With three probes, a dead link is noticed within a minute.
const KEEPALIVE_SECONDS: u32 = 10;

/// Carries a client's messages while its runtime is waited on.
struct Carrier {
    runtime: Runtime,
    task: Option<JoinHandle<Result<(), tokio_postgres::Error>>>,
}

impl Carrier {
    /// Where the server ended the session between two statements, only the link has heard why.
    fn complaint(&mut self, error: tokio_postgres::Error) -> Complaint {
        let ended = self
            .task
            .take_if(|task| error.is_closed() && task.is_finished());
        match ended.map(|task| self.runtime.block_on(task)) {
            Some(Ok(Err(cause))) if cause.as_db_error().is_some() => cause.into(),
            _ => error.into(),
        }
    }
}

impl Drop for Carrier {
    fn drop(&mut self) {
        if let Some(task) = self.task.take() {
            _ = self.runtime.block_on(task);
        }
    }
}

pub struct PostgresSession {
    client: Client,
    /// Dropped after the client, which lets it say goodbye to the server.
    link: Carrier,
    cancel: CancelRequest,
    downgrade: Option<String>,
    /// Whether the transaction is over. A pool would lend another connection for a further statement.
    has_ended: bool,
}

impl From<tokio_postgres::Error> for Complaint {
    fn from(error: tokio_postgres::Error) -> Self {
        let message = match (error.as_db_error(), std::error::Error::source(&error)) {
            (Some(refusal), _) => refusal.message().to_owned(),
            (None, Some(cause)) => format!("{error}: {cause}"),
            (None, None) if error.is_closed() => "the connection was lost".to_owned(),
            (None, None) => error.to_string(),
        };
        let fault = match error.as_db_error() {
            Some(refusal)
                if !matches!(
                    refusal.parsed_severity(),
                    Some(Severity::Fatal | Severity::Panic)
                ) =>
            {
                Fault::of_state(refusal.code().code())
            }
            _ => Fault::Lost,
        };
        Complaint {
            fault,
            number: None,
            message,
        }
    }
}

/// The password of the first line of a `.pgpass` file that fits the host, port, database and user.
fn filed_password(text: &str, wanted: [&str; 4]) -> Option<String> {
    text.lines()
        .filter(|line| !line.starts_with('#'))
        .find_map(|line| {
            let mut fields = vec![String::new()];
            let mut characters = line.chars();
            while let Some(character) = characters.next() {
                match character {
                    ':' => fields.push(String::new()),
                    '\\' => fields.last_mut()?.extend(characters.next()),
                    _ => fields.last_mut()?.push(character),
                }
            }
            let fits = fields
                .iter()
                .zip(wanted)
                .all(|(field, wanted)| field == "*" || field == wanted);
            fields.into_iter().nth(4).filter(|_| fits)
        })
}

/// As libpq does, it passes over a file that others may read.
fn password_file(address: &Address) -> Option<String> {
    let path = address
        .setting("passfile")
        .map(PathBuf::from)
        .or_else(|| Some(std::env::home_dir()?.join(".pgpass")))?;
    #[cfg(unix)]
    if std::os::unix::fs::MetadataExt::mode(&path.metadata().ok()?) & 0o077 != 0 {
        return None;
    }
    std::fs::read_to_string(path).ok()
}

/// As in libpq, 0 asks for the default.
fn keep_alive(config: &mut Config, address: &Address) -> Answer<()> {
    let positive = |name| {
        address
            .number(name)
            .map(|number| number.filter(|&number| number > 0))
    };
    let seconds = |name| {
        positive(name).map(|given| Duration::from_secs(given.unwrap_or(KEEPALIVE_SECONDS).into()))
    };
    config.keepalives(address.setting("keepalives") != Some("0"));
    config
        .keepalives_idle(seconds("keepalives_idle")?)
        .keepalives_interval(seconds("keepalives_interval")?);
    config.keepalives_retries(positive("keepalives_count")?.unwrap_or(3));
    if let Some(milliseconds) = positive("tcp_user_timeout")? {
        config.tcp_user_timeout(Duration::from_millis(milliseconds.into()));
    }
    Ok(())
}

fn configuration(address: &Address, host: &str, port: u16) -> Answer<Config> {
    let mut config = Config::new();
    config
        .host(host)
        .port(port)
        .application_name(address.setting("application_name").unwrap_or("fdenum"));
    keep_alive(&mut config, address)?;
    if let Some(user) = address.setting("user") {
        config.user(user);
    }
    if let Some(database) = address.setting("dbname") {
        config.dbname(database);
    }
    if let Some(options) = address.setting("options") {
        config.options(options);
    }
    if let Some(limit) = address.connect_timeout {
        config.connect_timeout(limit);
    }
    if let Some(number) = address.setting("hostaddr") {
        config.hostaddr(
            number
                .parse()
                .map_err(|_| "hostaddr is not an IP address".to_owned())?,
        );
    }
    let user = address.setting("user").unwrap_or("");
    let names = [
        host,
        if host.starts_with('/') {
            "localhost"
        } else {
            host
        },
    ];
    let filed = |host| {
        filed_password(
            &password_file(address)?,
            [
                host,
                &port.to_string(),
                address.setting("dbname").unwrap_or(user),
                user,
            ],
        )
    };
    if let Some(password) = address
        .setting("password")
        .map(str::to_owned)
        .or_else(|| names.into_iter().find_map(filed))
    {
        config.password(password);
    }
    config.channel_binding(match address.setting("channel_binding") {
        None | Some("prefer") => ChannelBinding::Prefer,
        Some("require") => ChannelBinding::Require,
        Some("disable") => ChannelBinding::Disable,
        Some(_) => {
            return Err("channel_binding is none of disable, prefer and require"
                .to_owned()
                .into());
        }
    });
    config.target_session_attrs(match address.setting("target_session_attrs") {
        Some("read-write" | "primary") => TargetSessionAttrs::ReadWrite,
        Some("read-only" | "standby") => TargetSessionAttrs::ReadOnly,
        _ => TargetSessionAttrs::Any,
    });
    Ok(config)
}

pub fn connect(address: &Address, host: &str, port: u16) -> Answer<PostgresSession> {
    let has_socket = |folder: &&str| Path::new(folder).join(format!(".s.PGSQL.{port}")).exists();
    let host = if host.is_empty() {
        SOCKET_FOLDERS
            .into_iter()
            .find(has_socket)
            .unwrap_or("localhost")
    } else {
        host
    };
    let mode = if host.starts_with('/') {
        SslMode::Disable
    } else {
        address.ssl_mode
    };
    let mut config = configuration(address, host, port)?;
    let tls = MakeRustlsConnect::new(tls::configuration(address, mode)?);
    let runtime = Builder::new_current_thread()
        .enable_all()
        .build()
        .map_err(|error| error.to_string())?;
    let mut attempt = |mode| runtime.block_on(config.ssl_mode(mode).connect(tls.clone()));
    let mut downgrade = None;
    let (client, connection) = match mode {
        SslMode::Disable => attempt(config::SslMode::Disable)?,
        SslMode::Allow => attempt(config::SslMode::Disable)
            .or_else(|first| attempt(config::SslMode::Require).map_err(|_| first))?,
        SslMode::Prefer => match attempt(config::SslMode::Prefer) {
            Ok(connected) => connected,
            Err(first) if first.code() == Some(&SqlState::INVALID_PASSWORD) => {
                return Err(first.into());
            }
            Err(first) => {
                let Ok(connected) = attempt(config::SslMode::Disable) else {
                    return Err(first.into());
                };
                downgrade = Some(address.without_password(&Complaint::from(first).message));
                connected
            }
        },
        _ => attempt(config::SslMode::Require)?,
    };
    let number = address.setting("hostaddr").map(str::to_owned);
    let cancel = CancelRequest {
        token: client.cancel_token(),
        tls,
        host: host.to_owned(),
        number,
        port,
    };
    let link = Carrier {
        task: Some(runtime.spawn(connection)),
        runtime,
    };
    Ok(PostgresSession {
        client,
        link,
        cancel,
        downgrade,
        has_ended: false,
    })
}

impl Driver for PostgresSession {
    fn query(&mut self, sql: &str) -> Answer<Reply> {
        let mut reply = Reply::default();
        self.has_ended |= matches!(sql, "COMMIT" | "ROLLBACK");
        let messages = self.link.runtime.block_on(self.client.simple_query(sql));
        for message in messages.map_err(|error| self.link.complaint(error))? {
            match message {
                SimpleQueryMessage::RowDescription(columns) => {
                    reply.columns = columns.iter().map(|own| own.name().to_owned()).collect()
                }
                SimpleQueryMessage::Row(row) => {
                    let value = |position| {
                        row.try_get(position)
                            .map(|text| text.map(|text| text.as_bytes().to_vec()))
                    };
                    reply
                        .records
                        .push((0..row.len()).map(value).collect::<Result<_, _>>()?);
                }
                SimpleQueryMessage::CommandComplete(rows) => reply.affected = rows,
                _ => {}
            }
        }
        Ok(reply)
    }

    fn stream(&mut self, sql: &str, take: &mut dyn FnMut(Vec<ServerRow>) -> bool) -> Answer<()> {
        self.query(&format!("DECLARE streamed NO SCROLL CURSOR FOR {sql}"))?;
        loop {
            let batch = self
                .query(&format!("FETCH {STREAMED_ROWS} FROM streamed"))?
                .records;
            let is_last = batch.len() < STREAMED_ROWS;
            if !take(batch) || is_last {
                return self.query("CLOSE streamed").map(drop);
            }
        }
    }

    fn copy(&mut self, sql: &str, data: std::sync::mpsc::Receiver<Option<Vec<u8>>>) -> Answer<u64> {
        let mut sink = Box::pin(self.link.runtime.block_on(self.client.copy_in(sql))?);
        while let Some(text) = data.recv().map_err(|_| "the data broke off".to_owned())? {
            // The server's own reason comes with the end.
            if self
                .link
                .runtime
                .block_on(sink.send(Bytes::from(text)))
                .is_err()
            {
                self.link.runtime.block_on(sink.as_mut().finish())?;
                return Err("the connection was lost".to_owned().into());
            }
        }
        Ok(self.link.runtime.block_on(sink.as_mut().finish())?)
    }

    fn reset(&mut self) {
        if !self.has_ended {
            _ = self.query("ROLLBACK");
        }
    }

    fn downgrade(&self) -> Option<String> {
        self.downgrade.clone()
    }

    fn canceller(&self) -> Cancel {
        let request = self.cancel.clone();
        Arc::new(move || _ = request.send())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_fitting_line_gives_the_password() {
        let text = "# db:*:*:*:no\nother:*:*:*:no\ndb:5432:*:kit:a\\:b\\\\\n*:*:*:*:late";
        assert_eq!(
            filed_password(text, ["db", "5432", "app", "kit"]).unwrap(),
            "a:b\\"
        );
        assert_eq!(
            filed_password(text, ["db", "5433", "app", "kit"]).unwrap(),
            "late"
        );
    }
}
