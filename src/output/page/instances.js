// How many instances there are of each size, and the first of each.

/** With more sizes than this, only the first and the last have a label. */
const MOST_LABELS = 24;

/** @param {Part} part @param {(size: Size) => void} choose */
function plot(part, choose) {
  const tallest = part.sizes.reduce((a, b) => (b.log > a.log ? b : a));
  const lead = part.exact ? "" : "at least ";
  const bars = part.sizes.map((size, position) => {
    const title = `${counted(size.rows, "row")}: ${lead}${size.count}`;
    const attributes = { class: "bar", title, "aria-label": title, "data-rows": size.rows };
    const bar = size.instances.length ? button("", () => choose(size), attributes) : html("span", attributes);
    const fill = html("i");
    fill.style.height = `${4 + (96 * size.log) / (tallest.log || 1)}%`;
    const isLabelled = part.sizes.length <= MOST_LABELS || position === 0 || position === part.sizes.length - 1;
    bar.append(fill, html("small", {}, isLabelled && String(size.rows)));
    return bar;
  });
  const caption = `Instances by their number of rows, on a logarithmic scale up to ${lead}${tallest.count}.`;
  return html("figure", {}, html("div", { class: "plot" }, bars), html("figcaption", { class: "muted" }, caption));
}

/** The columns that tie a table to others, and those in which its rows differ. @param {number} id @param {number[]} rows */
function tellingColumns(id, rows) {
  const table = report.tables[id];
  const inward = report.tables.flatMap((child) => child.references).filter((reference) => reference.table === id);
  const varies = allColumns(table).filter((column) => {
    return rows.some((row) => report.rows[row][column] !== report.rows[rows[0]][column]);
  });
  const referring = table.references.flatMap((reference) => reference.columns);
  return fewColumns(table, [...referring, ...inward.flatMap((reference) => reference.targets), ...varies]);
}

/** A reference lights up the row that it leads to. @param {Example} instance @param {boolean} isWhole */
function linkedGrids(instance, isWhole) {
  const grids = instance.tables.map(([id, rows], entry) => {
    const table = report.tables[id];
    return grid(table, rows, isWhole ? allColumns(table) : tellingColumns(id, rows), (row, column) => {
      const targets = table.references.flatMap((reference, position) => {
        const parent = instance.parents?.[entry][row][position] ?? null;
        return reference.columns.includes(column) && parent !== null ? [`${reference.table}-${parent}`] : [];
      });
      const refers = targets.length > 0 && { class: "refers", tabindex: 0, "data-to": targets.join(" ") };
      return { "data-row": `${id}-${row}`, ...refers };
    });
  });
  const element = html("div", { class: "grids instance" }, grids);
  for (const event of ["mouseover", "focusin"]) {
    element.addEventListener(event, ({ target }) => {
      const targets = (target instanceof Element && target.getAttribute("data-to")?.split(" ")) || [];
      for (const own of element.querySelectorAll("[data-row]")) {
        own.classList.toggle("lit", targets.includes(own.getAttribute("data-row") ?? ""));
      }
    });
  }
  return element;
}

/** @param {Part} part */
function instanceBrowser(part) {
  const all = part.sizes.flatMap((size) => size.instances.map((instance, number) => ({ size, instance, number })));
  const shown = html("div");
  const title = html("h2", { "aria-live": "polite" });
  const whole = html("input", { type: "checkbox" });
  const chart = plot(part, (size) => show(all.findIndex((own) => own.size === size)));
  let current = 0;

  /** @param {number} position */
  function show(position) {
    current = (position + all.length) % all.length;
    const { size, instance, number } = all[current];
    const total = `${part.exact ? "" : "at least "}${size.count}`;
    title.textContent = `Instance ${number + 1} of ${total} with ${counted(size.rows, "row")}`;
    for (const bar of chart.querySelectorAll(".bar")) {
      bar.classList.toggle("current", bar.getAttribute("data-rows") === String(size.rows));
    }
    const sql = sqlOf(instance);
    const actions = html("p", {}, copyButton(sql, "Copy as SQL"));
    shown.replaceChildren(linkedGrids(instance, whole.checked), actions, fold("SQL", () => [sqlBlock(sql)]));
  }

  const sizes = part.sizes.filter((size) => size.instances.length).length;
  const which = sizes === part.sizes.length ? "each size" : `${sizes} of the ${counted(part.sizes.length, "size")}`;
  const cut = `The page has the first few instances of ${which}.`;
  const ending = html("p", { class: "muted" }, cut, " A blue cell is a reference: point at it to see its row.");
  if (!all.length) return [html("section", { class: "card" }, chart), remark("unknown", cut)];
  whole.addEventListener("change", () => show(current));
  show(0);
  const steps = [button("← Previous", () => show(current - 1)), button("Next →", () => show(current + 1))];
  const controls = html("p", { class: "controls" }, steps, html("label", {}, whole, "All columns"));
  return [html("section", { class: "card" }, chart), html("section", { class: "card" }, title, controls, shown, ending)];
}

/** @param {Part | undefined} part */
function instancesView(part) {
  if (!part) return [remark("unknown", "The instances of this table are left out, to keep the page small.")];
  const others = part !== report.parts[0] && part.tables.length > 1;
  const names = part.tables.map((id) => report.tables[id].name).join(", ");
  const lead = html(
    "p",
    {},
    html("b", { class: "total" }, `${part.exact ? "" : "At least "}${part.total}`),
    ` ${part.total === "1" ? "instance has" : "instances have"} ${part.scope}. `,
    "An instance is a small database that meets the constraints, with a few values for each column.",
    others && ` These are of the table and those that it refers to: ${names}.`,
  );
  const inexact = !part.exact && remark("unknown", "The counts are lower bounds. fdenum count tries harder.");
  const none = remark("unknown", "None was found within this scope. fdenum check says whether there is any at all.");
  return [lead, inexact, doubtAbout(part.tables), ...(part.sizes.length ? instanceBrowser(part) : [none])];
}
