// What some columns determine, and two rows that show what they do not.

/** More dependencies than this are only listed. */
const MOST_LANES = 12;

/** The columns that follow by the minimal cover. @param {Table} table @param {Set<number>} chosen */
function closureOf(table, chosen) {
  const reached = new Set(chosen);
  for (let before = -1; before < reached.size; ) {
    before = reached.size;
    for (const { left, right } of table.dependencies) {
      if (left.every((column) => reached.has(column))) right.forEach((column) => reached.add(column));
    }
  }
  return reached;
}

/** @param {Table} table @param {Set<number>} chosen @param {Set<number>} reached @param {number[]} refuted */
function verdictOf(table, chosen, reached, refuted) {
  if (reached.size === table.columns.length && table.has_key) {
    const key = table.keys.find((own) => own.every((column) => chosen.has(column)));
    const isLarger = key && key.length > 0 && key.length < chosen.size;
    return remark("allowed", html("b", {}, "A key."), isLarger && ` So is (${namesOf(table, key)}) alone.`);
  }
  if (reached.size === table.columns.length) {
    const caution = " But no key is known to hold of every row, so the database may take the same row twice.";
    return remark("unknown", html("b", {}, "They determine every column."), caution);
  }
  const gained = allColumns(table).filter((column) => reached.has(column) && !chosen.has(column));
  const determines = gained.length ? ` Determined: ${namesOf(table, gained)}.` : "";
  if (!refuted.length) return remark("unknown", html("b", {}, "Undecided whether they are a key."), determines);
  const partial = table.constraints.find(({ kind, columns }) => {
    return ["unique", "primary_key"].includes(kind) && columns.every((column) => reached.has(column));
  });
  const escape = partial && [" These two rows get past ", html("code", {}, partial.text), "."];
  return remark("refused", html("b", {}, "Not a key."), determines, escape);
}

/** One piece of the line that joins a dependency's columns. @param {Dependency} dependency @param {number} column */
function laneCell({ left, right }, column, /** @type {Set<number>} */ reached) {
  const [top, bottom] = [Math.min(...left, ...right), Math.max(...left, ...right)];
  const classes = [
    "lane",
    left.every((own) => reached.has(own)) && "applies",
    column > top && column <= bottom && "up",
    column >= top && column < bottom && "down",
  ];
  const mark = (left.includes(column) && "●") || (right.includes(column) && "▶");
  return html("td", { class: classes.filter(Boolean).join(" "), "aria-hidden": "true" }, html("span", {}, mark));
}

