//! The settings that a URL spells out, under libpq's names.

use std::collections::BTreeMap;

use percent_encoding::percent_decode_str;

use crate::base::secrets::credentials;
use crate::base::text::suggestion;

pub type Settings = BTreeMap<&'static str, String>;

/// Each setting: its other spellings, and its variables for PostgreSQL and for MySQL.
pub const SETTINGS: [(&str, &[&str], &str, &str); 29] = [
    ("host", &[], "PGHOST", "MYSQL_HOST"),
    ("hostaddr", &[], "PGHOSTADDR", ""),
    ("port", &[], "PGPORT", "MYSQL_TCP_PORT"),
    (
        "socket",
        &["unix_socket", "socketpath"],
        "",
        "MYSQL_UNIX_PORT",
    ),
    ("user", &["username"], "PGUSER", ""),
    ("password", &[], "PGPASSWORD", "MYSQL_PWD"),
    ("passfile", &[], "PGPASSFILE", ""),
    ("dbname", &["database"], "PGDATABASE", ""),
    ("schema", &[], "", ""),
    (
        "search_path",
        &["currentschema", "schema_search_path"],
        "",
        "",
    ),
    ("sslmode", &["ssl_mode"], "PGSSLMODE", ""),
    ("ssl", &["tls"], "", ""),
    ("sslrootcert", &["ssl_ca", "sslca"], "PGSSLROOTCERT", ""),
    ("sslcert", &["ssl_cert"], "PGSSLCERT", ""),
    ("sslkey", &["ssl_key"], "PGSSLKEY", ""),
    ("sslsni", &[], "PGSSLSNI", ""),
    (
        "ssl_min_protocol_version",
        &[],
        "PGSSLMINPROTOCOLVERSION",
        "",
    ),
    (
        "ssl_max_protocol_version",
        &[],
        "PGSSLMAXPROTOCOLVERSION",
        "",
    ),
    ("connect_timeout", &[], "PGCONNECT_TIMEOUT", ""),
    ("keepalives", &[], "", ""),
    ("keepalives_idle", &[], "", ""),
    ("keepalives_interval", &[], "", ""),
    ("keepalives_count", &[], "", ""),
    ("tcp_user_timeout", &[], "", ""),
    ("options", &[], "PGOPTIONS", ""),
    ("application_name", &["applicationname"], "PGAPPNAME", ""),
    ("channel_binding", &[], "PGCHANNELBINDING", ""),
    ("target_session_attrs", &[], "PGTARGETSESSIONATTRS", ""),
    ("service", &[], "PGSERVICE", ""),
];

/// What libpq and frameworks take, and has no bearing on where or how safely to connect.
const IGNORED: &str = "pgbouncer connection_limit pool pool_timeout statement_cache_size charset encoding \
    client_encoding parsetime multistatements timezone loc fallback_application_name load_balance_hosts \
    sslcompression sslnegotiation sslpassword krbsrvname gsslib gssdelegation min_protocol_version \
    max_protocol_version";

/// libpq's safeguards that fdenum lacks, each with its variable and the values that ask for nothing.
const LACKING: [(&str, &str, &[&str]); 8] = [
    ("gssencmode", "PGGSSENCMODE", &["disable", "prefer"]),
    ("sslcertmode", "PGSSLCERTMODE", &["allow"]),
    ("requiressl", "PGREQUIRESSL", &["0"]),
    ("replication", "", &["0", "false", "off", "no"]),
    ("sslcrl", "PGSSLCRL", &[]),
    ("sslcrldir", "PGSSLCRLDIR", &[]),
    ("requirepeer", "PGREQUIREPEER", &[]),
    ("require_auth", "PGREQUIREAUTH", &[]),
];

/// Refuses to connect without a safeguard that one of libpq's variables asks for.
pub fn check_safeguards(environment: &dyn Fn(&str) -> Option<String>) -> Result<(), String> {
    for (_, variable, idle) in LACKING
        .iter()
        .filter(|(_, variable, _)| !variable.is_empty())
    {
        if environment(variable)
            .is_some_and(|value| !value.is_empty() && !idle.contains(&value.as_str()))
        {
            return Err(format!(
                "fdenum cannot do what the variable {variable} asks for"
            ));
        }
    }
    Ok(())
}

fn decoded(text: &str) -> String {
    percent_decode_str(text).decode_utf8_lossy().into_owned()
}

fn add_parameters(query: &str, settings: &mut Settings) -> Result<(), String> {
    let mut previous = String::new();
    for pair in query.split('&').filter(|pair| !pair.is_empty()) {
        let (written, value) = pair
            .split_once('=')
            .ok_or("a parameter has no `=`; escape special characters, as in %26")?;
        let key = written.to_ascii_lowercase().replace('-', "_");
        if let Some((name, ..)) = SETTINGS
            .iter()
            .find(|(name, aliases, ..)| *name == key || aliases.contains(&key.as_str()))
        {
            settings.insert(name, decoded(value));
        } else if let Some((name, _, idle)) = LACKING.iter().find(|(name, ..)| *name == key) {
            if !value.is_empty() && !idle.contains(&value) {
                return Err(format!(
                    "fdenum cannot do what its parameter `{name}` asks for"
                ));
            }
        } else if !IGNORED.split(' ').any(|name| name == key) {
            let hint = suggestion(&key, SETTINGS.iter().map(|(name, ..)| *name));
            // After a password with a bare `&` in it, this is the rest of that password.
            return Err(if previous.ends_with("password") {
                format!(
                    "fdenum does not know the parameter after the password (write a `&` in a password as %26){hint}"
                )
            } else {
                format!("fdenum does not know its parameter `{written}`{hint}")
            });
        }
        previous = key;
    }
    Ok(())
}

/// `rest` follows the `://`. An error quotes none of its values, since any could be part of a password.
pub fn written_settings(rest: &str) -> Result<Settings, String> {
    let login = credentials(rest).map(|range| &rest[range]);
    let rest = &rest[login.map_or(0, |login| login.len() + 1)..];
    let login = login.unwrap_or("");
    let (user, password) = login.split_once(':').unwrap_or((login, ""));
    let (place, query) = rest.split_once('?').unwrap_or((rest, ""));
    let (authority, database) = place.split_once('/').unwrap_or((place, ""));
    let mut hosts = Vec::new();
    let mut ports = Vec::new();
    for entry in authority.split(',') {
        let (host, port) = entry
            .rsplit_once(':')
            .filter(|(_, port)| !port.contains(']'))
            .unwrap_or((entry, ""));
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
    let mut settings: Settings = parts
        .into_iter()
        .map(|(name, value)| (name, decoded(value)))
        .collect();
    add_parameters(query, &mut settings)?;
    settings.retain(|_, value| !value.is_empty());
    Ok(settings)
}
