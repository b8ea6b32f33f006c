//! The MySQL and MariaDB driver.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use mysql::prelude::Queryable;
use mysql::{ClientIdentity, Conn, DriverError, LocalInfileHandler, Opts, OptsBuilder, SslOpts};

use super::address::{Address, SslMode};
use super::driver::{Answer, Cancel, Complaint, Driver, Fault, Reply, STREAMED_ROWS, ServerRow};

/// Where distributions put the socket.
const SOCKETS: [&str; 3] = [
    "/run/mysqld/mysqld.sock",
    "/var/lib/mysql/mysql.sock",
    "/tmp/mysql.sock",
];
const KEEPALIVE_MILLISECONDS: u32 = 10_000;

/// The numbers of errors that say that a privilege is missing, and that the session is being ended.
const DENIED: [u16; 5] = [1044, 1142, 1143, 1227, 1370];
const ENDED: [u16; 4] = [1053, 1927, 2013, 4031];

pub struct MysqlSession {
    connection: Conn,
    options: Opts,
}

impl From<mysql::Error> for Complaint {
    fn from(error: mysql::Error) -> Self {
        match error {
            mysql::Error::MySqlError(refusal) => {
                let fault = match refusal.code {
                    code if DENIED.contains(&code) => Fault::Denied,
                    code if ENDED.contains(&code) => Fault::Lost,
                    _ => Fault::of_state(&refusal.state),
                };
                Complaint {
                    fault,
                    number: Some(refusal.code),
                    message: refusal.message,
                }
            }
            mysql::Error::DriverError(cause) => cause.to_string().into(),
            mysql::Error::TlsError(cause) => cause.to_string().into(),
            mysql::Error::IoError(cause) => format!("the connection failed: {cause}").into(),
            mysql::Error::CodecError(cause) => format!("the connection failed: {cause}").into(),
            other => other.to_string().into(),
        }
    }
}

fn tls(address: &Address) -> SslOpts {
    let path = |setting| {
        address
            .setting(setting)
            .filter(|path| *path != "system")
            .map(PathBuf::from)
    };
    SslOpts::default()
        .with_root_cert_path(path("sslrootcert"))
        .with_client_identity(
            path("sslcert")
                .zip(path("sslkey"))
                .map(|(chain, key)| ClientIdentity::new(chain, key)),
        )
        .with_danger_accept_invalid_certs(address.ssl_mode < SslMode::VerifyCa)
        .with_danger_skip_domain_validation(address.ssl_mode < SslMode::VerifyFull)
}

/// The driver has its own checks of a certificate, which are stricter than those of MySQL's client.
fn explained(mut complaint: Complaint) -> Complaint {
    if complaint.message.contains("UnsupportedCertVersion") {
        complaint.message += "; the MySQL driver cannot verify a certificate of X.509 version 1, and sslmode=require encrypts without verifying";
    } else if complaint.message.contains("not valid for any names") {
        complaint.message += "; the MySQL driver does not look at the common name, and sslmode=verify-ca checks only the issuer";
    }
    complaint
}

pub fn connect(address: &Address, host: &str, port: u16) -> Answer<MysqlSession> {
    let is_local = ["", "localhost"].contains(&host)
        && address.setting("port").is_none()
        && address.ssl_mode < SslMode::Require;
    let usual_socket = || {
        SOCKETS
            .into_iter()
            .find(|socket| is_local && Path::new(socket).exists())
    };
    let socket = address
        .setting("socket")
        .or(Some(host).filter(|host| host.starts_with('/')))
        .or_else(usual_socket);
    // A server can ask for any local file, unless a handler answers in its place.
    let no_files = LocalInfileHandler::new(|_, _| Err(std::io::ErrorKind::PermissionDenied.into()));
    let plain = OptsBuilder::new()
        .ip_or_hostname(Some(if host.is_empty() { "localhost" } else { host }))
        .tcp_port(port)
        .socket(socket)
        .prefer_socket(false)
        .user(address.setting("user"))
        .pass(address.setting("password"))
        .db_name(address.setting("dbname"))
        .tcp_connect_timeout(address.connect_timeout)
        .tcp_keepalive_time_ms(Some(KEEPALIVE_MILLISECONDS))
        .local_infile_handler(Some(no_files));
    let attempt = |options: OptsBuilder| {
        Conn::new(options.clone()).map(|connection| MysqlSession {
            connection,
            options: options.into(),
        })
    };
    if socket.is_some() || address.ssl_mode == SslMode::Disable {
        return Ok(attempt(plain)?);
    }
    match attempt(plain.clone().ssl_opts(tls(address))) {
        Err(mysql::Error::DriverError(DriverError::TlsNotSupported))
            if address.ssl_mode < SslMode::Require =>
        {
            Ok(attempt(plain)?)
        }
        outcome => outcome.map_err(|error| explained(error.into())),
    }
}

fn record(row: mysql::Row) -> ServerRow {
    let bytes = |value| {
        if let mysql::Value::Bytes(bytes) = value {
            Some(bytes)
        } else {
            None
        }
    };
    row.unwrap().into_iter().map(bytes).collect()
}

impl Driver for MysqlSession {
    fn query(&mut self, sql: &str) -> Answer<Reply> {
        let result = self.connection.query_iter(sql)?;
        let mut reply = Reply {
            columns: result
                .columns()
                .as_ref()
                .iter()
                .map(|column| column.name_str().into_owned())
                .collect(),
            records: Vec::new(),
            affected: result.affected_rows(),
            first_id: result.last_insert_id(),
        };
        for row in result {
            reply.records.push(record(row?));
        }
        Ok(reply)
    }

    fn stream(&mut self, sql: &str, take: &mut dyn FnMut(Vec<ServerRow>) -> bool) -> Answer<()> {
        let mut batch = Vec::new();
        for row in self.connection.query_iter(sql)? {
            batch.push(record(row?));
            if batch.len() == STREAMED_ROWS && !take(std::mem::take(&mut batch)) {
                return Ok(());
            }
        }
        take(batch);
        Ok(())
    }

    fn reset(&mut self) {
        _ = self.connection.reset();
    }

    fn canceller(&self) -> Cancel {
        let request = format!("KILL QUERY {}", self.connection.connection_id());
        let options = self.options.clone();
        Arc::new(move || {
            _ = Conn::new(options.clone()).and_then(|mut other| other.query_drop(&request))
        })
    }
}
