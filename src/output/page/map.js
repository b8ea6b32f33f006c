// Tables and their references as a picture, with parents to the left of their children.

/** A box of a large schema has only its name, so that more fit on a screen. */
const IS_CROWDED = report.tables.length > 24;
const BOX = { width: 192, height: IS_CROWDED ? 24 : 44 };
const STEP = { across: 256, down: BOX.height + (IS_CROWDED ? 6 : 12) };
const MARGIN = 24;
const LONGEST_LABEL = 23;

/** @param {string} text @param {number} most */
function shortened(text, most) {
  const letters = [...text];
  return letters.length > most ? `${letters.slice(0, most - 1).join("")}…` : text;
}

/** @param {Spot} spot */
function cornerOf([, column, row]) {
  return { x: MARGIN + column * STEP.across, y: MARGIN / 2 + row * STEP.down };
}

/** @param {Spot} spot @param {string} view */
function tableBox(spot, view) {
  const table = report.tables[spot[0]];
  const { x, y } = cornerOf(spot);
  const worst = worstOf(table);
  const detail = worst ? counted(worst.count, worst.level) : counted(table.columns.length, "column");
  return svg(
    "a",
    { href: addressOf(table, view), class: `box ${worst?.level ?? ""}`, "data-table": spot[0] },
    svg("title", {}, `${table.name}: ${detail}`),
    svg("rect", { x, y, ...BOX, rx: 6 }),
    svg("text", { x: x + 10, y: y + (IS_CROWDED ? 16 : 19), class: "name" }, shortened(table.name, LONGEST_LABEL)),
    IS_CROWDED && worst && svg("text", { x: x - 11, y: y + 17, class: "flag" }, "!"),
    !IS_CROWDED && svg("text", { x: x + 10, y: y + 35, class: "detail" }, detail),
  );
}

/** A curve from a child, with its arrowhead at the parent. @param {Spot} child @param {Spot} parent */
function arrow(child, parent) {
  const [from, to] = [cornerOf(child), cornerOf(parent)];
  const bend = (STEP.across - BOX.width) * (child[1] > parent[1] ? 0.7 : 0.45);
  const leaves = child[1] > parent[1] ? -1 : 1;
  const arrives = child[1] < parent[1] ? -1 : 1;
  const apart = child === parent ? BOX.height / 4 : 0;
  const [x1, y1] = [from.x + (leaves > 0 ? BOX.width : 0), from.y + BOX.height / 2 + apart];
  const [x2, y2] = [to.x + (arrives > 0 ? BOX.width : 0), to.y + BOX.height / 2 - apart];
  const isFaint = IS_CROWDED && child[1] > parent[1] + 1;
  const neck = x2 + 7 * arrives;
  return svg(
    "g",
    { class: isFaint ? "arrow far" : "arrow", "data-child": child[0], "data-parent": parent[0] },
    svg("path", { d: `M${x1} ${y1}C${x1 + leaves * bend} ${y1} ${neck + arrives * bend} ${y2} ${neck} ${y2}` }),
    svg("polygon", { points: `${x2},${y2} ${neck},${y2 - 4} ${neck},${y2 + 4}` }),
  );
}

/** Dims all but a table and its neighbours, or nothing. @param {Element} picture @param {string | null} id */
function spotlight(picture, id) {
  const near = new Set([id]);
  for (const element of picture.querySelectorAll(".arrow")) {
    const ends = [element.getAttribute("data-child"), element.getAttribute("data-parent")];
    if (element.classList.toggle("lit", ends.includes(id))) ends.forEach((end) => near.add(end));
  }
  for (const box of picture.querySelectorAll(".box")) {
    box.classList.toggle("lit", near.has(box.getAttribute("data-table")));
  }
  picture.classList.toggle("spotlit", id !== null);
}

/** @param {Spot[]} spots @param {string} view @param {Spot} [centre] Only its arrows are drawn. */
function picture(spots, view, centre) {
  const spotOf = new Map(spots.map((spot) => [spot[0], spot]));
  const arrows = [];
  for (const child of spots) {
    for (const id of new Set(report.tables[child[0]].references.map((reference) => reference.table))) {
      const parent = spotOf.get(id);
      if (parent && (!centre || centre === child || centre === parent)) arrows.push(arrow(child, parent));
    }
  }
  const corners = spots.map(cornerOf);
  const width = Math.max(...corners.map((own) => own.x)) + BOX.width + 1.5 * MARGIN;
  const height = Math.max(...corners.map((own) => own.y)) + BOX.height + MARGIN / 2;
  const boxes = spots.map((spot) => tableBox(spot, view));
  const element = svg("svg", { viewBox: `0 0 ${width} ${height}`, width, role: "group" }, arrows, boxes);
  // It shrinks to fit, as long as the names can be read.
  element.style.minWidth = `${Math.round(0.62 * width)}px`;
  for (const box of boxes) {
    const id = box.getAttribute("data-table");
    for (const event of ["mouseenter", "focus"]) box.addEventListener(event, () => spotlight(element, id));
    for (const event of ["mouseleave", "blur"]) box.addEventListener(event, () => spotlight(element, null));
  }
  return element;
}

function wholeMap() {
  return html("div", { class: "map" }, report.map.map((spots) => picture(spots, "constraints")));
}

/** @param {Table} table */
function neighboursView(table) {
  const id = report.tables.indexOf(table);
  const links = report.tables.flatMap((child) => child.references.map((reference) => ({ child, reference })));
  const own = links.filter(({ child, reference }) => child === table || reference.table === id);
  const parents = [...new Set(table.references.map((reference) => reference.table))].filter((other) => other !== id);
  const children = [...new Set(own.map(({ child }) => report.tables.indexOf(child)))].filter((other) => {
    return other !== id && !parents.includes(other);
  });
  // Many children stay in reach of a table that is near the top.
  const middle = Math.min(4, (Math.max(parents.length, children.length, 1) - 1) / 2);
  /** @param {number[]} ids @param {number} column @returns {Spot[]} */
  const stacked = (ids, column) => {
    return ids.map((other, row) => [other, column, row + Math.max(0, middle - (ids.length - 1) / 2)]);
  };
  const column = parents.length ? 1 : 0;
  const [centre] = stacked([id], column);
  const drawn = picture([...stacked(parents, 0), centre, ...stacked(children, column + 1)], "neighbours", centre);
  drawn.querySelector(`[data-table="${id}"]`)?.classList.add("centre");
  const items = own.map(({ child, reference }) => {
    const parent = report.tables[reference.table];
    const [from, to] = [namesOf(child, reference.columns), namesOf(parent, reference.targets)];
    return html("li", {}, tableLink(child.name), ` (${from}) refers to `, tableLink(parent.name), ` (${to})`);
  });
  const nothing = html("p", {}, "No foreign key leads to or from this table.");
  return [html("div", { class: "map" }, drawn), items.length ? html("ul", {}, items) : nothing];
}
