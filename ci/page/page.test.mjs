// Drives the pages in $PAGES with the browser at $CHROMIUM: run it through `ci/page.sh`.
// What a page should show is worked out here from its own JSON, without the page's code.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { after, before, test } from "node:test";
import { pathToFileURL } from "node:url";
import { chromium } from "playwright-core";

const { PAGES, CHROMIUM } = process.env;
assert(PAGES && CHROMIUM, "set PAGES and CHROMIUM, or run ci/page.sh");

const SHORT = ["rc11", "ra", "tso", "pso", "sc", "race", "sync", "deadlock", "hostile"];
const MARKUP = '</script><img src=x onerror="window.hacked=1">';

let browser;
before(async () => {
  browser = await chromium.launch({ executablePath: CHROMIUM, args: ["--disable-gpu", "--disable-quic"] });
});
after(() => browser?.close());

/** Runs `body` on a page, offline. Any error, warning or request fails the test. */
function pageTest(name, title, body, options = {}) {
  test(`${name}: ${title}`, async () => {
    const file = join(PAGES, `${name}.html`);
    const url = pathToFileURL(file).href;
    const [, json] = readFileSync(file, "utf8").match(/id="report">(.*?)<\/script>/s);
    const page = await browser.newPage({ viewport: { width: 1280, height: 800 }, offline: true, ...options });
    const problems = [];
    page.on("pageerror", (error) => problems.push(error.stack));
    page.on("console", (message) => ["error", "warning"].includes(message.type()) && problems.push(message.text()));
    page.on("request", (request) => request.url() !== url && problems.push(`request for ${request.url()}`));
    try {
      await page.goto(url);
      assert.deepEqual(problems, []);
      await body(page, JSON.parse(json));
      assert.deepEqual(problems, []);
    } finally {
      await page.close();
    }
  });
}

const indices = (list, keep = () => true) => list.flatMap((item, index) => (keep(item, index) ? [index] : []));
const unfolded = (steps) => indices(steps, (step) => !step.folded || step.culprit);
const stepsAt = (page, selector) => page.$$eval(selector, (all) => all.map((node) => Number(node.dataset.step)));
const chosen = async (page) => (await stepsAt(page, '#graph [aria-selected="true"]'))[0] ?? -1;
const focused = (page) => page.evaluate(() => document.activeElement.id);

async function press(page, ...keys) {
  for (const key of keys) await page.keyboard.press(key);
}

async function assertInSight(page, selector, panel) {
  const [inner, outer] = await Promise.all([selector, panel].map((one) => page.locator(one).boundingBox()));
  assert(inner.y >= outer.y - 1 && inner.y + inner.height <= outer.y + outer.height + 1, `${selector} is out of sight`);
  assert(inner.x >= outer.x - 1 && inner.x + inner.width <= outer.x + outer.width + 1, `${selector} is cut off`);
}

async function assertEdges(page, { steps, locations }) {
  const expected = [];
  steps.forEach((step, to) => {
    expected.push(...step.syncs.map((from) => `sync ${from} ${to}`));
    if (step.misses !== null) expected.push(`miss ${step.misses} ${to}`);
    const flush = step.kind === "flush";
    const position = flush ? step.writes : step.reads;
    if (position === null) return;
    const from = position === 0 ? "initial" : locations[step.location].messages[position].step;
    if (from !== null) expected.push(`${flush ? "flush" : "read"} ${from} ${to}`);
  });
  for (const { messages } of locations) {
    const writers = messages.map(({ step }) => step).filter((step) => step !== null);
    expected.push(...writers.map((to, at) => `order ${writers[at - 1] ?? "initial"} ${to}`));
  }
  const drawn = await page.$$eval("#graph .edge", (edges) => edges
    .filter((edge) => edge.getTotalLength() > 0)
    .map((edge) => `${edge.classList[1]} ${edge.dataset.from} ${edge.dataset.to}`));
  assert.deepEqual(drawn.sort(), expected.sort());
}

