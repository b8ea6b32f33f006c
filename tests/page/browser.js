// Runs fdenum, and opens its pages in Chromium.

import { execFileSync, spawnSync } from "node:child_process";
import { existsSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { pathToFileURL } from "node:url";
import { chromium } from "playwright-core";

export const ROOT = join(import.meta.dirname, "../..");
export const FOLDER = mkdtempSync(join(tmpdir(), "fdenum-page-"));
const FDENUM = process.env.FDENUM ?? join(ROOT, "target/debug/fdenum");
process.on("exit", () => rmSync(FOLDER, { recursive: true }));

export function fdenum(...words) {
  return spawnSync(FDENUM, words, { encoding: "utf8", maxBuffer: 1 << 28 }).stdout;
}

/** Returns the address of the page. */
export function explore(...words) {
  const file = join(mkdtempSync(join(FOLDER, "page-")), "page.html");
  execFileSync(FDENUM, ["explore", "--output", file, ...words], { stdio: "pipe" });
  return pathToFileURL(file).href;
}

export function launch() {
  const onPath = process.env.PATH.split(delimiter).map((folder) => join(folder, "chromium"));
  const executablePath = process.env.CHROMIUM ?? onPath.find(existsSync);
  if (!executablePath) throw new Error("put chromium on the PATH, or name it in CHROMIUM");
  return chromium.launch({ executablePath });
}
