// Clicks through pages in Chromium, and compares what they show with the JSON reports.

import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { after, test } from "node:test";
import { explore, fdenum, FOLDER, launch } from "./browser.js";

const SCHEMA = join(import.meta.dirname, "clinic.sql");
const SCOPE = ["--rows", "2"];
const PAGE = explore(SCHEMA, ...SCOPE);
const browser = await launch();
after(() => browser.close());

const report = (command, ...flags) => JSON.parse(fdenum(command, SCHEMA, "--format", "json", ...flags));
const texts = (locator) => locator.allTextContents();
const shown = (value) => (value === null ? "NULL" : String(value));

function written(name, text) {
  writeFileSync(join(FOLDER, name), text);
  return join(FOLDER, name);
}

/** Any console message, error or request fails the test. */
function onPage(name, address, act, options = {}) {
  test(name, async () => {
    const context = await browser.newContext({ permissions: ["clipboard-read", "clipboard-write"], ...options });
    const page = await context.newPage();
    const faults = [];
    page.on("console", (message) => faults.push(message.text()));
    page.on("pageerror", (error) => faults.push(error.message));
    page.on("dialog", (dialog) => faults.push(dialog.message()) && dialog.dismiss());
    page.on("request", (request) => request.url().startsWith(address) || faults.push(request.url()));
    page.setDefaultTimeout(20_000);
    await page.goto(address);
    await act(page);
    await context.close();
    assert.deepEqual(faults, []);
  });
}

async function follow(page, link) {
  const href = await link.getAttribute("href");
  await link.click();
  await page.locator(`nav a[aria-current="page"][href="${href}"]`).waitFor();
}

async function open(page, table, view = "Constraints") {
  await follow(page, page.locator("aside a").filter({ has: page.getByText(table, { exact: true }) }));
  await follow(page, page.locator("main nav a", { hasText: view }));
}

/** Each grid's rows as objects, by the name of its table. */
function grids(locator) {
  return locator.evaluateAll((tables) => {
    const cells = (row) => [...row.cells].map((cell) => cell.textContent);
    const rows = ({ rows: [head, ...body] }) => {
      return body.map((row) => Object.fromEntries(cells(row).map((text, at) => [cells(head)[at], text])));
    };
    return Object.fromEntries(tables.map((table) => [table.caption.textContent, rows(table)]));
  });
}

function asShown(instance) {
  const row = (own) => Object.fromEntries(Object.entries(own).map(([name, value]) => [name, shown(value)]));
  const filled = Object.entries(instance).filter(([, rows]) => rows.length);
  return Object.fromEntries(filled.map(([name, rows]) => [name, rows.map(row)]));
}

async function unfold(locator) {
  await locator.locator("> summary").click();
  await locator.locator("> :not(summary)").first().waitFor();
}

async function throughEveryView(page, check) {
  for (const link of await page.locator("header nav a").all()) {
    await follow(page, link);
    await check();
  }
  for (const table of await page.locator("aside a").all()) {
    await follow(page, table);
    for (const link of await page.locator("main nav a").all()) {
      await follow(page, link);
      await check();
    }
  }
}

onPage("the map has each table and reference, and marks findings", PAGE, async (page) => {
  const tables = report("formula").tables.map((table) => table.name);
  assert.deepEqual((await texts(page.locator(".box .name"))).sort(), tables.sort());
  assert.equal(await page.locator(".arrow").count(), 3);
  assert.deepEqual(await texts(page.locator(".box.error .name")), ["visits"]);
  await follow(page, page.locator(".box.error"));
  assert.equal(await page.locator("h1").textContent(), "visits");
});