/** The chosen step shows its text, its source and what happens before it. */
async function assertStep(page, { steps, threads, sources }, index) {
  const step = steps[index];
  assert.equal(await chosen(page), index);
  assert((await page.textContent("#step-title")).includes(step.text));
  const line = step.place && sources[step.place.file]?.[step.place.line];
  if (line) assert.equal((await page.textContent("#source .here code")).trim(), line.trim());

  const past = indices(steps, (other, at) =>
    at !== index && other.kind !== "flush" && step.kind !== "flush" && at < step.clock[other.thread]);
  assert.deepEqual(await stepsAt(page, "#graph .before"), past);
  const latest = indices(threads).flatMap((thread) => past.filter((at) => steps[at].thread === thread).slice(-1));
  assert.deepEqual(await stepsAt(page, "#past .link"), latest);
}

/** The state panel agrees with a machine that has run the steps up to `index`. */
async function assertState(page, { steps, locations, memory: model }, index) {
  const messages = await page.$$eval("#state .message", (all) => all.map((message) => ({
    location: Number(message.dataset.location),
    position: Number(message.dataset.position),
    text: message.querySelector("code").textContent,
    buffer: message.closest("[data-buffer]")?.dataset.buffer,
    row: [...document.querySelectorAll(".state-row")].indexOf(message.closest(".state-row")),
    viewers: [...message.querySelectorAll("[data-thread]")].map((tag) => Number(tag.dataset.thread)),
  })));
  for (const { location, position, text } of messages) {
    const { name, messages: timeline } = locations[location];
    assert(text.startsWith(`${name}@${position}`) && text.endsWith(timeline[position].value), text);
  }
  const run = steps.slice(0, index + 1);
  const shown = [...new Set(messages.map(({ location }) => location))];
  const used = steps[index]?.location ?? null;
  assert(used === null || shown.includes(used));

  if (model === "ra" || model === "rc11") {
    for (const location of shown) {
      const own = messages.filter((message) => message.location === location);
      const written = indices(locations[location].messages, ({ step }) => step === null || step <= index);
      const positions = own.map(({ position }) => position);
      assert.deepEqual(positions, written.length > 6 ? written.filter((at) => positions.includes(at)) : written);
      assert.equal(positions.at(-1), written.at(-1));
      for (const thread of new Set([0, ...run.map((step) => step.thread)])) {
        const view = new Map(run.filter((step) => step.thread === thread).flatMap((step) => step.view));
        const marked = own.filter(({ viewers }) => viewers.includes(thread)).map(({ position }) => position);
        assert.deepEqual(marked, [view.get(location) ?? 0], `thread ${thread}'s view after step ${index + 1}`);
      }
    }
    return;
  }

  const memory = locations.map(() => 0);
  let waiting = [];
  for (const step of run.filter(({ writes }) => writes !== null)) {
    if (step.kind === "flush") waiting = waiting.filter((write) => write.location !== step.location || write.writes !== step.writes);
    if (step.buffered && step.kind !== "flush") waiting.push(step);
    else memory[step.location] = step.writes;
  }
  const inMemory = messages.filter(({ buffer }) => buffer === undefined);
  assert.deepEqual(inMemory.map(({ position }) => position), shown.map((location) => memory[location]));
  waiting.sort((a, b) => a.thread - b.thread || (model === "pso" ? a.location - b.location : 0));
  const inBuffers = messages.filter(({ buffer }) => buffer !== undefined);
  assert.deepEqual(
    inBuffers.map(({ buffer, location, position }) => [Number(buffer), location, position]),
    waiting.map(({ thread, location, writes }) => [thread, location, writes]));
  const queues = new Set(waiting.map(({ thread, location }) => (model === "pso" ? `${thread} ${location}` : thread)));
  assert.equal(new Set(inBuffers.map(({ row }) => row)).size, queues.size);
}

