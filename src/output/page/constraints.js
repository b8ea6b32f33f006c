// Each constraint of a table, with rows that it just allows beside rows that it refuses.

/** In the order in which they are shown. */
const KINDS = new Map([
  ["primary_key", "Primary key"],
  ["unique", "Unique"],
  ["fd", "Dependency"],
  ["exclude", "Exclusion"],
  ["check", "Check"],
  ["selection", "Condition"],
  ["disjunction", "Disjunction"],
  ["foreign_key", "Foreign key"],
  ["match_full", "Match full"],
  ["not_null", "Not null"],
]);

/** @param {Table} table @param {Constraint} constraint @param {Example} example @param {string} tone */
function exampleOf(table, constraint, example, tone) {
  const id = report.tables.indexOf(table);
  const { reference } = constraint;
  const own = grid(table, rowsOf(example, id), fewColumns(table, constraint.columns), marker(example, id, tone));
  const parent = reference && reference.table !== id && report.tables[reference.table];
  const parents = parent && grid(parent, rowsOf(example, reference.table), reference.targets);
  return html(
    "figure",
    {},
    html("figcaption", {}, example.text),
    html("div", { class: "grids" }, own, parents),
    example.tolerated && remark("unknown", `The database does not refuse it for this: ${example.tolerated}.`),
    tone === "allowed" && doubtAbout(example.tables.map(([other]) => other)),
    wholeExample(example, tone),
  );
}

/** @param {Constraint} constraint */
function whyNoneIsRefused(constraint) {
  if (!constraint.redundant) return [remark("unknown", `Undecided: ${constraint.undecided}.`)];
  if (!constraint.redundant.length) return [html("p", {}, "Nothing that the columns' types allow.")];
  return [html("p", {}, "Nothing that these do not refuse already:"), cited(constraint.redundant)];
}

/** @param {Table} table @param {Constraint} constraint */
function sides(table, constraint) {
  const allowed = constraint.allowed.map((example) => exampleOf(table, constraint, example, "allowed"));
  const refused = constraint.refused.map((example) => exampleOf(table, constraint, example, "refused"));
  const none = remark("unknown", "No valid rows were found, which does not prove that there are none.");
  const isTolerated = refused.length > 0 && constraint.refused.some((example) => example.tolerated);
  const more = html("p", { class: "muted" }, `${counted(constraint.more, "more way")} in fdenum violate.`);
  return html(
    "div",
    { class: "sides" },
    html("section", { class: "allowed" }, html("h3", {}, "✓ Allows"), allowed.length ? allowed : none),
    html(
      "section",
      { class: "refused" },
      html("h3", {}, isTolerated ? "✗ Breaks it" : "✗ Refuses"),
      refused.length ? refused : whyNoneIsRefused(constraint),
      constraint.more > 0 && more,
    ),
  );
}

/** @param {Constraint} constraint */
function badgesOf(constraint) {
  return [
    constraint.redundant && badge("hint", "redundant"),
    constraint.undecided !== null && badge("unknown", "undecided"),
    constraint.broken !== null && badge("error", `broken by ${counted(constraint.broken, "row")} of the data`),
  ];
}

/** @param {string} kind @param {Child[]} title @param {(Child | Child[])[]} children */
function card(kind, title, ...children) {
  return html("article", { class: "card" }, html("h2", {}, html("span", { class: "kind" }, kind), title), ...children);
}

/** @param {Place} place */
function declaration(place) {
  return html("p", { class: "declared" }, html("code", {}, place.text), " ", source(place));
}

/** @param {Table} table @param {Constraint} constraint */
function constraintCard(table, constraint) {
  const title = [constraint.says, ...badgesOf(constraint)];
  return card(KINDS.get(constraint.kind) ?? "", title, declaration(constraint), sides(table, constraint));
}

/** They are many and all alike, so they share a card. @param {Table} table @param {Constraint[]} constraints */
function notNullCard(table, constraints) {
  const folds = constraints.map((constraint) => {
    const summary = [html("code", {}, namesOf(table, constraint.columns)), ...badgesOf(constraint)];
    return fold(summary, () => [declaration(constraint), sides(table, constraint)]);
  });
  return card("Not null", ["Every row has a value in these columns."], html("div", { class: "folds" }, folds));
}

/** @param {Table} table */
function constraintsView(table) {
  const unmodelled = report.unmodelled.filter((own) => own.table === table.name);
  const cards = unmodelled.map((own) => {
    const why = remark("unknown", `The rows on this page may break it: ${own.reason}.`);
    return card("Not modelled", ["fdenum cannot tell what this allows."], declaration(own), why);
  });
  for (const kind of KINDS.keys()) {
    const alike = table.constraints.filter((constraint) => constraint.kind === kind);
    if (kind !== "not_null") cards.push(...alike.map((constraint) => constraintCard(table, constraint)));
    else if (alike.length) cards.push(notNullCard(table, alike));
  }
  if (table.triggers.length) {
    cards.push(card("Not modelled", ["These triggers may change or refuse rows."], cited(table.triggers)));
  }
  const lead = "The cells that decide are marked. Refused rows break that one constraint and no other.";
  return [html("p", { class: "muted" }, cards.length ? lead : "This table has no constraint but its types."), ...cards];
}
