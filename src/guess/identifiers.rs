//! Which columns identify something by their names, and whose rows they would identify.
//!
//! These guesses are looser than those of `NamedParents`, since the data has the last word on them.

use super::references::noun_of;
use super::words::{has_clue, is_among, singular, words};
use crate::base::ids::{ByColumn, ByTable, ColumnId, ColumnRef, Id, TableId};
use crate::model::schema::{Schema, Table};

/// The last word of a column that identifies something. Those that are long enough may also end a longer word.
const ID_WORDS: &str = "id key number code uuid guid no num nr ref sk pk fk";
const GLUED_ID_WORDS: [&str; 6] = ["id", "key", "number", "code", "no", "num"];
const NO_IDENTIFIERS: &str = "valid invalid solid rapid fluid liquid hybrid android unpaid prepaid squid monkey turkey hockey piano casino volcano platinum";
/// It makes a reference of the word before it, as in `created_by`.
const PREPOSITIONS: &str = "by to via";
/// `num_users` names a table, and is no reference to it.
const COUNTS: &str = "n num number nb no count total max min avg has is";
const ORDINALS: &str = "line seq sequence position pos index idx version revision rank order ordinal step period year month week day";
/// What no two rows are meant to share.
const UNIQUE_BY_NATURE: &str = "email mail login username handle slug sku isbn ean upc gtin vin iban ssn uuid guid token barcode";
const SHARED_CODES: &str = "zip postal post area phone house street";
const ROLES_IN_OWN_TABLE: &str = "parent reports manager mgr boss supervisor predecessor successor previous prev next reply root referred referrer";
const ROLES_OF_PEOPLE: &str = "author owner creator assignee assigned reporter manager mgr supervisor rep representative agent sender \
    recipient receiver reviewer approver editor actor buyer seller follower followee friend inviter moderator admin updater modifier deleter uploader commenter voter requester from to by";
const PEOPLE: &str = "user employee staff person member account";

/// How strongly a column's name points to a key.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Likeness {
    None,
    /// `reports_to` and the table's own key, or `author_id` and that of a table of people.
    Role,
    /// `cust_id` and `customers`.
    Similar,
    /// `billing_customer_id` and `customers`, or `customer_id` and `crm_customers`.
    Named,
    /// `customer_id` and `customers`.
    Exact,
}

struct ColumnName {
    words: Vec<String>,
    /// Without the word that makes it an identifier. `None` if it has none.
    stem: Option<Vec<String>>,
}

struct TableName {
    words: Vec<String>,
    noun: String,
    /// The word with which all its columns start, which their names here lack.
    mark: Option<String>,
    columns: ByColumn<ColumnName>,
}

pub struct Identifiers(ByTable<TableName>);

impl ColumnName {
    fn new(mut words: Vec<String>) -> ColumnName {
        if let Some(last) = words
            .last()
            .cloned()
            .filter(|last| !is_among(last, NO_IDENTIFIERS))
        {
            let last = last.trim_end_matches(|c: char| c.is_ascii_digit());
            let parts = |ending: &&'static str| {
                Some([
                    last.strip_suffix(ending).filter(|start| start.len() >= 3)?,
                    *ending,
                ])
            };
            if let Some(parts) = GLUED_ID_WORDS.iter().find_map(parts) {
                words.pop();
                words.extend(parts.map(str::to_owned));
            }
        }
        let is_id = |word: &str| {
            is_among(
                word.trim_end_matches(|c: char| c.is_ascii_digit()),
                ID_WORDS,
            )
        };
        let stem = match &words[..] {
            [stem @ .., last] if is_id(last) => Some(stem.to_vec()),
            [stem @ .., last] if !stem.is_empty() && is_among(last, PREPOSITIONS) => {
                Some(stem.to_vec())
            }
            [first, stem @ ..] if is_among(first, "id fk") => Some(stem.to_vec()),
            _ => None,
        };
        ColumnName { words, stem }
    }
}

/// `cust` for `customer`, or `dept` for `department`.
fn abbreviates(short: &str, long: &str) -> bool {
    let mut letters = long.chars();
    short.len() >= 3
        && short.chars().take(2).eq(long.chars().take(2))
        && (long.starts_with(short)
            || short.len() <= 4 && short.chars().all(|own| letters.any(|other| other == own)))
}

impl TableName {
    fn new(table: &Table) -> TableName {
        let mut names: Vec<Vec<String>> = table
            .columns
            .iter()
            .map(|column| words(&column.name))
            .collect();
        // Some schemas start each column with a short mark of its table, as in `o_custkey`.
        let mark = names
            .first()
            .and_then(|first| first.first())
            .cloned()
            .unwrap_or_default();
        let has_mark = names.len() > 1
            && mark.len() <= 3
            && names.iter().all(|own| own.len() > 1 && own[0] == mark);
        if has_mark {
            for name in &mut names {
                name.remove(0);
            }
        }
        TableName {
            words: words(table.bare_name()),
            noun: noun_of(table),
            mark: has_mark.then_some(mark),
            columns: names.into_iter().map(ColumnName::new).collect(),
        }
    }