for (const name of [...SHORT, "long"]) {
  pageTest(name, "opens on the cause", async (page, report) => {
    await page.screenshot({ path: join(PAGES, `${name}.png`) });
    assert((await page.title()).includes(report.title));
    const cause = (await page.textContent("#cause")).replaceAll("`", "");
    for (const { message, labels, details, edits } of report.sections) {
      const texts = [message, ...details, ...[...labels, ...edits].map(({ text }) => text)];
      for (const line of texts.flatMap((text) => text.split("\n"))) assert(cause.includes(line.trim().replaceAll("`", "")), line);
    }
    assert.deepEqual(await page.locator("#models li").allTextContents(), report.models.map((m) => `${m.memory} ${m.verdict}`));
    assert.equal(await page.textContent("#command"), report.replay?.command ?? "");

    const stale = indices(report.steps, (step) => step.misses !== null && (!step.folded || step.culprit));
    const wanted = [stale, indices(report.steps, (step) => step.culprit), unfolded(report.steps)].find((list) => list.length > 0);
    assert(wanted.includes(await chosen(page)));
    await assertInSight(page, "#graph .current .box", "#graph");
    for (const panel of ["#cause", "#graph", "#legend", "#step", "#state"]) await assertInSight(page, panel, "body");
  });

  pageTest(name, "draws a column per thread, and every edge", async (page, report) => {
    assert.deepEqual(await stepsAt(page, "#graph .node"), unfolded(report.steps));
    assert.equal(await page.locator(".fold").count() > 0, unfolded(report.steps).length < report.steps.length);
    await press(page, "f");
    const centres = (selector) => page.$$eval(selector, (all) => all.map((text) => text.getAttribute("x")));
    const columns = await centres(".lane text");
    assert.equal(new Set(columns).size, report.threads.length);
    assert.deepEqual(await centres(".node .box + text"), report.steps.map(({ thread }) => columns[thread]));
    await assertEdges(page, report);
  });
}

for (const name of SHORT) {
  pageTest(name, "shows the source, the past and the state at each step", async (page, report) => {
    await press(page, "f", "Home");
    await assertState(page, report, -1);
    for (const index of indices(report.steps)) {
      await press(page, "ArrowRight");
      await assertStep(page, report, index);
      await assertState(page, report, index);
    }
  });
}

for (const [name, selector] of Object.entries({
  rc11: ".edge.miss", tso: ".edge.flush", pso: ".edge.flush", sc: ".edge.order", sync: ".edge.sync", race: ".node.mark",
})) {
  pageTest(name, `has ${selector}`, async (page) => {
    await press(page, "f");
    assert(await page.locator(`#graph ${selector}`).count() > 0);
  });
}

pageTest("rc11", "works by keyboard alone", async (page, { steps, locations }) => {
  const listed = unfolded(steps);
  const stale = await chosen(page);
  const expect = async (keys, index) => {
    await press(page, ...keys);
    assert.equal(await chosen(page), index, keys.join(" "));
  };
  await expect(["m"], steps[stale].misses);
  await expect(["Home", "ArrowUp"], -1);
  await expect(["c"], stale);
  if (await page.isChecked("#unfold")) await press(page, "f");
  await expect(["Home", "ArrowDown", "j", "ArrowRight", "k"], listed[1]);
  await expect(["End", "ArrowRight"], listed.at(-1));
  await expect(["Home", "c", "["], listed.findLast((at) => at < stale && steps[at].thread === steps[stale].thread));
  await expect(["]"], stale);

  const writer = (step) => (step.reads === null ? null : locations[step.location].messages[step.reads].step);
  const reader = steps.findIndex((step) => writer(step) !== null);
  await expect(["f", "Home", ...Array(reader + 1).fill("j"), "r"], writer(steps[reader]));

  await press(page, "?");
  assert(await page.isVisible("#help"));
  await expect(["j", "Escape"], writer(steps[reader]));
  assert(!(await page.isVisible("#help")));

  const reached = new Set();
  for (let presses = 0; presses < 50; presses++) {
    await press(page, "Tab");
    reached.add(await focused(page));
    assert(await page.$eval("body", (body) =>
      document.activeElement === body || getComputedStyle(document.activeElement).outlineStyle !== "none"));
  }
  for (const id of ["help-open", "cause", "step", "play", "position", "graph", "state"]) assert(reached.has(id), id);

  await press(page, "c");
  const [target] = await stepsAt(page, "#step .link");
  await page.focus("#step");
  await expect(["Tab", "Enter"], target);
  assert.equal(await focused(page), "graph");
});

