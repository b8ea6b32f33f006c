// Remakes the README's picture of the page.

import { join } from "node:path";
import { explore, launch, ROOT } from "./browser.js";

const browser = await launch();
const page = await browser.newPage({ viewport: { width: 1180, height: 860 } });
await page.goto(`${explore(join(ROOT, "schemas/library.sql"))}#/tables/loan/constraints`);
await page.locator(".card").nth(1).evaluate((card) => scrollTo(0, card.offsetTop - 60));
await page.screenshot({ path: join(ROOT, "docs/explore.png") });
await browser.close();
