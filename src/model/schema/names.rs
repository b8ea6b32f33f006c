//! Finds tables and columns by the names that users type.

use super::{Dialect, Schema, Table, View};
use crate::base::ids::{ColumnId, ColumnRef, Id, TableId};
use crate::base::names::Leniency;
use crate::base::quotes::unquoted;
use crate::base::text::{joined, suggestion};

/// What one login to a server means by a table's name without a qualifier.
#[derive(Debug, Default)]
pub struct Visibility {
    /// Empty for MySQL, where it is the current database.
    pub search_path: Vec<String>,
    /// Whether the URL has chosen that.
    pub is_path_named: bool,
    /// The path of what each name finds. That may be a view, which hides the tables after it.
    pub found: Vec<[String; 2]>,
}

impl Visibility {
    fn namespace_of(&self, name: &str) -> Option<&str> {
        let position: usize = Leniency::Case.find(name, self.found.iter().map(|[_, own]| own))?;
        Some(&self.found[position][0])
    }
}

/// What a name in FROM stands for.
#[derive(Clone, Copy)]
pub enum TableOrView<'a> {
    Table(TableId),
    View(&'a View),
}

impl Schema {
    /// As `find_table`, but a plain name must be in the schemas that a URL names, if it names any.
    pub fn find_visible_table(&self, written: &str) -> Result<TableId, String> {
        let id = self.find_table(written)?;
        let table = &self.tables[id];
        match &self.visibility {
            Some(login)
                if login.is_path_named
                    && !written.contains('.')
                    && !login.search_path.iter().any(|own| own == table.namespace()) =>
            {
                Err(format!(
                    "there is no table `{written}` in {}; did you mean `{}`?",
                    login.search_path.join(" or "),
                    table.full_path().join(".")
                ))
            }
            _ => Ok(id),
        }
    }

    /// What a query means by a path. Off the search path, a name counts only if nothing else has it.
    pub fn table_or_view(
        &self,
        path: &[String],
        search_path: &[String],
    ) -> Option<TableOrView<'_>> {
        let (name, qualifiers) = path.split_last()?;
        let tables = self.tables.iter_enumerated();
        let tables = tables
            .map(|(id, table)| (table.namespace(), table.bare_name(), TableOrView::Table(id)));
        let views = self
            .views
            .iter()
            .map(|view| (&*view.namespace, &*view.name, TableOrView::View(view)));
        let mut namesakes: Vec<_> = tables.chain(views).collect();
        namesakes.retain(|(_, own, _)| match self.dialect {
            Dialect::Postgres => own == name,
            _ => own.eq_ignore_ascii_case(name),
        });
        let is_alone = namesakes.len() == 1;
        let place = |namespace: &str| search_path.iter().position(|own| own == namespace);
        let rank = |namespace: &str| match qualifiers.last() {
            Some(written) if written == namespace => Some(0),
            Some(written) => (namespace.is_empty() && place(written).is_some()).then_some(1),
            None if namespace.is_empty() => Some(place("").or(place("public")).unwrap_or(0)),
            None => place(namespace).or(is_alone.then_some(usize::MAX)),
        };
        let ranked = namesakes
            .into_iter()
            .filter_map(|(namespace, own, found)| Some(((rank(namespace)?, own != name), found)));
        ranked.min_by_key(|(rank, _)| *rank).map(|(_, found)| found)
    }
}

/// As it is written, or else without its quotes.
fn position<'a, I: Id>(written: &str, names: impl Iterator<Item = &'a str> + Clone) -> Option<I> {
    Leniency::Case
        .find(written, names.clone())
        .or_else(|| Leniency::Case.find(&unquoted(written), names))
}

impl Table {
    /// Its path with all the qualifiers that the text gives it.
    pub fn full_path(&self) -> Vec<String> {
        let public = self.is_in_public.then(|| "public".to_owned());
        public
            .into_iter()
            .chain(self.path.iter().cloned())
            .collect()
    }

    /// Its name in the database, without qualifiers.
    pub fn bare_name(&self) -> &str {
        self.path.last().unwrap_or(&self.name)
    }

    /// Empty if the text does not say.
    pub fn namespace(&self) -> &str {
        match &self.path[..] {
            [namespace, _] => namespace,
            _ if self.is_in_public => "public",
            _ => "",
        }
    }

    pub fn find_column(&self, written: &str) -> Result<ColumnId, String> {
        let names = self.columns.iter().map(|column| column.name.as_str());
        let found = position(written, names.clone());
        found.ok_or_else(|| {
            format!(
                "table `{}` has no column `{written}`{}",
                self.name,
                suggestion(written, names)
            )
        })
    }
}

impl Schema {
    /// A name for a script. Where the dialect is a guess, it is quoted only as the schema has quoted it, which every
    /// candidate then takes.
    pub fn spelled(&self, name: &str) -> String {
        let is_plain = !name.is_empty() && name.chars().all(|c| c.is_alphanumeric() || c == '_');
        let Some(guess) = &self.guess else {
            return self.dialect.quoted(name);
        };
        match guess.quoted.get(name) {
            Some(quotes) => quotes.quoted(name),
            None if is_plain => guess
                .unfolded
                .get(name)
                .map_or(name, String::as_str)
                .to_owned(),
            None => self.dialect.quoted(name),
        }
    }

