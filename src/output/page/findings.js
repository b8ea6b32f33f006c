// What lint finds, and what is not known.

/** The rows at fault, and the parents that they refer to. @param {Example} example */
function witnessOf(example) {
  const own = example.marked?.[0];
  const near = own === undefined ? [] : report.tables[own].references.map((reference) => reference.table);
  const shown = example.tables.filter(([id]) => own === undefined || id === own || near.includes(id));
  const grids = shown.reverse().map(([id, rows]) => {
    const wanted = id === own ? (example.columns ?? []) : [];
    const columns = fewColumns(report.tables[id], [...wanted, ...tellingColumns(id, rows.slice(0, 1))]);
    return grid(report.tables[id], rows, columns, marker(example, id, "refused"));
  });
  return html("div", { class: "grids" }, grids);
}

/** @param {Finding} finding @param {boolean} isDecided */
function findingCard(finding, isDecided) {
  const { example, rows, doubt, fails, fix } = finding;
  const level = isDecided ? badge(finding.level, finding.level) : badge("unknown", "undecided");
  const inData = rows !== null && badge(rows ? "error" : "hint", `${counted(rows, "row")} of the data`);
  const validity = html("h3", {}, doubt === null ? "These rows are valid" : "These rows show it");
  return html(
    "article",
    { class: `card finding ${isDecided ? finding.level : "unknown"}` },
    html("p", { class: "controls" }, level, html("code", {}, finding.rule), tableLink(finding.table), inData),
    html("h2", {}, finding.text),
    declaration({ ...finding, text: finding.declared }),
    doubt !== null && remark("unknown", isDecided ? "In doubt: " : "Undecided: ", doubt, "."),
    finding.because.length > 0 && [html("h3", {}, "Because of"), cited(finding.because)],
    example && example.tables.length > 0 && [validity, witnessOf(example), wholeExample(example, "refused")],
    fails !== null && [html("h3", {}, "And this fails"), sqlBlock(fails)],
    isDecided && [html("h3", {}, "What to do"), html("p", {}, finding.advice)],
    fix !== null && [sqlBlock(fix), copyButton(fix, "Copy the fix")],
  );
}

/** @param {Finding[]} findings */
function tally(findings) {
  const count = (/** @type {string} */ level) => findings.filter((finding) => finding.level === level).length;
  return `${counted(count("error"), "error")}, ${counted(count("warning"), "warning")} and ${counted(count("hint"), "hint")}`;
}

/** @param {Table} [table] */
function findingsView(table) {
  const isShown = (/** @type {Finding} */ finding) => !table || finding.table === table.name;
  const [findings, undecided] = [report.findings.filter(isShown), report.undecided.filter(isShown)];
  const open = undecided.length > 0 && ` It leaves ${counted(undecided.length, "suspicion")} undecided.`;
  const levels =
    " An error is a contradiction, a warning something that the schema seems meant to forbid, and a hint a matter of design.";
  return [
    html("p", {}, `Lint finds ${tally(findings)}.`, open, findings.length > 0 && levels),
    ...findings.map((finding) => findingCard(finding, true)),
    ...undecided.map((finding) => findingCard(finding, false)),
  ];
}

/** Each kind of thing that the page does not know, with its items. @returns {[string, Child[][]][]} */
function limits() {
  /** @param {string | null} table @param {Place} place @param {string | null} why */
  const item = (table, place, why) => {
    return [tableLink(table), " ", html("code", {}, place.text), " ", source(place), html("div", {}, why)];
  };
  const undecided = report.tables.flatMap(({ name, constraints }) => {
    return constraints.filter((own) => own.undecided !== null).map((own) => item(name, own, own.undecided));
  });
  return [
    ["Not modelled", report.unmodelled.map((own) => item(own.table, own, own.reason))],
    ["Undecided: whether these constraints can be broken alone", undecided],
    ["Undecided suspicions", report.undecided.map((own) => [tableLink(own.table, "findings"), ": ", own.text])],
    ["Remarks on reading the schema", report.warnings.map((text) => [text])],
    ["Left out of this page", report.cuts.map((text) => [text])],
  ];
}

function limitsView() {
  return limits().map(([title, items]) => {
    const list = html("ul", { class: "cited" }, items.map((item) => html("li", {}, item)));
    const body = items.length ? list : html("p", { class: "muted" }, "Nothing.");
    return html("section", { class: "card" }, html("h2", {}, title), body);
  });
}
