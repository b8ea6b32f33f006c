//! Names and texts as each dialect writes them, so that none is ever read as anything else.

use super::dialect::Dialect;
use super::value::Value;
use crate::base::text::{hex, joined};

/// What SQLite, PostgreSQL, MySQL, MariaDB, DuckDB or Spark does not take as a bare name.
const RESERVED: &str = "\
    accessible add all alter analyse analyze and anti any array as asc asensitive asof asymmetric at authorization \
    autoincrement before between bigint binary blob both by call cascade case cast change char character check \
    collate collation column commit concurrently condition constraint continue convert create cross cube cume_dist \
    current_catalog current_date current_role current_schema current_time current_timestamp current_user cursor \
    database databases day_hour day_microsecond day_minute day_second dec decimal declare default deferrable \
    delayed delete delete_domain_id dense_rank desc describe deterministic distinct distinctrow div do \
    do_domain_ids double drop dual each else elseif empty enclosed end escape escaped except exists exit explain \
    false fetch first_value float float4 float8 for force foreign freeze from full fulltext function generated get \
    glob grant group grouping groups having high_priority hour_microsecond hour_minute hour_second if ignore \
    ignore_domain_ids ilike in index infile initially inner inout insensitive insert int int1 int2 int3 int4 int8 \
    integer intersect interval into io_after_gtids io_before_gtids is isnull iterate join json_table key keys kill \
    lag lambda last_value lateral lead leading leave left like limit linear lines load localtime localtimestamp \
    lock long longblob longtext loop low_priority manual master_demote_to_replica master_demote_to_slave \
    master_ssl_verify_server_cert match maxvalue mediumblob mediumint mediumtext middleint minus minute_microsecond \
    minute_second mod modifies natural no_write_to_binlog not nothing notnull nth_value ntile null numeric of \
    offset on only optimize optimizer_costs option optionally or order out outer outfile over overlaps \
    page_checksum parallel parse_vcol_expr partition percent_rank pivot pivot_longer pivot_wider placing portion \
    positional precision primary procedure purge qualify raise range rank read read_write reads real recursive \
    ref_system_id references regexp release rename repeat replace require resignal restrict return returning revoke \
    right rlike row row_number rows schema schemas second_microsecond select semi sensitive separator session_user \
    set show signal similar smallint some spatial specific sql sql_big_result sql_calc_found_rows sql_small_result \
    sqlexception sqlstate sqlwarning ssl starting stats_auto_recalc stats_persistent stats_sample_pages stored \
    straight_join summarize symmetric system system_user table tablesample terminated then tinyblob tinyint \
    tinytext to trailing transaction trigger true undo union unique unlock unpack unpivot unsigned update usage use \
    user using utc_date utc_time utc_timestamp value values varbinary varchar varcharacter variadic varying verbose \
    virtual when where while window with write xor year_month zerofill";

impl Dialect {
    /// The one place where a name gets its quotes.
    pub(crate) fn quoted(self, name: &str) -> String {
        let quote = if self == Dialect::Mysql { "`" } else { "\"" };
        format!("{quote}{}{quote}", name.replace(quote, &quote.repeat(2)))
    }

    /// A name after its qualifiers, each in quotes.
    pub(crate) fn quoted_path(self, path: &[String]) -> String {
        joined(path.iter().map(|part| self.quoted(part)), ".")
    }

    /// Bare where that is safe, since engines agree on bare names but not on quotes.
    pub(crate) fn name(self, name: &str) -> String {
        let is_plain = |c: char| {
            c.is_ascii_lowercase()
                || c.is_ascii_digit()
                || c == '_'
                || c.is_ascii_uppercase() && self != Dialect::Postgres
        };
        let is_bare =
            name.starts_with(|c: char| c.is_ascii_alphabetic()) && name.chars().all(is_plain);
        if is_bare
            && !RESERVED
                .split(' ')
                .any(|word| word.eq_ignore_ascii_case(name))
        {
            name.to_owned()
        } else {
            self.quoted(name)
        }
    }

    /// Control characters are spelt out, so that no client and no terminal acts on them.
    pub(crate) fn text(self, text: &str) -> String {
        let has_controls = text.contains(char::is_control);
        match self {
            // Whether a backslash escapes depends on the session's mode.
            Dialect::Mysql if has_controls || text.contains('\\') => {
                format!("_utf8mb4 X'{}'", hex(text.as_bytes()))
            }
            Dialect::Sqlite if has_controls => format!("CAST(X'{}' AS TEXT)", hex(text.as_bytes())),
            Dialect::Postgres if has_controls => {
                let escaped = |c: char| {
                    if c.is_control() || "\\'".contains(c) {
                        format!("\\u{:04x}", u32::from(c))
                    } else {
                        c.to_string()
                    }
                };
                format!("E'{}'", text.chars().map(escaped).collect::<String>())
            }
            _ => Value::text(text).literal(),
        }
    }
}