    pub fn find_table(&self, written: &str) -> Result<TableId, String> {
        let names = self.tables.iter().map(|table| table.name.as_str());
        if let Some(table) = position(written, names.clone()) {
            return Ok(table);
        }
        let dotted = joined(written.split('.').map(unquoted), ".");
        let path = |table: &Table| {
            format!(
                "{}{}",
                if table.path.len() == 1 { "public." } else { "" },
                table.path.join(".")
            )
        };
        let paths: Vec<String> = self.tables.iter().map(path).collect();
        let visible = || self.table_at(self.visibility.as_ref()?.namespace_of(&dotted)?, &dotted);
        position(&dotted, paths.iter().map(String::as_str))
            .or_else(visible)
            .ok_or_else(|| {
                let same_name = |path: &&String| {
                    path.rsplit('.')
                        .next()
                        .is_some_and(|last| last.eq_ignore_ascii_case(&dotted))
                };
                match &paths.iter().filter(same_name).collect::<Vec<_>>()[..] {
                    several @ [_, _, ..] => {
                        format!("`{written}` could be {}", joined(several, " or "))
                    }
                    _ => format!(
                        "there is no table `{written}`{}",
                        suggestion(written, names)
                    ),
                }
            })
    }

    fn table_at(&self, namespace: &str, name: &str) -> Option<TableId> {
        let names = self.tables.iter().map(|table| {
            if table.namespace() == namespace {
                table.bare_name()
            } else {
                ""
            }
        });
        Leniency::Case.find(name, names)
    }

    /// On a server a table is where the text or the login puts it, and a namesake elsewhere is another table.
    fn counterpart_on_server(
        &self,
        table: &Table,
        visibility: &Visibility,
    ) -> Result<TableId, String> {
        let name = table.bare_name();
        let stated = if table.is_in_public && self.dialect != Dialect::Postgres {
            ""
        } else {
            table.namespace()
        };
        let namespace = if stated.is_empty() {
            visibility.namespace_of(name)
        } else {
            Some(stated)
        };
        if let Some(found) = namespace.and_then(|namespace| self.table_at(namespace, name)) {
            return Ok(found);
        }
        let written = if stated.is_empty() {
            name.to_owned()
        } else {
            format!("{stated}.{name}")
        };
        let searched = if stated.is_empty() && self.dialect == Dialect::Postgres {
            format!(
                " on this login's search path ({})",
                visibility.search_path.join(", ")
            )
        } else {
            String::new()
        };
        let hint = match self
            .tables
            .iter()
            .find(|own| own.bare_name().eq_ignore_ascii_case(name))
        {
            Some(namesake) if searched.is_empty() => {
                format!("; there is `{}`", namesake.full_path().join("."))
            }
            Some(namesake) => {
                format!(
                    "; for `{}`, put schema={} in the URL",
                    namesake.full_path().join("."),
                    namesake.namespace()
                )
            }
            None => suggestion(name, self.tables.iter().map(Table::bare_name)),
        };
        Err(format!("there is no table `{written}`{searched}{hint}"))
    }

    /// The table here that a table of another schema stands for.
    pub fn counterpart(&self, table: &Table) -> Result<TableId, String> {
        if let Some(visibility) = &self.visibility {
            return self.counterpart_on_server(table, visibility);
        }
        let same_place = self.tables.position(|own| own.path == table.path);
        same_place.map_or_else(|| self.find_table(&table.path.join(".")), Ok)
    }

    /// The table that the rows of a statement on this path go to, and the columns there in their order.
    pub fn holder(&self, path: &[String]) -> Option<(TableId, Vec<String>)> {
        let unqualified = if path.len() > 1 && ["public", "main"].contains(&path[0].as_str()) {
            &path[1..]
        } else {
            path
        };
        let names = |id: TableId| {
            self.tables[id]
                .columns
                .iter()
                .map(|column| column.name.clone())
                .collect()
        };
        for (id, table) in self.tables.iter_enumerated() {
            if table.path == unqualified {
                return Some((id, names(id)));
            }
            if let Some(partition) = table
                .partitions
                .iter()
                .find(|partition| partition.path == unqualified)
            {
                return Some((id, partition.columns.clone()));
            }
        }
        // Outside PostgreSQL a path starts with the name of the database.
        let written = if self.dialect == Dialect::Postgres {
            unqualified.join(".")
        } else {
            path.last()?.clone()
        };
        self.find_table(&written).ok().map(|id| (id, names(id)))
    }

    /// `table.column`, or a column name that only one table has.
    pub fn find_column(&self, written: &str) -> Result<ColumnRef, String> {
        let in_table = |table: TableId, name| {
            self.tables[table]
                .find_column(name)
                .map(|column| ColumnRef { table, column })
        };
        let mut complaint = None;
        for (dot, _) in written.match_indices('.') {
            match self
                .find_table(&written[..dot])
                .and_then(|table| in_table(table, &written[dot + 1..]))
            {
                Ok(id) => return Ok(id),
                Err(message) => complaint = Some(message),
            }
        }
        let found: Vec<ColumnRef> = self
            .tables
            .keys()
            .filter_map(|table| in_table(table, written).ok())
            .collect();
        match found[..] {
            [only] => Ok(only),
            [] => Err(complaint.unwrap_or_else(|| {
                let names = self.column_refs().map(|id| self.column(id).name.as_str());
                format!(
                    "no table has a column `{written}`{}",
                    suggestion(written, names)
                )
            })),
            [first, second, ..] => Err(format!(
                "`{written}` could be {} or {}",
                self.label(first),
                self.label(second)
            )),
        }
    }
}
