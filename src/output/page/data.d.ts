// What `cli::explore` puts into the page. Tables, columns, rows and lines of SQL are given by their positions.

interface Place {
  text: string;
  file: string;
  line: number | null;
}

/** Some rows, with what they show. */
interface Example {
  text: string;
  /** Each table that has rows, with their positions in `Report.rows`. */
  tables: [number, number[]][];
  /** The table and the rows of it that the example was made for. */
  marked: [number, number[]] | null;
  /** For each entry of `tables`, each row and each reference: the parent's row. */
  parents?: (number | null)[][][];
  /** Positions in `Report.lines`. */
  sql?: number[];
  /** The columns whose cells decide. */
  columns?: number[];
  /** Why the database would take the rows all the same. */
  tolerated?: string | null;
}

interface Column {
  name: string;
  type: string;
  required: boolean;
  /** Whether it is generated in a way that is not modelled. */
  opaque: boolean;
  attributes: string;
  values: string;
}

interface Reference {
  columns: number[];
  table: number;
  targets: number[];
}

interface Constraint extends Place {
  kind: string;
  says: string;
  columns: number[];
  reference: Reference | null;
  allowed: Example[];
  refused: Example[];
  /** How many further ways of breaking it are left out. */
  more: number;
  redundant: Place[] | null;
  undecided: string | null;
  /** How many rows of the data break it. */
  broken: number | null;
}

interface Dependency {
  left: number[];
  right: number[];
}

interface Pair {
  rows: [number, number];
  differs: number[];
}

interface Table {
  name: string;
  columns: Column[];
  primary: number[];
  references: Reference[];
  constraints: Constraint[];
  triggers: Place[];
  keys: number[][];
  keys_complete: boolean;
  /** Whether some constraint is known to keep any two rows apart. */
  has_key: boolean;
  normal_form: string | null;
  dependencies: Dependency[];
  pairs: Pair[];
  atoms: { formula: string; columns: string; from: Place[] }[];
  further_rules: Place[];
  /** Its position in `Report.parts`. */
  part: number | null;
}

interface Finding extends Place {
  rule: string;
  level: "error" | "warning" | "hint";
  table: string;
  declared: string;
  example: Example | null;
  fails: string | null;
  fix: string | null;
  advice: string;
  because: Place[];
  doubt: string | null;
  rows: number | null;
}

interface Size {
  rows: number;
  count: string;
  log: number;
  instances: Example[];
}

/** Some tables with all that they refer to. */
interface Part {
  tables: number[];
  scope: string;
  exact: boolean;
  total: string;
  sizes: Size[];
}

/** A table on the map, with its column and its row there. */
type Spot = [number, number, number];

interface Report {
  title: string;
  summary: string;
  version: string;
  warnings: string[];
  cuts: string[];
  unmodelled: (Place & { table: string | null; reason: string })[];
  /** What the data breaks, if there is data. */
  violations: (Place & { table: string; count: number })[] | null;
  map: Spot[][];
  tables: Table[];
  findings: Finding[];
  undecided: Finding[];
  /** The first is the whole schema. */
  parts: Part[];
  rows: (string | null)[][];
  lines: string[];
}