    fn is_named_by(&self, column: &ColumnName) -> Likeness {
        let stem = column.stem.as_ref().unwrap_or(&column.words);
        let tails = |words: &[String]| {
            (0..words.len())
                .map(|start| singular(&words[start..].concat()))
                .collect::<Vec<_>>()
        };
        let (own, theirs) = (tails(stem), tails(&self.words));
        let (Some(whole), Some(last), Some(noun)) = (own.first(), stem.last(), self.words.last())
        else {
            return Likeness::None;
        };
        let is_plural = last.ends_with('s') && !last.ends_with("ss") && !last.ends_with("us");
        if column.stem.is_none() && (is_plural || has_clue(stem, COUNTS)) {
            Likeness::None
        } else if *whole == self.noun {
            Likeness::Exact
        } else if own.contains(&self.noun)
            || theirs.contains(whole) && (column.stem.is_some() || stem.len() > 1)
        {
            Likeness::Named
        } else if theirs.contains(whole)
            || column.stem.is_some()
                && (abbreviates(last, noun)
                    || own.last() == theirs.last()
                    || singular(&stem[0]) == self.noun)
        {
            Likeness::Similar
        } else {
            Likeness::None
        }
    }
}

impl Identifiers {
    pub fn new(schema: &Schema) -> Identifiers {
        Identifiers(schema.tables.iter().map(TableName::new).collect())
    }

    fn name(&self, id: ColumnRef) -> &ColumnName {
        &self.0[id.table].columns[id.column]
    }

    /// Whether its name ends as those of keys and references do.
    pub fn is_identifier(&self, id: ColumnRef) -> bool {
        self.name(id).stem.is_some() && !has_clue(&self.name(id).words, SHARED_CODES)
    }

    /// Whether it may count the rows that belong to one parent.
    pub fn is_ordinal(&self, id: ColumnRef) -> bool {
        has_clue(&self.name(id).words, ORDINALS)
    }

    pub fn is_unique_by_nature(&self, id: ColumnRef) -> bool {
        let name = self.name(id);
        let mut last_words = [Some(&name.words), name.stem.as_ref()]
            .into_iter()
            .flatten();
        name.words == ["code"]
            || last_words.any(|own| has_clue(&own[own.len().saturating_sub(2)..], UNIQUE_BY_NATURE))
    }

    /// Whether another column says which table it refers to, as `owner_type` does for `owner_id`.
    pub fn is_polymorphic(&self, id: ColumnRef) -> bool {
        let says_which = |other: &ColumnName| match other.words.split_last() {
            Some((last, stem)) => {
                self.name(id).stem.as_deref() == Some(stem) && is_among(last, "type kind class")
            }
            None => false,
        };
        self.0[id.table].columns.iter().any(says_which)
    }

    pub fn names_table(&self, id: ColumnRef, table: TableId) -> Likeness {
        self.0[table].is_named_by(self.name(id))
    }

    pub fn names_another_table(&self, id: ColumnRef) -> bool {
        self.0
            .keys()
            .any(|table| table != id.table && self.names_table(id, table) >= Likeness::Named)
    }

    /// Whether it would identify the rows of its own table.
    pub fn is_own_id(&self, id: ColumnRef) -> bool {
        let (name, table) = (self.name(id), &self.0[id.table]);
        let is_first = id.column == ColumnId::first();
        match &name.stem {
            None => is_first && self.is_unique_by_nature(id) && !self.names_another_table(id),
            Some(stem) if stem.is_empty() => is_first || is_among(&name.words[0], "id pk"),
            Some(stem) => match table.is_named_by(name) {
                Likeness::Exact => is_first || has_clue(&name.words, "id key sk"),
                own => {
                    let is_short_for_it = own > Likeness::None
                        && stem.len() == 1
                        && has_clue(&name.words, "id key sk");
                    let is_as_likely = is_first
                        && own == Likeness::Named
                        && self
                            .0
                            .keys()
                            .all(|other| self.names_table(id, other) <= own);
                    (is_first || is_short_for_it)
                        && self.is_identifier(id)
                        && (is_as_likely || !self.names_another_table(id))
                }
            },
        }
    }

