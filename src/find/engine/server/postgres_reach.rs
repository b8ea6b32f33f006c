//! What a query can reach in PostgreSQL, by the server's own syntax tree.
//!
//! The query is made a temporary view, which runs nothing. The tree that the server stores for it has each table,
//! function and operator by its id, however the text spells it. A function with a RETURN or ATOMIC body has such a tree
//! too. Any other body is opaque: it must be declared IMMUTABLE and show no sign of a query, and the locks that the
//! session holds then tell whether it has kept its word.

use std::collections::BTreeSet;

use crate::base::error::{Origin, Result};
use crate::base::text::joined;
use crate::db::{Server, text_of};

const VIEW: &str = "fdenum_query";
/// The ids below this are those of PostgreSQL's own objects.
const FIRST_USER_ID: u32 = 16384;
/// Built-in functions that are not volatile, and yet look at tables.
const PRYING: [&str; 3] = ["_to_xml", "pg_get_", "pg_stat_"];
const QUERY_WORDS: [&str; 3] = ["from", "table", "execute"];

/// Whether running a query may do more than its tree shows.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum QueryReach {
    Known,
    Opaque,
}

#[derive(Debug, Default, PartialEq)]
struct TreeMentions {
    relations: BTreeSet<u32>,
    functions: BTreeSet<u32>,
    operators: BTreeSet<u32>,
    /// A cast to a domain runs its checks.
    has_domain: bool,
}

impl TreeMentions {
    /// A tree is fields such as `:relid 16400`. Spaces in names are escaped, so no name can pass for a field's value.
    fn read(&mut self, tree: &str) {
        self.has_domain |= tree.contains("{COERCETODOMAIN");
        for field in tree.split(" :") {
            let Some((name, value)) = field.split_once(' ') else {
                continue;
            };
            let list = match name {
                "relid" => &mut self.relations,
                "funcid" | "aggfnoid" | "winfnoid" | "tsmhandler" | "startInRangeFunc"
                | "endInRangeFunc" => &mut self.functions,
                "opno" | "opnos" | "eqop" | "sortop" | "cycle_mark_neop" => &mut self.operators,
                _ => continue,
            };
            list.extend(
                value
                    .split(|c: char| !c.is_ascii_digit())
                    .flat_map(str::parse::<u32>),
            );
        }
    }
}

fn array(ids: &BTreeSet<u32>) -> String {
    format!("'{{{}}}'::oid[]", joined(ids, ","))
}

struct ServerFunction {
    id: u32,
    name: String,
    volatility: String,
    is_compiled: bool,
    source: String,
    tree: String,
}

struct Inspection<'a> {
    server: &'a Server,
    mentions: TreeMentions,
    reach: QueryReach,
}

