// What follows from the report: happens-before, the graph's edges, and the state after a step.
// A step is named by its index. Nothing here changes the document.
"use strict";

const report = JSON.parse(document.getElementById("report").textContent);
const { steps, threads, locations } = report;

/** The player's position before the first step. */
const START = -1;

const hasViews = report.memory === "ra" || report.memory === "rc11";
const hasBuffers = report.memory === "tso" || report.memory === "pso";
const allSteps = steps.map((_, index) => index);

/** The steps that the cause is about, stale reads first. The page opens on the first of them. */
const causeSteps = (() => {
  const stale = (index) => steps[index].misses !== null;
  const culprits = allSteps.filter((index) => steps[index].culprit).reverse();
  const blamed = culprits.filter(stale);
  const others = allSteps.filter((index) => stale(index) && !steps[index].folded);
  return [...new Set([...(blamed.length > 0 ? blamed : others.slice(-1)), ...culprits])];
})();

const unfoldedSteps = allSteps.filter((index) => !steps[index].folded || steps[index].culprit);

const messageName = (location, position) => `${locations[location].name}@${position}`;

/** Such as `data@1 = 42`. The messages of locks and channels have no value. */
function messageText(location, position) {
  const { value } = locations[location].messages[position];
  return messageName(location, position) + (value === "" ? "" : ` = ${value}`);
}

/** The step that wrote a message, or null for an initial value and a step that is not listed. */
const writerOf = (location, position) => locations[location].messages[position].step;

/** The step whose message this one reads or flushes, or null. */
function sourceOf(index) {
  const step = steps[index];
  const position = step.kind === "flush" ? step.writes : step.reads;
  return position === null ? null : writerOf(step.location, position);
}

/** Strict happens-before. A flush is the machine's doing, and takes no part in it. */
function happensBefore(a, b) {
  if (a === b || b === START || steps[a].kind === "flush" || steps[b].kind === "flush") return false;
  return a < steps[b].clock[steps[a].thread];
}

/** For each thread, its steps that happen before this one. */
function pastOf(index) {
  const past = threads.map(() => []);
  for (const other of allSteps) {
    if (happensBefore(other, index)) past[steps[other].thread].push(other);
  }
  return past;
}

/**
 * The edges that touch the steps in the set `shown`, as `{ kind, from, to }`. An edge that leaves
 * an initial value has `from: null` and a `location`.
 */
function edgesOf(shown) {
  const edges = [];
  steps.forEach((step, to) => {
    const add = (kind, from) => {
      if (shown.has(from) || shown.has(to)) edges.push({ kind, from, to, location: step.location });
    };
    for (const from of step.syncs) add("sync", from);
    if (step.misses !== null) add("miss", step.misses);
    const source = sourceOf(to);
    if (source !== null) add(step.kind === "flush" ? "flush" : "read", source);
    else if (step.reads === 0) add("read", null);
  });
  // Timeline order is transitive, so it passes over the writes that are not shown.
  locations.forEach(({ messages }, location) => {
    let from = null;
    for (const { step: to } of messages) {
      if (!shown.has(to)) continue;
      edges.push({ kind: "order", from, to, location });
      from = to;
    }
  });
  return edges;
}

/**
 * The state once the steps up to `last` have run:
 * - `written[location]`: the set of positions that exist so far;
 * - `memory[location]`: the position that is in memory;
 * - `buffers[thread]`: the buffered writes, oldest first;
 * - `views[thread]`: a map from location to position, or null before the thread's first step.
 */
function stateAfter(last) {
  const written = locations.map(() => new Set([0]));
  const memory = locations.map(() => 0);
  const views = threads.map((_, thread) => (thread === 0 ? new Map() : null));
  const buffered = [];
  const reach = (location, position) => {
    memory[location] = Math.max(memory[location], position);
  };
  // A write that is not listed shows itself when a thread first sees it.
  const see = (location, position) => {
    if (writerOf(location, position) !== null) return;
    written[location].add(position);
    reach(location, position);
  };

  for (const step of steps.slice(0, last + 1)) {
    views[step.thread] ??= new Map();
    for (const [location, position] of step.view) {
      views[step.thread].set(location, position);
      see(location, position);
    }
    if (step.reads !== null) see(step.location, step.reads);
    if (step.writes === null) continue;
    written[step.location].add(step.writes);
    if (step.buffered && step.kind !== "flush") buffered.push(step);
    else reach(step.location, step.writes);
  }

  // Messages reach memory in timeline order, so this holds even if a flush is not listed.
  const waiting = buffered.filter((step) => step.writes > memory[step.location]);
  const buffers = threads.map((_, thread) => waiting.filter((step) => step.thread === thread));
  return { written, memory, buffers, views };
}

/** The text of a source line, or undefined if the report lacks it. */
const sourceLine = (file, line) => report.sources[file]?.[line];

/** One `{ place, before, after }` for each line that the edits change. */
function applyEdits(edits) {
  const lines = new Map();
  for (const edit of edits) {
    const key = `${edit.place.line}:${edit.place.file}`;
    lines.set(key, [...(lines.get(key) ?? []), edit]);
  }
  return [...lines.values()].map((group) => {
    const { place } = group[0];
    const before = sourceLine(place.file, place.line);
    if (before === undefined) return { place, before, after: group.map(({ text }) => text).join(" … ") };
    // Columns count characters, not UTF-16 units. From the right, so that they stay valid.
    const characters = [...before];
    for (const edit of group.sort((a, b) => b.place.column - a.place.column)) {
      characters.splice(edit.place.column - 1, edit.length, edit.text);
    }
    return { place, before, after: characters.join("") };
  });
}