onPage("the refused rows are those of violate, beside allowed ones", PAGE, async (page) => {
  const { violations, redundant } = report("violate");
  for (const table of ["clinics", "doctors", "visits"]) {
    await open(page, table);
    for (const fold of await page.locator(".folds > details").all()) await unfold(fold);
    const found = [];
    for (const figure of await page.locator("section.refused figure").all()) {
      assert.ok(await figure.locator("td.marked.refused").count());
      await unfold(figure.locator("details"));
      found.push(JSON.stringify(await grids(figure.locator("details table"))));
    }
    const expected = violations.filter((own) => own.table === table).map((own) => JSON.stringify(asShown(own.instance)));
    assert.deepEqual(found.sort(), expected.sort());
    assert.equal(await page.locator("section.allowed:not(:has(td.marked))").count(), 0);
    assert.equal(await page.locator(".badge.hint").count(), redundant.filter((own) => own.table === table).length);
  }
  const check = page.locator(".card", { hasText: "BETWEEN 5 AND 90" }).first();
  assert.deepEqual(await texts(check.locator("section.allowed .grids td.marked")), ["5", "6", "90", "89"]);
});

onPage("chosen columns determine what implies says, and two rows refute the rest", PAGE, async (page) => {
  for (const [table, chosen] of [["clinics", ["zip"]], ["clinics", ["id"]], ["doctors", ["clinic_id", "badge"]]]) {
    await open(page, table, "Dependencies");
    await page.getByRole("button", { name: "Clear" }).click();
    for (const name of chosen) await page.getByLabel(name, { exact: true }).check();
    const { keys } = report("keys").tables.find((own) => own.name === table);
    const isKey = keys.some((key) => key.every((name) => chosen.includes(name)));
    assert.equal(await page.locator(".verdict b").textContent(), isKey ? "A key." : "Not a key.");
    for (const row of await page.locator(".diagram tbody tr").all()) {
      const name = await row.locator("label").textContent();
      if (await row.locator("button").count()) await row.locator("button").click();
      const { implied } = report("implies", `${table}: ${chosen} -> ${name}`);
      const [status, one, another] = await texts(row.locator("td:not(.lane)"));
      assert.equal(status, chosen.includes(name) ? "chosen" : implied ? "determined" : "can differ");
      assert.equal(one === another, implied);
    }
    const { atoms } = report("formula", ...SCOPE).tables.find((own) => own.name === table);
    assert.equal(await page.locator(".atom").count(), atoms.length);
  }
});

onPage("the instances are counted as count does, and are the first that are listed", PAGE, async (page) => {
  const flags = [...SCOPE, "--table", "doctors"];
  await open(page, "doctors", "Instances");
  const { total, by_size: sizes } = report("count", ...flags);
  assert.equal((await page.locator(".total").textContent()).replaceAll(",", ""), total);
  const listed = fdenum(SCHEMA, "--format", "jsonl", ...flags).trim().split("\n").map(JSON.parse);
  const scripts = fdenum(SCHEMA, "--format", "sql", ...flags);
  await page.getByLabel("All columns").check();
  assert.equal(await page.locator(".bar").count(), Object.keys(sizes).length);
  for (const [size, count] of Object.entries(sizes)) {
    const bar = page.locator(`.bar[data-rows="${size}"]`);
    assert.equal((await bar.getAttribute("title")).replaceAll(",", ""), `${size} rows: ${count}`);
    await bar.click();
    for (const instance of listed.filter((own) => Object.values(own).flat().length === Number(size)).slice(0, 2)) {
      assert.deepEqual(await grids(page.locator(".instance table")), asShown(instance));
      await page.getByRole("button", { name: "Next" }).click();
    }
  }
  const reference = page.locator("td.refers").first();
  await reference.hover();
  assert.equal(await page.locator("td.lit").first().textContent(), await reference.textContent());
  await page.getByRole("button", { name: "Copy as SQL" }).click();
  await page.getByText("Copied.").waitFor();
  const copied = await page.evaluate(() => navigator.clipboard.readText());
  assert.ok(copied.includes("INSERT") && scripts.includes(copied), copied);
});

