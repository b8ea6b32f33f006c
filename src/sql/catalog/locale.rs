//! What the name of a collation or a character set stands for.

use super::{Catalog, MysqlServer};
use crate::model::schema::Dialect;
use crate::model::value::{CaseMap, Charset, Collation, Icu, Letters, Locale};

const PLAIN: Locale = Locale::of(Collation::BINARY);

impl Catalog {
    /// For text that names no collation.
    pub fn default_locale(&self) -> Locale {
        match self.dialect {
            Dialect::Sqlite => Locale {
                case: CaseMap::Ascii,
                ..PLAIN
            },
            Dialect::Postgres => {
                let stated = self
                    .database_collation
                    .as_deref()
                    .and_then(Self::postgres_system_locale);
                Locale {
                    is_default: true,
                    ..stated.unwrap_or(Locale {
                        is_order_known: false,
                        ..PLAIN
                    })
                }
            }
            Dialect::Mysql => self.mysql_locale("utf8mb4").unwrap_or(PLAIN),
        }
    }

    /// `None` for one whose rules fdenum does not know.
    pub fn locale(&self, name: &str) -> Option<Locale> {
        let in_sqlite = |order| {
            Some(Locale {
                order,
                ..self.default_locale()
            })
        };
        match (self.dialect, name.to_lowercase().as_str()) {
            (Dialect::Sqlite, "binary") => in_sqlite(Collation::BINARY),
            (Dialect::Sqlite, "nocase") => in_sqlite(Collation::of(Letters::AsciiLower)),
            (Dialect::Sqlite, "rtrim") => in_sqlite(Collation::padded(Letters::Exact)),
            (Dialect::Sqlite, _) => None,
            (Dialect::Postgres, "default") => Some(self.default_locale()),
            (Dialect::Postgres, _) => self
                .collations
                .get(name)
                .copied()
                .unwrap_or_else(|| Self::postgres_system_locale(name)),
            (Dialect::Mysql, lower) => self.mysql_locale(lower),
        }
    }

    pub fn icu_locale(tag: &str, is_deterministic: bool) -> Option<Locale> {
        Some(Locale {
            case: CaseMap::Full,
            ..Locale::of(Collation::of(Letters::Icu(Icu::get(
                tag,
                is_deterministic,
            )?)))
        })
    }

    pub fn postgres_system_locale(name: &str) -> Option<Locale> {
        match name.to_lowercase().as_str() {
            "c" | "posix" | "ucs_basic" => Some(Locale {
                case: CaseMap::Ascii,
                ..PLAIN
            }),
            "c.utf8" | "c.utf-8" | "pg_c_utf8" => Some(PLAIN),
            "unicode" => Self::icu_locale("und", true),
            lower => match lower.strip_suffix("-x-icu") {
                Some(tag) => Self::icu_locale(tag, true),
                // The order of one such as en_US is that of the server's C library, in whichever version.
                None => lower
                    .find('_')
                    .filter(|end| matches!(end, 2 | 3))
                    .map(|_| Locale {
                        is_order_known: false,
                        ..PLAIN
                    }),
            },
        }
    }

    /// A character set stands for its default collation.
    fn mysql_locale(&self, name: &str) -> Option<Locale> {
        let (charset, rules) = name.split_once('_').unwrap_or((name, ""));
        let rules = match (charset, rules) {
            ("utf8mb4", "") if self.mysql_server == MysqlServer::Mysql8 => "0900_ai_ci",
            ("latin1", "") => "swedish_ci",
            (_, "") => "general_ci",
            _ => rules,
        };
        // MariaDB lets these do without a character set.
        let is_bare = charset == "uca1400";
        let set = if is_bare {
            Charset::Utf8
        } else {
            Charset::named(charset)?
        };
        let words = rules
            .split('_')
            .filter(|word| !["nopad", "0900", "uca1400", "520", "unicode"].contains(word));
        let by_icu =
            |strength: &str| Icu::get(&format!("und-u-ks-{strength}"), false).map(Letters::Icu);
        let letters = match words.collect::<Vec<_>>()[..] {
            ["bin"] => Letters::Exact,
            ["swedish", "ci"] if charset == "latin1" => Letters::Swedish,
            ["general", "ci"] if set.is_unicode() || set == Charset::Ascii => Letters::General,
            ["ci"] | ["ai", "ci"] => by_icu("level1")?,
            ["as", "ci"] => by_icu("level2")?,
            ["as", "cs"] => by_icu("level3")?,
            _ => return None,
        };
        let ignores_trailing_spaces = !rules.contains("0900") && !rules.contains("nopad");
        Some(Locale {
            charset: set,
            ..Locale::of(Collation {
                letters,
                ignores_trailing_spaces,
            })
        })
    }
}
