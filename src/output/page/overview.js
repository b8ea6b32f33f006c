// The first view, and the head of each table's.

const FINDINGS_UP_FRONT = 5;
const KEYS_UP_FRONT = 6;

/** @param {Table} table @returns {Child[]} */
function keysOf(table) {
  if (!table.has_key) return [badge("warning", "no known key")];
  const keys = table.keys.slice(0, KEYS_UP_FRONT).map((key) => {
    return html("code", { class: "key" }, key.length ? namesOf(table, key) : "none: it holds at most one row");
  });
  return [...keys, table.keys.length > KEYS_UP_FRONT && " and more"];
}

function firstFindings() {
  const serious = report.findings.filter((finding) => finding.level !== "hint");
  const items = serious.slice(0, FINDINGS_UP_FRONT).map((own) => {
    return html("li", {}, badge(own.level, own.level), " ", tableLink(own.table, "findings"), ": ", own.text);
  });
  const more = serious.length - items.length;
  if (more > 0) items.push(html("li", {}, html("a", { href: "#/findings" }, `and ${more} more`)));
  const title = html("h2", {}, "Lint finds ", html("a", { href: "#/findings" }, tally(report.findings)));
  return html("section", { class: "card" }, title, items.length > 0 && html("ul", { class: "cited" }, items));
}

function dataCard() {
  const items = report.violations?.map((own) => {
    const count = badge("error", counted(own.count, "row"));
    return html("li", {}, count, " ", tableLink(own.table), " ", html("code", {}, own.text));
  });
  if (!items) return null;
  const title = `The data breaks ${items.length || "none"} of the constraints that were checked`;
  return html("section", { class: "card" }, html("h2", {}, title), html("ul", { class: "cited" }, items));
}

function tableList() {
  const rows = report.tables.map((table) => {
    const name = html("th", { scope: "row" }, tableLink(table.name));
    const cells = [keysOf(table), String(table.constraints.length), findingBadge(table)];
    return html("tr", {}, name, cells.map((content) => html("td", {}, content)));
  });
  const titles = ["Table", "Keys of all rows", "Modelled constraints", "Findings"].map((title) => html("th", { scope: "col" }, title));
  const list = html("table", { class: "list" }, html("thead", {}, html("tr", {}, titles)), html("tbody", {}, rows));
  return html("section", { class: "card scroll" }, list);
}

function overview() {
  const link = html("a", { href: "#/limits" }, counted(report.unmodelled.length, "constraint"));
  const lead = " Open a table to see what each of its constraints allows and refuses. An arrow points to the parent.";
  return [
    html("p", {}, report.summary, lead),
    report.unmodelled.length > 0 && remark("unknown", "Not modelled: ", link, ", which rows on this page may break."),
    firstFindings(),
    dataCard(),
    wholeMap(),
    tableList(),
  ];
}

/** @param {Table} table */
function tableHead(table) {
  const columns = table.columns.map(({ name, type, required }) => {
    return html("tr", {}, html("th", { scope: "row" }, name), cell(type), cell(required ? "" : "may be NULL"));
  });
  const list = () => [html("div", { class: "scroll" }, html("table", { class: "rows" }, columns))];
  const keys = html("p", { class: "keys" }, table.has_key && (table.keys.length > 1 ? "Keys " : "Key "), keysOf(table));
  return html("div", { class: "head" }, keys, fold(counted(table.columns.length, "column"), list));
}