onPage("the findings are those of lint, and what is not modelled is said", PAGE, async (page) => {
  const { findings, undecided } = report("lint");
  await follow(page, page.locator("header nav a", { hasText: "Findings" }));
  assert.deepEqual(await texts(page.locator(".finding h2")), [...findings, ...undecided].map((own) => own.text));
  const statements = findings.flatMap((own) => [own.fails, own.fix]).filter(Boolean);
  assert.deepEqual(await texts(page.locator(".finding > pre")), statements);
  assert.equal(await page.locator(".finding > .grids").count(), findings.filter((own) => own.witness).length);
  await follow(page, page.locator("header nav a", { hasText: "Limits" }));
  await page.getByText(report("formula").unmodelled[0].reason).waitFor();
  await open(page, "notes");
  assert.deepEqual(await texts(page.locator(".kind")), ["Not modelled"]);
});

const CLINICS = written("clinics.csv", "id,zip,city\n1,secret,a\n2,secret,b\n");
onPage("data is counted and not shown", explore(SCHEMA, "--table", "clinics", "--data", CLINICS), async (page) => {
  await open(page, "clinics");
  assert.equal(await page.locator(".badge.error").count(), 1);
  await page.locator(".card", { hasText: "zip -> city" }).getByText("broken by 2 rows of the data").waitFor();
  assert.ok(!(await page.content()).includes("secret"));
});

const ODD = `</script><img src=x onerror="alert(1)"><!-- '/#%`;
const QUOTED = `"${ODD.replaceAll('"', '""')}"`;
const ODD_SCHEMA = `CREATE TABLE ${QUOTED} (${QUOTED} text PRIMARY KEY CHECK (${QUOTED} = '</script><b>'), n serial);
  CREATE TABLE "__proto__" (constructor text REFERENCES ${QUOTED});`;
onPage("names and values stay text", explore(written("<odd>.sql", ODD_SCHEMA)), async (page) => {
  await throughEveryView(page, async () => assert.equal(await page.locator("img").count(), 0));
  await open(page, ODD);
  await page.reload();
  assert.equal(await page.locator("h1").textContent(), ODD);
  assert.ok((await texts(page.locator("td"))).includes("</script><b>"));
});

test("the policy lets no other script run", async () => {
  const page = await browser.newPage();
  await page.goto(PAGE);
  const hasRun = await page.evaluate(() => {
    document.body.append(Object.assign(document.createElement("script"), { textContent: "window.hasRun = true" }));
    return "hasRun" in window;
  });
  assert.equal(hasRun, false);
});

for (const colorScheme of ["light", "dark"]) {
  const options = { viewport: { width: 360, height: 700 }, colorScheme };
  const act = async (page) => {
    const fits = () => page.evaluate(() => document.documentElement.scrollWidth <= innerWidth);
    await throughEveryView(page, async () => assert.ok(await fits(), page.url()));
    const background = await page.evaluate(() => getComputedStyle(document.body).backgroundColor);
    assert.equal(Number(background.match(/\d+/)) < 128, colorScheme === "dark");
  };
  onPage(`every view fits a phone, in ${colorScheme}`, PAGE, act, options);
}

const MANY = Array.from({ length: 130 }, (_, number) => {
  const reference = number ? `, parent_id int REFERENCES t${Math.floor((number - 1) / 5)}` : "";
  return `CREATE TABLE t${number} (id serial PRIMARY KEY, c${number} text${reference});`;
});
onPage("the keyboard finds a table among 130, and its neighbours", explore(written("many.sql", MANY.join("\n"))), async (page) => {
  await page.keyboard.press("/");
  await page.keyboard.type("c25");
  assert.deepEqual(await texts(page.locator("aside a:visible")), ["t25"]);
  assert.deepEqual(await texts(page.locator(".box:not(.faint) .name")), ["t25"]);
  await page.keyboard.press("Enter");
  await page.locator("h1:focus", { hasText: "t25" }).waitFor();
  for (let presses = 0; presses < 5; presses++) await page.keyboard.press("Tab");
  await page.keyboard.press("Enter");
  await page.locator(".centre").waitFor();
  assert.deepEqual(await texts(page.locator(".box .name")), ["t4", "t25", "t126", "t127", "t128", "t129"]);
  await page.goBack();
  await page.locator(".sides").first().waitFor();
});
