// Rows as grids.

/** A grid has about so many columns unless all are asked for. */
const FEW_COLUMNS = 4;

/** @param {string | null} value @param {Attributes} attributes */
function cell(value, attributes = {}) {
  return html("td", attributes, value ?? html("span", { class: "null" }, "NULL"));
}

/**
 * @param {Table} table
 * @param {number[]} rows
 * @param {number[]} columns
 * @param {(row: number, column: number) => Attributes} attributesOf
 */
function grid(table, rows, columns, attributesOf = () => ({})) {
  const isCut = columns.length < table.columns.length;
  const headings = columns.map((column) => html("th", { scope: "col" }, table.columns[column].name));
  const body = rows.map((row, position) => {
    const cells = columns.map((column) => cell(report.rows[row][column], attributesOf(position, column)));
    return html("tr", {}, cells, isCut && html("td", { class: "rest" }));
  });
  const nothing = html("tr", {}, html("td", { colspan: columns.length + 1, class: "muted" }, "no rows"));
  const rest = html("th", { class: "rest", title: counted(table.columns.length - columns.length, "more column") }, "…");
  const head = html("thead", {}, html("tr", {}, headings, isCut && rest));
  const caption = html("caption", {}, table.name);
  const whole = html("table", { class: "rows" }, caption, head, html("tbody", {}, rows.length ? body : nothing));
  return html("div", { class: "scroll" }, whole);
}

/** @param {Table} table */
function allColumns(table) {
  return table.columns.map((_, column) => column);
}

/** These columns and the primary key, or all of a narrow table. @param {Table} table @param {number[]} wanted */
function fewColumns(table, wanted) {
  const chosen = new Set([...wanted, ...table.primary]);
  const least = table.columns.length <= FEW_COLUMNS ? FEW_COLUMNS : 2;
  for (const column of allColumns(table)) {
    if (chosen.size < least) chosen.add(column);
  }
  return [...chosen].sort((a, b) => a - b);
}

/** @param {Example} example @param {number} table */
function rowsOf(example, table) {
  return example.tables.find(([own]) => own === table)?.[1] ?? [];
}

/** Marks the cells that decide. @param {Example} example @param {number} table @param {string} tone */
function marker(example, table, tone) {
  return (/** @type {number} */ row, /** @type {number} */ column) => {
    const isMarked = example.marked?.[0] === table && example.marked[1].includes(row);
    return { class: isMarked && example.columns?.includes(column) ? `marked ${tone}` : false };
  };
}

/** @param {Example} example */
function sqlOf(example) {
  return (example.sql ?? []).map((line) => report.lines[line]).join("\n");
}

/** Every table and column of an example, with its SQL. @param {Example} example @param {string} tone */
function wholeExample(example, tone) {
  return fold("All rows and columns", () => [
    ...example.tables.map(([id, rows]) => {
      return grid(report.tables[id], rows, allColumns(report.tables[id]), marker(example, id, tone));
    }),
    example.sql && sqlBlock(sqlOf(example)),
    example.sql && copyButton(sqlOf(example), "Copy as SQL"),
  ]);
}

/** Says so if something that is not modelled has a say in these tables. @param {number[]} tables */
function doubtAbout(tables) {
  const names = tables.map((id) => report.tables[id].name);
  const unmodelled = report.unmodelled.filter((own) => own.table === null || names.includes(own.table));
  const link = html("a", { href: "#/limits" }, counted(unmodelled.length, "constraint"));
  return unmodelled.length > 0 && remark("unknown", "Not modelled: ", link, " that may refuse these rows.");
}
