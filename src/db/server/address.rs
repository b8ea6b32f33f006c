//! A database URL, completed from the environment as the database's own client would.

use std::collections::BTreeMap;
use std::fmt;
use std::path::Path;
use std::time::Duration;

use percent_encoding::percent_decode_str;

use crate::base::error::{Error, Result};
use crate::base::secrets::credentials;
use crate::base::text::suggestion;
use crate::model::schema::Dialect;

const DEFAULT_CONNECT_TIMEOUT: Duration = Duration::from_secs(10);

/// Each setting by libpq's name: its other spellings, and its variables for PostgreSQL and for MySQL.
const SETTINGS: [(&str, &[&str], &str, &str); 18] = [
    ("host", &[], "PGHOST", "MYSQL_HOST"),
    ("hostaddr", &[], "PGHOSTADDR", ""),
    ("port", &[], "PGPORT", "MYSQL_TCP_PORT"),
    ("socket", &["unix_socket", "socketpath"], "", "MYSQL_UNIX_PORT"),
    ("user", &["username"], "PGUSER", ""),
    ("password", &[], "PGPASSWORD", "MYSQL_PWD"),
    ("passfile", &[], "PGPASSFILE", ""),
    ("dbname", &["database"], "PGDATABASE", ""),
    ("sslmode", &["ssl_mode", "ssl", "tls"], "PGSSLMODE", ""),
    ("sslrootcert", &["ssl_ca", "sslca"], "PGSSLROOTCERT", ""),
    ("sslcert", &["ssl_cert"], "PGSSLCERT", ""),
    ("sslkey", &["ssl_key"], "PGSSLKEY", ""),
    ("connect_timeout", &[], "PGCONNECT_TIMEOUT", ""),
    ("options", &[], "PGOPTIONS", ""),
    ("application_name", &[], "PGAPPNAME", ""),
    ("channel_binding", &[], "PGCHANNELBINDING", ""),
    ("target_session_attrs", &[], "PGTARGETSESSIONATTRS", ""),
    ("service", &[], "PGSERVICE", ""),
];

/// What frameworks add to a URL, and has no bearing on where or how safely to connect.
const IGNORED: [&str; 13] = [
    "schema",
    "pgbouncer",
    "connection_limit",
    "pool",
    "pool_timeout",
    "charset",
    "encoding",
    "client_encoding",
    "parsetime",
    "multistatements",
    "timezone",
    "keepalives",
    "gssencmode",
];

/// As libpq has them, from the laxest.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub enum SslMode {
    Disable,
    Allow,
    Prefer,
    Require,
    VerifyCa,
    VerifyFull,
}

pub struct Address {
    pub dialect: Dialect,
    /// Host names or folders of sockets, each with its port. The first that answers is used.
    pub hosts: Vec<(String, u16)>,
    pub ssl_mode: SslMode,
    pub connect_timeout: Option<Duration>,
    settings: BTreeMap<&'static str, String>,
}

fn scheme(text: &str) -> Option<(&str, &str)> {
    let (scheme, rest) = text.strip_prefix("jdbc:").unwrap_or(text).split_once("://")?;
    let is_scheme = !scheme.is_empty() && scheme.chars().all(|c| c.is_ascii_alphanumeric() || "+-_".contains(c));
    is_scheme.then(|| (scheme.split('+').next().unwrap_or(scheme), rest))
}

pub fn is_url(path: &Path) -> bool {
    path.to_str().and_then(scheme).is_some()
}

pub fn url_dialect(url: &str) -> Option<Dialect> {
    match scheme(url)?.0.to_ascii_lowercase().as_str() {
        "postgres" | "postgresql" => Some(Dialect::Postgres),
        "mysql" | "mysql2" | "mariadb" => Some(Dialect::Mysql),
        _ => None,
    }
}

fn decoded(text: &str) -> String {
    percent_decode_str(text).decode_utf8_lossy().into_owned()
}

