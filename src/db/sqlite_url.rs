//! The URLs by which frameworks name a SQLite file.

use std::path::{Path, PathBuf};

use percent_encoding::percent_decode_str;

/// What follows the scheme, without the parameters.
fn location(url: &str) -> Option<(&str, &str)> {
    let (scheme, rest) = url.strip_prefix("jdbc:").unwrap_or(url).split_once(':')?;
    let scheme = scheme.split('+').next()?;
    let place = rest.split('?').next()?;
    let is_file = !place.trim_start_matches('/').is_empty() && !place.ends_with(":memory:");
    (is_file && ["sqlite", "sqlite3", "file"].contains(&scheme)).then_some((scheme, place))
}

/// The file that a `sqlite:` or `file:` URL names. Any other path stays as it is, and so does one that exists.
pub fn without_sqlite_scheme(path: &Path) -> PathBuf {
    let Some((scheme, place)) = path.to_str().and_then(location).filter(|_| !path.exists()) else {
        return path.to_owned();
    };
    let place = percent_decode_str(place).decode_utf8_lossy();
    let Some(rooted) = place.strip_prefix("//") else {
        return PathBuf::from(&*place);
    };
    if scheme == "file" {
        return PathBuf::from(
            rooted
                .strip_prefix("localhost/")
                .map_or(rooted.to_owned(), |rest| format!("/{rest}")),
        );
    }
    // After three slashes SQLAlchemy and Django read a relative path, and sqlx an absolute one.
    let (relative, absolute) = (
        Path::new(rooted.strip_prefix('/').unwrap_or(rooted)),
        Path::new(rooted),
    );
    let has_folder = |file: &Path| {
        file.parent()
            .is_some_and(|folder| folder.as_os_str().is_empty() || folder.is_dir())
    };
    let is_absolute =
        !relative.exists() && (absolute.exists() || !has_folder(relative) && has_folder(absolute));
    if is_absolute { absolute } else { relative }.to_owned()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_framework_s_url_gives_its_file() {
        for (url, file) in [
            ("sqlite:///x.db", "x.db"),
            ("sqlite+aiosqlite:////var/x.db", "/var/x.db"),
            ("sqlite://x.db?mode=rwc", "x.db"),
            ("jdbc:sqlite:x.db", "x.db"),
            ("file:./my%20x.db", "./my x.db"),
            ("file:///var/x.db", "/var/x.db"),
            ("sqlite:///:memory:", "sqlite:///:memory:"),
            ("postgres:///x.db", "postgres:///x.db"),
        ] {
            assert_eq!(
                without_sqlite_scheme(Path::new(url)),
                Path::new(file),
                "{url}"
            );
        }
    }
}