    pub fn likeness(&self, child: ColumnRef, key: ColumnRef) -> Likeness {
        let (name, target) = (self.name(child), self.name(key));
        let by_table = self.names_table(child, key.table);
        let has_marked_name = |mark: &String| {
            let marked = format!("{mark} {}", target.words.join(" "));
            format!(" {}", name.words.join(" "))
                .trim_end_matches(|c: char| c.is_ascii_digit())
                .ends_with(&format!(" {marked}"))
        };
        if self.0[key.table].mark.as_ref().is_some_and(has_marked_name) {
            return by_table.max(Likeness::Named);
        }
        // `user_id` in `oidc_user` is the id that another table knows the row by.
        let is_plain =
            name.stem.as_ref().unwrap_or(&name.words).len() == 1 || by_table == Likeness::Exact;
        let by_table = if child.table == key.table && is_plain {
            Likeness::None
        } else {
            by_table
        };
        let says_something = target.stem.as_ref().is_some_and(|stem| !stem.is_empty());
        if says_something && child != key && name.words.ends_with(&target.words) {
            let is_home = self.names_table(key, key.table) > Likeness::None;
            return by_table.max(if is_home {
                Likeness::Named
            } else {
                Likeness::Similar
            });
        }
        let stem = name.stem.as_ref().unwrap_or(&name.words);
        let plays = |roles: &str| {
            stem.last().is_some_and(|last| is_among(last, roles))
                || name.words.last().is_some_and(|last| is_among(last, roles))
        };
        let is_of_people = self.0[key.table].words.last().is_some_and(|noun| {
            PEOPLE
                .split(' ')
                .any(|own| singular(own) == singular(noun) || abbreviates(noun, own))
        });
        if child.table == key.table && plays(ROLES_IN_OWN_TABLE)
            || is_of_people && plays(ROLES_OF_PEOPLE)
        {
            return by_table.max(Likeness::Role);
        }
        by_table
    }

    /// Whether the name of its table has what it is the id of, as `post_tags` has for `tag_id`.
    pub fn is_in_table_name(&self, id: ColumnRef) -> bool {
        let last = self.name(id).stem.as_ref().and_then(|stem| stem.last());
        last.is_some_and(|last| {
            last.len() >= 3
                && self.0[id.table]
                    .noun
                    .contains(singular(last).trim_end_matches('y'))
        })
    }

    /// The words of the parent's name that the child's table has too, less those that neither it nor the column has.
    pub fn kinship(&self, child: ColumnRef, parent: TableId) -> isize {
        let has = |words: &[String], word: &String| {
            words.iter().any(|own| singular(own) == singular(word))
        };
        let score = |word: &String| match (
            has(&self.name(child).words, word),
            has(&self.0[child.table].words, word),
        ) {
            (true, _) => 0,
            (false, true) => 1,
            (false, false) => -1,
        };
        self.0[parent].words.iter().map(score).sum()
    }

    /// Whether two columns of different tables have one name, apart from the marks of their tables.
    pub fn are_namesakes(&self, a: ColumnRef, b: ColumnRef) -> bool {
        self.name(a).words.concat() == self.name(b).words.concat()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sql::example;

    const SCHEMA: &str = "CREATE TABLE customers (id int); CREATE TABLE hr_employees (EmployeeId int, ReportsTo int);
        CREATE TABLE supplier (s_suppkey int, s_name text);
        CREATE TABLE orders (order_no int, customerid int, cust_id int, employee_id int, created_by int, suppkey int, num_customers int)";

    #[test]
    fn a_name_points_to_a_key_more_or_less() {
        let schema = example(SCHEMA);
        let names = Identifiers::new(&schema);
        for (child, key, likeness) in [
            ("orders.customerid", "customers.id", Likeness::Exact),
            (
                "orders.employee_id",
                "hr_employees.EmployeeId",
                Likeness::Named,
            ),
            ("orders.suppkey", "supplier.s_suppkey", Likeness::Named),
            ("orders.cust_id", "customers.id", Likeness::Similar),
            (
                "orders.created_by",
                "hr_employees.EmployeeId",
                Likeness::Role,
            ),
            (
                "hr_employees.ReportsTo",
                "hr_employees.EmployeeId",
                Likeness::Role,
            ),
            ("orders.num_customers", "customers.id", Likeness::None),
        ] {
            let [own, key] = [child, key].map(|name| schema.find_column(name).unwrap());
            assert_eq!(names.likeness(own, key), likeness, "{child}");
        }
    }

    #[test]
    fn each_table_has_one_id_of_its_own() {
        let schema = example(SCHEMA);
        let names = Identifiers::new(&schema);
        let own: Vec<_> = schema
            .column_refs()
            .filter(|&id| names.is_own_id(id))
            .map(|id| schema.column(id).name.to_lowercase())
            .collect();
        assert_eq!(own, ["id", "employeeid", "s_suppkey", "order_no"]);
    }
}
