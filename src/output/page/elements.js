// The report, and the few helpers that every view builds its elements with. Text goes in only as text nodes.

/** @type {Report} */
const report = JSON.parse(document.getElementById("report")?.textContent ?? "");

/** @typedef {Node | string | false | null | undefined} Child */
/** @typedef {Record<string, string | number | boolean>} Attributes */

/**
 * @template {Element} T
 * @param {T} element
 * @param {Attributes} attributes
 * @param {(Child | Child[])[]} children
 */
function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (value !== false) element.setAttribute(name, String(value));
  }
  for (const child of children.flat()) {
    if (child) element.append(child);
  }
  return element;
}

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Attributes} attributes
 * @param {(Child | Child[])[]} children
 */
function html(tag, attributes = {}, ...children) {
  return filled(document.createElement(tag), attributes, children);
}

/**
 * @param {string} tag
 * @param {Attributes} attributes
 * @param {(Child | Child[])[]} children
 */
function svg(tag, attributes = {}, ...children) {
  return filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

/** @param {string} label @param {() => void} act @param {Attributes} attributes */
function button(label, act, attributes = {}) {
  const element = html("button", { type: "button", ...attributes }, label);
  element.addEventListener("click", act);
  return element;
}

/** What it hides is built when it is first opened. @param {Child | Child[]} summary @param {() => Child[]} build */
function fold(summary, build) {
  const element = html("details", {}, html("summary", {}, summary));
  element.addEventListener("toggle", () => filled(element, {}, build()), { once: true });
  return element;
}

/** @param {number} count @param {string} noun */
function counted(count, noun) {
  return `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
}

/** @param {string} tone @param {string} text */
function badge(tone, text) {
  return html("span", { class: `badge ${tone}` }, text);
}

/** @param {string} tone @param {(Child | Child[])[]} children */
function remark(tone, ...children) {
  return html("p", { class: `remark ${tone}` }, ...children);
}

/** @param {Place} place */
function source(place) {
  const name = place.file.includes("://") ? place.file : place.file.split(/[/\\]/).at(-1);
  return html("span", { class: "source", title: place.file }, name, place.line !== null && `:${place.line}`);
}

/** @param {Place[]} places */
function cited(places) {
  const items = places.map((place) => html("li", {}, html("code", {}, place.text), " ", source(place)));
  return html("ul", { class: "cited" }, items);
}

/** @param {string} text @param {string} label */
function copyButton(text, label) {
  const status = html("span", { role: "status", class: "muted" });
  const copy = async () => {
    try {
      await navigator.clipboard.writeText(text);
      status.textContent = "Copied.";
    } catch {
      status.textContent = "The browser refused. Select the SQL and copy it by hand.";
    }
  };
  return html("span", { class: "controls" }, button(label, copy), status);
}

/** @param {string} text */
function sqlBlock(text) {
  return html("pre", { tabindex: 0 }, text);
}

/** @param {Table} table @param {string} view */
function addressOf(table, view = "constraints") {
  return `#/tables/${encodeURIComponent(table.name)}/${view}`;
}

/** @param {string | null} name @param {string} [view] */
function tableLink(name, view) {
  const table = report.tables.find((own) => own.name === name);
  return table ? html("a", { href: addressOf(table, view) }, table.name) : name;
}

/** @param {Table} table @param {number[]} columns */
function namesOf(table, columns) {
  return columns.map((column) => table.columns[column].name).join(", ");
}

/** @param {Table} table */
function findingsOf(table) {
  return report.findings.filter((finding) => finding.table === table.name);
}

/** The worst level among a table's findings, and how many have it. Hints do not count. @param {Table} table */
function worstOf(table) {
  const [worst, ...others] = findingsOf(table).filter((finding) => finding.level !== "hint");
  return worst && { level: worst.level, count: 1 + others.filter((own) => own.level === worst.level).length };
}

/** @param {Table} table */
function findingBadge(table) {
  const worst = worstOf(table);
  return worst && badge(worst.level, counted(worst.count, worst.level));
}