impl Inspection<'_> {
    fn add_functions(&mut self, query: &str) -> Result<()> {
        self.mentions.functions.extend(
            self.server
                .texts(query)?
                .iter()
                .flat_map(|id| id.parse::<u32>()),
        );
        Ok(())
    }

    fn functions(&self, ids: &BTreeSet<u32>) -> Result<Vec<ServerFunction>> {
        let query = format!(
            "SELECT p.oid, proname, provolatile, lanname IN ('internal', 'c'), prosrc, to_jsonb(p) ->> 'prosqlbody'
             FROM pg_proc p JOIN pg_language l ON l.oid = prolang WHERE p.oid = ANY ({}) ORDER BY 1",
            array(ids)
        );
        let function = |record| ServerFunction {
            id: text_of(record, 0).parse().unwrap_or(FIRST_USER_ID),
            name: text_of(record, 1),
            volatility: text_of(record, 2),
            is_compiled: text_of(record, 3) == "t",
            source: text_of(record, 4).to_lowercase(),
            tree: text_of(record, 5),
        };
        Ok(self.server.query(&query)?.iter().map(function).collect())
    }

    /// False if the function may not be called. What it mentions in turn is added.
    fn admits(&mut self, function: &ServerFunction) -> Result<bool> {
        let pries = |text: &str| PRYING.iter().any(|part| text.contains(part));
        if function.id < FIRST_USER_ID {
            return Ok(function.volatility != "v" && !pries(&function.name));
        }
        if !function.tree.is_empty() {
            self.mentions.read(&function.tree);
            return Ok(true);
        }
        if function.is_compiled {
            let steps = "unnest(ARRAY[aggtransfn, aggfinalfn, aggcombinefn, aggmtransfn, aggminvtransfn, aggmfinalfn])::oid";
            self.add_functions(&format!(
                "SELECT {steps} FROM pg_aggregate WHERE aggfnoid::oid = {}",
                function.id
            ))?;
            return Ok(function.volatility == "i");
        }
        self.reach = QueryReach::Opaque;
        self.add_functions(&format!(
            "SELECT callee.oid FROM pg_proc caller, pg_proc callee WHERE caller.oid = {} AND callee.oid >= {FIRST_USER_ID}
             AND lower(callee.proname) IN (SELECT (regexp_matches(lower(caller.prosrc), '(\\w+)\"?\\s*\\(', 'g'))[1])",
            function.id
        ))?;
        let mut words = function
            .source
            .split(|c: char| !c.is_alphanumeric() && c != '_');
        Ok(function.volatility == "i"
            && !pries(&function.source)
            && !words.any(|word| QUERY_WORDS.contains(&word)))
    }

    /// Why the query may not run, if there is a reason.
    fn objection(&mut self, stand_ins: &[&String]) -> Result<Option<String>> {
        let mut admitted = BTreeSet::new();
        loop {
            self.add_functions(&format!(
                "SELECT oprcode::oid FROM pg_operator WHERE oid = ANY ({})",
                array(&self.mentions.operators)
            ))?;
            let new: BTreeSet<u32> = self
                .mentions
                .functions
                .difference(&admitted)
                .copied()
                .collect();
            if new.is_empty() {
                break;
            }
            for function in self.functions(&new)? {
                if !self.admits(&function)? {
                    return Ok(Some(format!(
                        "{}() may read or change what is on the server, or give another value each time",
                        function.name
                    )));
                }
            }
            admitted.extend(new);
        }
        let relations = self.server.query(&format!(
            "SELECT relname, relnamespace = pg_my_temp_schema(), format('%s.%s', relnamespace::regnamespace, relname)
             FROM pg_class WHERE oid = ANY ({}) ORDER BY oid",
            array(&self.mentions.relations)
        ))?;
        let is_own = |record| {
            text_of(record, 1) == "t"
                && (text_of(record, 0) == VIEW || stand_ins.contains(&&text_of(record, 0)))
        };
        Ok(relations.iter().find(|record| !is_own(record)).map(|record| {
            format!(
                "this would read the real `{}`; only the schema's tables, by their plain names, have stand-ins",
                text_of(record, 2)
            )
        }))
    }
}

/// Refuses a query that can reach anything but these temporary tables. `text` is what is to be sent for it.
pub fn inspect(
    server: &Server,
    query: &Origin,
    text: &str,
    stand_ins: &[&String],
) -> Result<QueryReach> {
    server.query("SAVEPOINT inspection")?;
    if let Err(complaint) = server.attempt(&format!(
        "CREATE TEMPORARY VIEW {VIEW} AS SELECT 1 FROM ({text}\n) query"
    ))? {
        return Err(query.error(format!(
            "the server cannot run this query: {}",
            complaint.message
        )));
    }
    let mut inspection = Inspection {
        server,
        mentions: TreeMentions::default(),
        reach: QueryReach::Known,
    };
    for tree in server.texts(&format!(
        "SELECT ev_action FROM pg_rewrite WHERE ev_class = 'pg_temp.{VIEW}'::regclass"
    ))? {
        inspection.mentions.read(&tree);
    }
    if let Some(objection) = inspection.objection(stand_ins)? {
        return Err(query.error(objection));
    }
    server.query("ROLLBACK TO inspection; RELEASE inspection")?;
    Ok(if inspection.mentions.has_domain {
        QueryReach::Opaque
    } else {
        inspection.reach
    })
}

/// After an opaque query has run: an error if it has touched a real table, so that its result is not shown.
pub fn check_locks(server: &Server, query: &Origin) -> Result<()> {
    let locked = server.texts(&format!(
        "SELECT relname FROM pg_locks JOIN pg_class c ON c.oid = relation
         WHERE pid = pg_backend_pid() AND relation >= {FIRST_USER_ID} AND relpersistence <> 't' AND relkind <> 'c' ORDER BY c.oid"
    ))?;
    match locked.first() {
        Some(table) => Err(query.error(format!(
            "a function or domain in this query has read the real `{table}`, so nothing is shown"
        ))),
        None => Ok(()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ids_are_read_from_fields_and_not_from_names() {
        let mut mentions = TreeMentions::default();
        mentions.read(r#"({RTE :aliasname a\ :relid\ 5 :relid 16400 :x {FUNCEXPR :funcid 870 :y {ROW :opnos (o 97 664) :z <>}}})"#);
        let expected = TreeMentions {
            relations: [16400].into(),
            functions: [870].into(),
            operators: [97, 664].into(),
            has_domain: false,
        };
        assert_eq!(mentions, expected);
    }
}