pageTest("rc11", "plays to the end, and pauses", async (page, { steps }) => {
  await page.clock.install();
  await page.clock.pauseAt(Date.now() + 60_000);
  await press(page, "Home", "Space", "Space");
  await page.clock.runFor(5000);
  assert.equal(await chosen(page), -1);
  await press(page, "p");
  await page.clock.runFor(1000 * steps.length);
  assert.equal(await chosen(page), unfolded(steps).at(-1));
  assert.equal(await page.textContent("#play"), "Play");
});

pageTest("sync", "a click chooses a step", async (page, report) => {
  await press(page, "f");
  for (const index of indices(report.steps).reverse()) {
    await page.click(`#step-${index} .box + text`);
    await assertStep(page, report, index);
  }
});

pageTest("rc11", "has a dark scheme", async (page) => {
  await page.screenshot({ path: join(PAGES, "rc11-dark.png") });
  const background = () => page.$eval("body", (body) => getComputedStyle(body).backgroundColor);
  const dark = await background();
  await page.emulateMedia({ colorScheme: "light" });
  assert.notEqual(await background(), dark);
}, { colorScheme: "dark" });

pageTest("rc11", "fits a narrow window", async (page) => {
  assert(await page.$eval("html", (root) => root.scrollWidth <= root.clientWidth));
}, { viewport: { width: 420, height: 800 } });

pageTest("hostile", "markup stays text", async (page, { steps, threads, sources }) => {
  await press(page, "f");
  const cause = await page.textContent("#cause");
  assert(cause.includes(MARKUP) && cause.includes("<!--"));
  for (const [panel, index] of [
    ["#step-title", steps.findIndex(({ thread }) => threads[thread].name.includes(MARKUP))],
    ["#source", steps.findIndex(({ place }) => place && sources[place.file]?.[place.line]?.includes(MARKUP))],
  ]) {
    assert(index >= 0, `no step puts the markup in ${panel}`);
    await page.click(`#step-${index} .box + text`);
    assert((await page.textContent(panel)).includes(MARKUP));
    assert.equal(await page.locator("img").count(), 0);
  }
  assert.equal(await page.locator("script").count(), 2);
  assert.equal(await page.evaluate(() => window.hacked), undefined);
  assert.match(await page.getAttribute("meta[http-equiv=Content-Security-Policy]", "content"), /default-src 'none'/);
});

pageTest("long", "stays usable", async (page, report) => {
  const last = report.steps.length - 1;
  assert(last >= 1000);
  assert.equal(await page.isVisible("#omitted"), report.omitted > 0);
  const check = async (index) => {
    await assertStep(page, report, index);
    if (report.omitted === 0) await assertState(page, report, index);
    await assertInSight(page, "#graph .current .box", "#graph");
    assert(await page.locator("#state .message").count() < 500);
  };
  await press(page, "f", "End");
  await check(last);
  await press(page, "PageUp", "ArrowUp");
  await check(last - 11);
  await page.locator("#position").fill("501");
  await check(500);
  await page.screenshot({ path: join(PAGES, "long-unfolded.png") });
  await page.focus("#graph");
  await press(page, "Home", "PageDown");
  await check(9);
});

pageTest("rc11", "Copy puts the replay command on the clipboard", async (page, { replay }) => {
  await page.click("#copy");
  await page.getByRole("button", { name: "Copied" }).waitFor();
  assert.equal(await page.evaluate(() => navigator.clipboard.readText()), replay.command);
}, { permissions: ["clipboard-read", "clipboard-write"] });
