// Shows the view that the address names, and keeps the navigation in step.

/** @type {Map<string, [string, () => Child[]]>} */
const VIEWS = new Map([
  ["map", ["Map", overview]],
  ["findings", ["Findings", () => findingsView()]],
  ["instances", ["Instances", () => instancesView(report.parts[0])]],
  ["limits", ["Limits", limitsView]],
]);

/** @type {Map<string, [string, (table: Table) => Child[]]>} */
const TABLE_VIEWS = new Map([
  ["constraints", ["Constraints", constraintsView]],
  ["dependencies", ["Dependencies", dependenciesView]],
  ["instances", ["Instances", (table) => instancesView(table.part === null ? undefined : report.parts[table.part])]],
  ["neighbours", ["Neighbours", neighboursView]],
  ["findings", ["Findings", findingsView]],
]);

const main = html("main");
const search = html("input", { type: "search", placeholder: "Table or column  ( / )", "aria-label": "Search" });
const tableLinks = report.tables.map((table) => {
  const worst = worstOf(table);
  const title = worst && counted(worst.count, worst.level);
  const mark = worst && html("span", { class: `badge ${worst.level}`, title }, String(worst.count));
  return html("a", { href: addressOf(table) }, html("span", {}, table.name), mark);
});
const noMatch = html("p", { class: "muted", hidden: "" }, "No table or column has that name.");

/** @param {string} href @param {string} title @param {number} count */
function tab(href, title, count) {
  return html("a", { href }, title, count > 0 && html("span", { class: "count" }, String(count)));
}

/** Narrows the list of tables, and marks the matches on the map. */
function applySearch() {
  const sought = search.value.trim().toLowerCase();
  const matches = report.tables.map((table) => {
    return [table, ...table.columns].some(({ name }) => name.toLowerCase().includes(sought));
  });
  tableLinks.forEach((link, id) => (link.hidden = !matches[id]));
  noMatch.hidden = matches.includes(true);
  for (const box of main.querySelectorAll(".box")) {
    box.classList.toggle("faint", !matches[Number(box.getAttribute("data-table"))]);
  }
}

/** The table whose own name fits best, or else the first with such a column. */
function bestMatch() {
  const sought = search.value.trim().toLowerCase();
  const names = report.tables.map((table) => table.name.toLowerCase());
  const byName = names.includes(sought) ? names.indexOf(sought) : names.findIndex((name) => name.includes(sought));
  return tableLinks[byName] ?? tableLinks.find((link) => !link.hidden);
}

/** @param {Table} table @param {string} view */
function tablePage(table, view) {
  const tabs = [...TABLE_VIEWS].map(([name, [title]]) => {
    return tab(addressOf(table, name), title, name === "findings" ? findingsOf(table).length : 0);
  });
  const nav = html("nav", { class: "tabs", "aria-label": "Views of this table" }, tabs);
  return [tableHead(table), nav, ...(TABLE_VIEWS.get(view)?.[1](table) ?? [])];
}

function render() {
  const [, section, name, wanted] = location.hash.split("/");
  const table = report.tables.find((own) => section === "tables" && encodeURIComponent(own.name) === name);
  const view = TABLE_VIEWS.has(wanted) ? wanted : "constraints";
  const page = VIEWS.has(section) ? section : "map";
  const [title, build] = VIEWS.get(page) ?? ["", overview];
  const heading = table?.name ?? (page === "map" ? report.title : title);
  main.replaceChildren();
  filled(main, {}, [html("h1", { tabindex: -1 }, heading), table ? tablePage(table, view) : build()]);
  document.title = `${heading} · fdenum`;
  const current = table ? [addressOf(table, view)] : [`#/${page}`];
  for (const link of document.querySelectorAll("nav a")) {
    const isCurrent = current.includes(link.getAttribute("href") ?? "");
    link.setAttribute("aria-current", isCurrent ? "page" : "false");
  }
  tableLinks.forEach((link, id) => link.setAttribute("aria-current", String(report.tables[id] === table)));
  applySearch();
  if (table) tableLinks[report.tables.indexOf(table)].scrollIntoView({ block: "nearest", inline: "center" });
}

function focusHeading() {
  scrollTo(0, 0);
  main.querySelector("h1")?.focus({ preventScroll: true });
}

function start() {
  const counts = new Map([
    ["findings", report.findings.length],
    ["limits", limits().flatMap(([, items]) => items).length],
  ]);
  const tabs = [...VIEWS].map(([name, [title]]) => tab(`#/${name}`, title, counts.get(name) ?? 0));
  const brand = html("a", { href: "#/map", class: "brand", title: `Made by fdenum ${report.version}` }, report.title);
  document.body.append(
    button("Skip to the content", focusHeading, { class: "skip" }),
    html("header", {}, brand, html("nav", { class: "tabs", "aria-label": "Views of the schema" }, tabs)),
    html("aside", {}, search, html("nav", { "aria-label": "Tables" }, tableLinks), noMatch),
    main,
  );
  search.addEventListener("input", () => {
    applySearch();
    const box = main.querySelector(`[data-table="${tableLinks.indexOf(bestMatch())}"]`);
    if (search.value) box?.scrollIntoView({ block: "center", inline: "center" });
  });
  search.addEventListener("keydown", ({ key }) => key === "Enter" && bestMatch()?.click());
  addEventListener("keydown", (event) => {
    if (event.key !== "/" || event.target === search) return;
    event.preventDefault();
    search.focus();
  });
  addEventListener("hashchange", () => {
    const wasOnTab = document.activeElement?.matches("main .tabs a");
    render();
    focusHeading();
    if (wasOnTab) /** @type {HTMLElement | null} */ (main.querySelector("[aria-current=page]"))?.focus({ preventScroll: true });
  });
  render();
}

start();