/** @param {Table} table */
function dependencyDiagram(table) {
  /** @type {Set<number>} */
  const chosen = new Set();
  const element = html("div");
  const verdict = html("div", { role: "status", class: "verdict" });
  const lanes = table.dependencies.slice(0, MOST_LANES);

  /** @param {string} focus The control that keeps the focus. @param {number} [wanted] A column to refute. */
  function draw(focus, wanted) {
    const reached = closureOf(table, chosen);
    const pairs = table.pairs.filter((pair) => pair.differs.every((column) => !chosen.has(column)));
    pairs.sort((a, b) => b.differs.length - a.differs.length);
    const refuted = pairs.flatMap((pair) => pair.differs);
    const pair = pairs.find((own) => wanted === undefined || own.differs.includes(wanted));
    const rows = table.columns.map(({ name, opaque }, column) => {
      const box = html("input", { type: "checkbox", id: `choose-${column}`, disabled: opaque && "" });
      box.checked = chosen.has(column);
      box.addEventListener("change", () => {
        if (!chosen.delete(column)) chosen.add(column);
        draw(box.id);
      });
      const differs = pair?.differs.includes(column);
      /** @type {HTMLElement} */
      let status = badge("unknown", "undecided");
      if (reached.has(column)) status = chosen.has(column) ? badge("chosen", "chosen") : badge("allowed", "determined");
      else if (differs) status = badge("refused", "can differ");
      else if (refuted.includes(column)) {
        status = button("can differ: show", () => draw(box.id, column), { class: "small" });
      }
      const values = pair?.rows.map((row) => cell(report.rows[row][column], { class: !!differs && "marked refused" }));
      const label = html("th", { scope: "row" }, html("label", {}, box, name));
      return html("tr", {}, lanes.map((own) => laneCell(own, column, reached)), label, html("td", {}, status), values);
    });
    const titles = ["Column", "", ...(pair ? ["One row", "Another"] : [])].map((title) => html("th", {}, title));
    const head = html("thead", {}, html("tr", {}, lanes.length > 0 && html("td", { colspan: lanes.length }), titles));
    const ancestors = table.part === null ? [report.tables.indexOf(table)] : report.parts[table.part].tables;
    element.replaceChildren(
      html("div", { class: "scroll" }, html("table", { class: "diagram" }, head, html("tbody", {}, rows))),
      (pair && doubtAbout(ancestors)) || "",
    );
    const prompt = remark("", "Choose columns to see what they determine.");
    verdict.replaceChildren(chosen.size ? verdictOf(table, chosen, reached, refuted) : prompt);
    document.getElementById(focus)?.focus({ preventScroll: true });
  }

  /** @param {number[]} columns */
  function choose(columns) {
    chosen.clear();
    columns.forEach((column) => chosen.add(column));
    draw("");
  }

  const starts = new Map(table.dependencies.map(({ left }) => [namesOf(table, left), left]));
  starts.delete("");
  const shortcuts = [...starts].slice(0, MOST_LANES).map(([names, left]) => button(names, () => choose(left)));
  choose([...starts.values()].at(-1) ?? []);
  const lead = shortcuts.length ? "Tick columns, or try" : "Tick columns.";
  const controls = html("p", { class: "controls" }, lead, shortcuts, button("Clear", () => choose([])));
  const legend = "Rows that agree on a line's ● agree on its ▶. NULL counts as a value.";
  return html("section", { class: "card" }, controls, verdict, element, html("p", { class: "muted" }, legend));
}

/** @param {Table} table */
function formulaCard(table) {
  const cover = table.dependencies.map(({ left, right }) => {
    const isRest = right.length > 3 && left.length + right.length === table.columns.length;
    const text = `${namesOf(table, left)} → ${isRest ? "all other columns" : namesOf(table, right)}`;
    return html("li", {}, html("code", {}, text));
  });
  const atoms = table.atoms.map(({ formula, columns, from }) => {
    const meaning = html("div", { class: "muted" }, columns, from.flatMap((place) => [" ", source(place)]));
    return html("li", {}, html("code", { class: "atom" }, formula), meaning);
  });
  const attributes = table.columns.map(({ name, attributes, values }) => {
    return html("tr", {}, html("th", { scope: "row" }, name), cell(attributes), cell(values));
  });
  const form = table.normal_form ? `By its declared dependencies the table is in ${table.normal_form}.` : "The table is not in 3NF.";
  const explanation =
    "The constraints as logic. Each column is spelt in binary attributes, and =(X,Y) says that rows which agree on X " +
    "agree on Y. It speaks only of rows made of the values listed below, which have no NULL unless that is listed.";
  return html(
    "section",
    { class: "card" },
    html("h2", {}, "Dependencies"),
    cover.length ? html("ul", { class: "cited" }, cover) : html("p", {}, "None is known to hold of all rows."),
    html("p", { class: "muted" }, table.keys_complete ? form : "It has more keys than are listed."),
    html("h2", {}, "PDL⁻ formula"),
    html("p", { class: "muted" }, atoms.length ? explanation : "No constraint is within the logic."),
    html("ul", { class: "cited" }, atoms),
    table.further_rules.length > 0 && [html("p", { class: "muted" }, "The formula cannot express these:"), cited(table.further_rules)],
    fold("Attributes and values", () => [html("div", { class: "scroll" }, html("table", { class: "rows" }, attributes))]),
  );
}

/** @param {Table} table */
function dependenciesView(table) {
  return [html("div", { class: "beside" }, dependencyDiagram(table), formulaCard(table))];
}