fn ssl_mode(word: &str) -> Option<SslMode> {
    Some(match word.to_ascii_lowercase().replace('_', "-").as_str() {
        "disable" | "disabled" | "false" => SslMode::Disable,
        "allow" => SslMode::Allow,
        "prefer" | "preferred" => SslMode::Prefer,
        "require" | "required" | "true" | "skip-verify" => SslMode::Require,
        "verify-ca" => SslMode::VerifyCa,
        "verify-full" | "verify-identity" => SslMode::VerifyFull,
        _ => return None,
    })
}

/// The settings that the URL itself gives. An error quotes none of its values, since any could be part of a password.
fn written_settings(rest: &str) -> Result<BTreeMap<&'static str, String>, String> {
    let login = credentials(rest).map(|range| &rest[range]);
    let rest = &rest[login.map_or(0, |login| login.len() + 1)..];
    let login = login.unwrap_or("");
    let (user, password) = login.split_once(':').unwrap_or((login, ""));
    let (place, query) = rest.split_once('?').unwrap_or((rest, ""));
    let (authority, database) = place.split_once('/').unwrap_or((place, ""));
    let mut hosts = Vec::new();
    let mut ports = Vec::new();
    for entry in authority.split(',') {
        let (host, port) = entry.rsplit_once(':').filter(|(_, port)| !port.contains(']')).unwrap_or((entry, ""));
        hosts.push(host.trim_matches(['[', ']']));
        ports.push(port);
    }
    let parts = [
        ("user", user),
        ("password", password),
        ("dbname", database),
        ("host", &hosts.join(",")),
        ("port", &ports.join(",")),
    ];
    let mut settings: BTreeMap<_, _> = parts.into_iter().map(|(name, value)| (name, decoded(value))).collect();
    for pair in query.split('&').filter(|pair| !pair.is_empty()) {
        let (key, value) =
            pair.split_once('=').ok_or("a parameter has no `=`; escape special characters, as in %26")?;
        let key = key.to_ascii_lowercase().replace('-', "_");
        match SETTINGS.iter().find(|(name, aliases, ..)| *name == key || aliases.contains(&key.as_str())) {
            Some((name, ..)) => _ = settings.insert(name, decoded(value)),
            None if IGNORED.contains(&key.as_str()) => {}
            None => {
                let hint = suggestion(&key, SETTINGS.iter().map(|(name, ..)| *name));
                return Err(format!("it has a parameter that fdenum does not know{hint}"));
            }
        }
    }
    settings.retain(|_, value| !value.is_empty());
    Ok(settings)
}

impl Address {
    pub fn parse(url: &str, environment: &dyn Fn(&str) -> Option<String>) -> Result<Address> {
        let (scheme, rest) = scheme(url).unwrap_or(("", ""));
        let advice = "a URL starts with postgres:// or mysql://, and a SQLite database is named by its path";
        let dialect = url_dialect(url).ok_or_else(|| Error::new(format!("{scheme}:// is not supported; {advice}")))?;
        let completed = written_settings(rest).and_then(|settings| Address::complete(dialect, settings, environment));
        completed.map_err(|cause| Error::new(format!("the {scheme}:// URL cannot be used: {cause}")))
    }

