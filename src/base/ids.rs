//! The numbers of tables, columns, constraints, classes and rows, as types that cannot be mixed up.

use typed_index_collections::{TiSlice, TiVec};

macro_rules! id {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(u32);

        impl $crate::base::ids::Id for $name {}

        impl From<usize> for $name {
            #[inline(always)]
            fn from(index: usize) -> Self {
                debug_assert!(u32::try_from(index).is_ok());
                $name(index as u32)
            }
        }

        impl From<$name> for usize {
            #[inline(always)]
            fn from(id: $name) -> usize {
                id.0 as usize
            }
        }
    };
}

/// A position in a list, counted from 0.
pub trait Id: Copy + Ord + From<usize> + Into<usize> {
    #[inline(always)]
    fn first() -> Self {
        Self::from(0)
    }

    #[inline(always)]
    fn index(self) -> usize {
        self.into()
    }

    #[inline(always)]
    fn previous(self) -> Option<Self> {
        self.index().checked_sub(1).map(Self::from)
    }

    /// The ids at these positions.
    #[inline(always)]
    fn range(
        positions: std::ops::Range<usize>,
    ) -> impl DoubleEndedIterator<Item = Self> + ExactSizeIterator + Clone {
        positions.map(Self::from)
    }
}

impl Id for usize {}

id!(
    /// A table of a schema.
    TableId
);
id!(
    /// A column of a table.
    ColumnId
);
id!(
    /// A constraint of a table.
    ConstraintId
);
id!(
    /// A class of columns that share their values, because foreign keys link them.
    ClassId
);
id!(
    /// A row of one table of an instance.
    RowId
);

id!(
    /// A table, subquery or other source of rows in a query.
    SourceId
);

pub type ByTable<T> = TiVec<TableId, T>;
pub type ByColumn<T> = TiVec<ColumnId, T>;
pub type ByConstraint<T> = TiVec<ConstraintId, T>;
pub type ByClass<T> = TiVec<ClassId, T>;

/// The cells of one row.
pub type Cells<T> = TiSlice<ColumnId, T>;
/// A number of rows for each table.
pub type Sizes = TiSlice<TableId, usize>;

/// A column of a schema.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct ColumnRef {
    pub table: TableId,
    pub column: ColumnId,
}

/// A constraint of a schema.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct ConstraintRef {
    pub table: TableId,
    pub constraint: ConstraintId,
}
