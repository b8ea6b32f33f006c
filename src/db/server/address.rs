//! A database URL, completed from the environment as the database's own client would.

use std::net::IpAddr;
use std::path::Path;
use std::time::Duration;

use super::parameters::{SETTINGS, Settings, written_settings};
use crate::base::error::{Error, Result};
use crate::base::secrets::without_passwords;
use crate::model::schema::Dialect;

const DEFAULT_CONNECT_TIMEOUT: Duration = Duration::from_secs(10);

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
    settings: Settings,
}

fn scheme(text: &str) -> Option<(&str, &str)> {
    let (scheme, rest) = text
        .strip_prefix("jdbc:")
        .unwrap_or(text)
        .split_once("://")?;
    let is_scheme = !scheme.is_empty()
        && scheme
            .chars()
            .all(|c| c.is_ascii_alphanumeric() || "+-_".contains(c));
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

fn ssl_mode(word: &str) -> Option<SslMode> {
    Some(match word.to_ascii_lowercase().replace('_', "-").as_str() {
        "disable" | "disabled" | "false" | "0" => SslMode::Disable,
        "allow" => SslMode::Allow,
        "prefer" | "preferred" => SslMode::Prefer,
        "require" | "required" | "true" | "skip-verify" => SslMode::Require,
        "verify-ca" => SslMode::VerifyCa,
        "verify-full" | "verify-identity" | "1" => SslMode::VerifyFull,
        _ => return None,
    })
}

impl Address {
    pub fn parse(url: &str, environment: &dyn Fn(&str) -> Option<String>) -> Result<Address> {
        let (scheme, rest) = scheme(url).unwrap_or(("", ""));
        let advice =
            "a URL starts with postgres:// or mysql://, and a SQLite database is named by its path";
        let dialect = url_dialect(url)
            .ok_or_else(|| Error::new(format!("{scheme}:// is not supported; {advice}")))?;
        let completed = written_settings(rest)
            .and_then(|settings| Address::complete(dialect, settings, environment));
        completed
            .map_err(|cause| Error::new(format!("the {scheme}:// URL cannot be used: {cause}")))
    }

    fn complete(
        dialect: Dialect,
        mut settings: Settings,
        environment: &dyn Fn(&str) -> Option<String>,
    ) -> Result<Address, String> {
        let is_postgres = dialect == Dialect::Postgres;
        // JDBC's `ssl=true` and Go's `tls=true` verify the certificate and its name.
        if let Some(switch) = settings.get("ssl") {
            let mode = if switch.eq_ignore_ascii_case("true") {
                "verify-full".to_owned()
            } else {
                switch.clone()
            };
            settings.entry("sslmode").or_insert(mode);
        }
        for (name, _, of_postgres, of_mysql) in SETTINGS {
            let variable = if is_postgres { of_postgres } else { of_mysql };
            let is_local = settings.get("host").is_none_or(|host| host == "localhost")
                && !settings.contains_key("port");
            if !variable.is_empty() && (name != "socket" || is_local) {
                let value = environment(variable).filter(|value| !value.is_empty());
                settings.extend(
                    value
                        .filter(|_| !settings.contains_key(name))
                        .map(|value| (name, value)),
                );
            }
        }
        if is_postgres {
            super::parameters::check_safeguards(environment)?;
        }
        if settings.contains_key("service") {
            return Err(
                "service files are not read; give the host and the database in the URL".to_owned(),
            );
        }
        if let Some(user) = ["USER", "LOGNAME", "USERNAME"]
            .into_iter()
            .find_map(environment)
        {
            settings.entry("user").or_insert(user);
        }
        if !is_postgres && !settings.contains_key("dbname") {
            return Err("it names no database, as in mysql://user@host/database".to_owned());
        }
        let setting = |name: &str| settings.get(name).map(String::as_str);
        let ports: Vec<&str> = setting("port").unwrap_or("").split(',').collect();
        let mut hosts = Vec::new();
        for (index, host) in setting("host")
            .or(setting("hostaddr"))
            .unwrap_or("")
            .split(',')
            .enumerate()
        {
            let port = match *ports.get(index).unwrap_or(&ports[0]) {
                "" if is_postgres => 5432,
                "" => 3306,
                digits => digits
                    .parse()
                    .map_err(|_| "its port is not a number up to 65535")?,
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
            ssl_mode: ssl_mode.ok_or(
                "sslmode is none of disable, allow, prefer, require, verify-ca and verify-full",
            )?,
            connect_timeout: Some(seconds.map_or(DEFAULT_CONNECT_TIMEOUT, Duration::from_secs))
                .filter(|time| !time.is_zero()),
            settings,
        })
    }

    pub fn setting(&self, name: &str) -> Option<&str> {
        self.settings.get(name).map(String::as_str)
    }

    /// A setting that is a whole number.
    pub fn number(&self, name: &str) -> Result<Option<u32>, String> {
        self.setting(name)
            .map(str::parse)
            .transpose()
            .map_err(|_| format!("{name} is not a whole number"))
    }

    /// The time limit is for each host.
    pub fn patience(&self) -> Option<Duration> {
        self.connect_timeout?.checked_mul(self.hosts.len() as u32)
    }

    /// Whether the URL itself says in which of PostgreSQL's schemas to work.
    pub fn names_schemas(&self) -> bool {
        let in_options = self
            .setting("options")
            .is_some_and(|options| options.to_ascii_lowercase().contains("search_path"));
        self.dialect == Dialect::Postgres
            && (in_options
                || self
                    .setting("schema")
                    .or(self.setting("search_path"))
                    .is_some())
    }

    /// The path of a socket, or a host with its port.
    pub fn place(&self, host: usize) -> String {
        let (host, port) = &self.hosts[host];
        match (
            self.setting("socket")
                .filter(|_| self.dialect == Dialect::Mysql),
            self.setting("hostaddr"),
        ) {
            (Some(socket), _) => socket.to_owned(),
            (_, Some(number)) => format!("{number}:{port}"),
            _ if host.starts_with('/') && self.dialect == Dialect::Mysql => host.clone(),
            _ if host.starts_with('/') => format!("{host}/.s.PGSQL.{port}"),
            _ if host.is_empty() => format!("localhost:{port}"),
            _ => format!("{host}:{port}"),
        }
    }

    /// Whether it is this machine. A tunnel to another cannot be told from that.
    pub fn is_local(&self, host: usize) -> bool {
        let place = self.place(host);
        let name = place.rsplit_once(':').map_or(&place[..], |(name, _)| name);
        place.starts_with('/')
            || name.eq_ignore_ascii_case("localhost")
            || name
                .parse::<IpAddr>()
                .is_ok_and(|number| number.is_loopback())
    }

    /// The URL of one host, without the password and without the settings that do not say which database it is.
    pub fn name(&self, host: usize) -> String {
        let scheme = if self.dialect == Dialect::Postgres {
            "postgres"
        } else {
            "mysql"
        };
        let user = self
            .setting("user")
            .map_or(String::new(), |user| format!("{user}@"));
        let (host, port) = &self.hosts[host];
        let host = if host.starts_with('/') { "" } else { host };
        let port = if [5432, 3306].contains(port) {
            String::new()
        } else {
            format!(":{port}")
        };
        without_passwords(&format!(
            "{scheme}://{user}{host}{port}/{}",
            self.setting("dbname").unwrap_or("")
        ))
    }

    /// A server's complaint, which quotes the user's name. If the URL has escaped its colon, that holds the password.
    pub fn without_password(&self, complaint: &str) -> String {
        let Some((user, _)) = self.setting("user").and_then(|user| user.split_once(':')) else {
            return complaint.to_owned();
        };
        let lead = complaint
            .split_once(&format!("{user}:"))
            .map(|(lead, _)| lead);
        lead.map_or(complaint.to_owned(), |lead| {
            format!("{lead}{user}:***; the user's name has a colon, and one before a password must not be escaped")
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(url: &str) -> Result<Address> {
        let environment = [
            ("PGHOST", "far"),
            ("PGUSER", "ann"),
            ("PGPASSWORD", "p"),
            ("MYSQL_PWD", "m"),
            ("PGSSLMODE", "require"),
        ];
        Address::parse(url, &|name| {
            environment
                .iter()
                .find(|(own, _)| *own == name)
                .map(|(_, value)| (*value).to_owned())
        })
    }

    #[test]
    fn the_url_goes_before_the_environment() {
        let address =
            parse("postgresql://kit:h%40s/h@[::1]:6543,db/my%20app?sslmode=verify-full").unwrap();
        assert_eq!(
            address.hosts,
            [("::1".to_owned(), 6543), ("db".to_owned(), 5432)]
        );
        assert_eq!(
            [address.setting("password"), address.setting("dbname")],
            [Some("h@s/h"), Some("my app")]
        );
        assert_eq!(address.ssl_mode, SslMode::VerifyFull);
        let address = parse("postgres:///app").unwrap();
        assert_eq!(
            (address.name(0).as_str(), address.ssl_mode),
            ("postgres://ann@far/app", SslMode::Require)
        );
        let address = parse("jdbc:mysql://localhost/app?socket=/run/my.sock&user=kit").unwrap();
        assert_eq!(
            [address.setting("password"), address.setting("socket")],
            [Some("m"), Some("/run/my.sock")]
        );
    }

    #[test]
    fn a_driver_s_switch_for_tls_verifies_unless_a_mode_is_given() {
        for (query, mode) in [
            ("ssl=true", SslMode::VerifyFull),
            ("tls=true", SslMode::VerifyFull),
            ("tls=skip-verify", SslMode::Require),
            ("sslmode=require&ssl=true", SslMode::Require),
        ] {
            assert_eq!(
                parse(&format!("postgres://db/app?{query}"))
                    .unwrap()
                    .ssl_mode,
                mode,
                "{query}"
            );
        }
    }

    #[test]
    fn a_parameter_is_taken_or_named() {
        assert!(
            parse("postgres://db/app?keepalives_idle=5&sslsni=0&gssencmode=disable&pgbouncer=true")
                .is_ok()
        );
        for name in ["colour", "sslcrl", "gssencmode"] {
            let error = parse(&format!("postgres://kit:hush@db/app?{name}=require"))
                .err()
                .unwrap();
            assert!(error.to_string().contains(&format!("`{name}`")), "{error}");
        }
    }

    #[test]
    fn only_sockets_and_loopback_are_local() {
        for (place, is_local) in [
            ("localhost/app", true),
            ("[::1]:6543/app", true),
            ("/app?host=/run/postgresql", true),
            ("localhost.example.org/app", false),
            ("localhost/app?hostaddr=192.0.2.1", false),
        ] {
            assert_eq!(
                parse(&format!("postgres://{place}")).unwrap().is_local(0),
                is_local,
                "{place}"
            );
        }
    }

    #[test]
    fn no_error_quotes_the_url() {
        for url in [
            "postgres://kit:hush/app",
            "postgres://db/app?password=a&hush",
            "postgres://db/app?password=a&hush=b",
            "mysql://kit:hush@db",
            "oracle://kit:hush@db",
            "postgres://db/app?sslmode=hush",
        ] {
            assert!(
                !parse(url).err().unwrap().to_string().contains("hush"),
                "{url}"
            );
        }
    }
}