    fn complete(
        dialect: Dialect,
        mut settings: BTreeMap<&'static str, String>,
        environment: &dyn Fn(&str) -> Option<String>,
    ) -> Result<Address, String> {
        let is_postgres = dialect == Dialect::Postgres;
        for (name, _, of_postgres, of_mysql) in SETTINGS {
            let variable = if is_postgres { of_postgres } else { of_mysql };
            let is_local =
                settings.get("host").is_none_or(|host| host == "localhost") && !settings.contains_key("port");
            if !variable.is_empty() && (name != "socket" || is_local) {
                let value = environment(variable).filter(|value| !value.is_empty());
                settings.extend(value.filter(|_| !settings.contains_key(name)).map(|value| (name, value)));
            }
        }
        if settings.contains_key("service") {
            return Err("service files are not read; give the host and the database in the URL".to_owned());
        }
        if let Some(user) = ["USER", "LOGNAME", "USERNAME"].into_iter().find_map(environment) {
            settings.entry("user").or_insert(user);
        }
        if !is_postgres && !settings.contains_key("dbname") {
            return Err("it names no database, as in mysql://user@host/database".to_owned());
        }
        let setting = |name: &str| settings.get(name).map(String::as_str);
        let ports: Vec<&str> = setting("port").unwrap_or("").split(',').collect();
        let mut hosts = Vec::new();
        for (index, host) in setting("host").or(setting("hostaddr")).unwrap_or("").split(',').enumerate() {
            let port = match *ports.get(index).unwrap_or(&ports[0]) {
                "" if is_postgres => 5432,
                "" => 3306,
                digits => digits.parse().map_err(|_| "its port is not a number up to 65535")?,
            };
            hosts.push((host.to_owned(), port));
        }
        let usual_mode = match setting("sslrootcert") {
            Some("system") => SslMode::VerifyFull,
            Some(_) if !is_postgres => SslMode::VerifyCa,
            _ => SslMode::Prefer,
        };
        let ssl_mode = setting("sslmode").map_or(Some(usual_mode), ssl_mode);
        let seconds = setting("connect_timeout").map(str::parse).transpose();
        let seconds = seconds.map_err(|_| "connect_timeout is not a whole number of seconds")?;
        Ok(Address {
            dialect,
            hosts,
            ssl_mode: ssl_mode
                .ok_or("sslmode is none of disable, allow, prefer, require, verify-ca and verify-full")?,
            connect_timeout: Some(seconds.map_or(DEFAULT_CONNECT_TIMEOUT, Duration::from_secs))
                .filter(|time| !time.is_zero()),
            settings,
        })
    }

    pub fn setting(&self, name: &str) -> Option<&str> {
        self.settings.get(name).map(String::as_str)
    }

    /// The time limit is for each host.
    pub fn patience(&self) -> Option<Duration> {
        self.connect_timeout?.checked_mul(self.hosts.len() as u32)
    }
}

/// Without the password, and without the settings that do not say which database it is.
impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if self.dialect == Dialect::Postgres { "postgres://" } else { "mysql://" })?;
        if let Some(user) = self.setting("user") {
            write!(f, "{user}@")?;
        }
        let (host, port) = &self.hosts[0];
        if !host.starts_with('/') {
            f.write_str(host)?;
        }
        if ![5432, 3306].contains(port) {
            write!(f, ":{port}")?;
        }
        write!(f, "/{}", self.setting("dbname").unwrap_or(""))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(url: &str) -> Result<Address> {
        let environment =
            [("PGHOST", "far"), ("PGUSER", "ann"), ("PGPASSWORD", "p"), ("MYSQL_PWD", "m"), ("PGSSLMODE", "require")];
        Address::parse(url, &|name| {
            environment.iter().find(|(own, _)| *own == name).map(|(_, value)| (*value).to_owned())
        })
    }

    #[test]
    fn the_url_goes_before_the_environment() {
        let address = parse("postgresql://kit:h%40s/h@[::1]:6543,db/my%20app?sslmode=verify-full").unwrap();
        assert_eq!(address.hosts, [("::1".to_owned(), 6543), ("db".to_owned(), 5432)]);
        assert_eq!([address.setting("password"), address.setting("dbname")], [Some("h@s/h"), Some("my app")]);
        assert_eq!(address.ssl_mode, SslMode::VerifyFull);
        let address = parse("postgres:///app").unwrap();
        assert_eq!((address.to_string().as_str(), address.ssl_mode), ("postgres://ann@far/app", SslMode::Require));
        let address = parse("jdbc:mysql://localhost/app?socket=/run/my.sock&user=kit").unwrap();
        assert_eq!([address.setting("password"), address.setting("socket")], [Some("m"), Some("/run/my.sock")]);
    }

    #[test]
    fn no_error_quotes_the_url() {
        for url in [
            "postgres://kit:hush/app",
            "postgres://db/app?password=a&hush",
            "mysql://kit:hush@db",
            "oracle://kit:hush@db",
            "postgres://db/app?sslmode=hush",
        ] {
            assert!(!parse(url).err().unwrap().to_string().contains("hush"), "{url}");
        }
    }
}
