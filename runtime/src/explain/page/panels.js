// The panels around the graph: the cause, the chosen step with its source, and the state.
// Any element with `data-step` leads to that step when it is clicked.

const SOURCE_CONTEXT = 2;
const MAX_LOCATIONS = 40;
/** A timeline or buffer that is longer than this shows only its ends and what is in use. */
const MAX_MESSAGES = 6;

const placeText = ({ file, line, column }) => `${file}:${line}:${column}`;
const quiet = (text) => html("span", { class: "quiet" }, text);
const stepLink = (index, text = `step ${index + 1}`) => html("button", { class: "link", "data-step": index }, text);
const threadTag = (thread) =>
  html("span", { class: `tag ${threadColour(thread)}`, "data-thread": thread }, threads[thread].name);
const show = (id, ...children) => byId(id).replaceChildren(fill(new DocumentFragment(), {}, children));

/** Sets what stands between backticks as code. */
const prose = (text) => text.split(/`([^`\n]+)`/).map((part, at) => (at % 2 ? html("code", {}, part) : part));

const indentOf = (lines) => Math.min(...lines.filter((line) => line.trim()).map((line) => line.search(/\S/)));

/** Underlines the word at a column. */
function markColumn(text, column) {
  const characters = [...text];
  const rest = characters.slice(Math.max(0, column - 1)).join("");
  const [word] = rest.match(/^[\p{L}\p{N}_]+|^./u) ?? [""];
  return [text.slice(0, text.length - rest.length), html("mark", {}, word), rest.slice(word.length)];
}

const codeLine = (kind, gutter, content) =>
  html("div", { class: `line ${kind}` }, html("span", { class: "gutter" }, String(gutter)), html("code", {}, content));

function drawLabel({ place, text, primary }) {
  const line = sourceLine(place.file, place.line);
  const here = (index) => steps[index].place !== null && placeText(steps[index].place) === placeText(place);
  const matches = allSteps.filter(here);
  const step = causeSteps.find(here) ?? (matches.length === 1 ? matches[0] : undefined);
  return html("div", { class: primary ? "snippet primary" : "snippet" },
    html("div", { class: "caption" },
      html("span", { class: "label" }, prose(text)),
      step === undefined ? quiet(placeText(place)) : stepLink(step, placeText(place))),
    line?.trim() && codeLine("", place.line, markColumn(line.trimStart(), place.column - indentOf([line]))));
}

function drawEdit({ place, before, after }) {
  const removed = before === undefined ? [] : [before];
  const added = after.split("\n");
  const indent = indentOf([...removed, ...added]);
  return html("div", { class: "snippet" },
    html("div", { class: "caption" }, quiet(placeText(place))),
    removed.map((line) => codeLine("removed", "−", line.slice(indent))),
    added.map((line) => codeLine("added", "+", line.slice(indent))));
}

function drawCause() {
  document.title = `raddle: ${report.title}${report.test === null ? "" : ` in ${report.test}`}`;
  show("title", report.title);
  show("subtitle", report.test !== null && [html("code", {}, report.test), " · "],
    `execution ${report.execution.toLocaleString("en")}, under `, html("b", {}, report.memory));
  show("models", report.models.map(({ memory, verdict }) => html("li", { class: verdict }, html("b", {}, memory), ` ${verdict}`)));
  show("cause", report.sections.map(({ level, message, labels, details, edits }) =>
    html("article", { class: level },
      html("p", {}, html("b", { class: "level" }, `${level}: `), prose(message)),
      labels.map(drawLabel),
      details.length > 0 && html("pre", {}, details.join("\n")),
      applyEdits(edits).map(drawEdit))));

  byId("replay").hidden = report.replay === null;
  show("command", report.replay?.command);
  byId("omitted").hidden = report.omitted === 0;
  show("omitted", `Left out from the middle of this execution: ${count(report.omitted, "step")}. ` +
    "The state lacks their effects until a listed step sees them.");
}

function drawSource(place) {
  if (place === null) return html("p", { class: "quiet" }, "This step has no place in the source.");
  const lines = [];
  for (let number = place.line - SOURCE_CONTEXT; number <= place.line + SOURCE_CONTEXT; number++) {
    const text = sourceLine(place.file, number);
    if (text !== undefined) lines.push({ number, text });
  }
  const indent = indentOf(lines.map(({ text }) => text));
  return html("div", { id: "source", class: "snippet" },
    html("div", { class: "caption" }, quiet(placeText(place)), lines.length === 0 && quiet("source not available")),
    lines.map(({ number, text }) => number === place.line
      ? codeLine("here", number, markColumn(text.slice(indent), place.column - indent))
      : codeLine("", number, text.slice(indent))));
}

/** What a step does, as pairs of a term and its description. */
function factsOf(index) {
  const { kind, location, reads, writes, misses, buffered, syncs } = steps[index];
  const message = (position) => html("code", {}, messageText(location, position));
  const source = sourceOf(index);
  const origin = source !== null ? [", from ", stepLink(source)]
    : reads === 0 ? ", the initial value" : ", from a step that is left out";
  if (kind === "flush") return [["Flushes", [message(writes), origin, ", to memory"]]];

  const past = pastOf(index).map((earlier, thread) => earlier.length > 0 &&
    html("span", { class: "past" }, threadTag(thread), " up to ", stepLink(earlier.at(-1))));
  return [
    reads !== null && ["Reads", [message(reads), origin]],
    misses !== null && ["Misses", [steps[misses].writes !== null && [message(steps[misses].writes), ", from "], stepLink(misses)]],
    writes !== null && ["Writes", [message(writes), buffered && ", into its thread's buffer"]],
    syncs.length > 0 && ["Synchronises with", syncs.map((from, at) => [at > 0 && ", ", stepLink(from)])],
    ["Happens before it", html("span", { id: "past" },
      past.some(Boolean) ? past : "nothing",
      past.some(Boolean) && !past.every(Boolean) && quiet("and nothing else"))],
  ].filter(Boolean);
}

function drawChosenStep(index) {
  if (index === START) {
    show("step-heading", "Start");
    show("step-title");
    show("step", html("p", { class: "quiet" }, "No step has run."));
    return;
  }
  const step = steps[index];
  show("step-heading", `Step ${index + 1}`);
  show("step-title", threadTag(step.thread), " ", html("code", {}, step.text));
  show("step", drawSource(step.place),
    html("dl", {}, factsOf(index).map(([term, description]) => [html("dt", {}, term), html("dd", {}, description)])));
}

/** Draws the items that `keep` accepts, the first and the last two, and counts the rest. */
function abridge(items, keep, draw) {
  const parts = [];
  let skipped = 0;
  items.forEach((item, at) => {
    if (items.length > MAX_MESSAGES && at > 0 && at < items.length - 2 && !keep(item)) {
      skipped += 1;
      return;
    }
    parts.push(skipped > 0 && html("span", { class: "skipped" }, `${skipped} more`), draw(item));
    skipped = 0;
  });
  return parts;
}

/** What a step does with a message, if anything. */
function roleOf(step, location, position) {
  if (step?.location !== location) return null;
  if (step.writes === position) return step.kind === "flush" ? "flushed" : "written";
  if (step.reads === position) return "read";
  return step.misses !== null && steps[step.misses].writes === position ? "missed" : null;
}

function drawMessage(step, location, position, ...below) {
  const role = roleOf(step, location, position);
  return html("span", { class: `message ${role ?? ""}`, "data-location": location, "data-position": position },
    html("span", { class: "value" }, html("code", {}, messageText(location, position)), role && html("em", {}, role)),
    below);
}

const stateRow = (attributes, heading, content) =>
  html("div", { class: "state-row", ...attributes }, html("div", {}, heading), html("div", { class: "messages" }, content));

function drawTimeline(step, location, { written, views }) {
  const viewers = (position) => threads.map((_, thread) => thread)
    .filter((thread) => views[thread] !== null && (views[thread].get(location) ?? 0) === position);
  const { name, type } = locations[location];
  return stateRow({}, [html("b", {}, name), " ", quiet(type)], abridge(
    [...written[location]].sort((a, b) => a - b),
    (position) => roleOf(step, location, position) !== null || viewers(position).length > 0,
    (position) => drawMessage(step, location, position, html("span", { class: "views" }, viewers(position).map(threadTag)))));
}

function drawBuffers(step, buffer, thread) {
  const row = (writes, ...heading) => stateRow({ "data-buffer": thread }, [threadTag(thread), heading],
    writes.length === 0 ? quiet("empty") : abridge(writes,
      (write) => roleOf(step, write.location, write.writes) !== null,
      (write) => drawMessage(step, write.location, write.writes)));
  if (report.memory === "tso" || buffer.length === 0) return row(buffer, " ", quiet("buffer"));
  return [...new Set(buffer.map((write) => write.location))].sort((a, b) => a - b).map((location) =>
    row(buffer.filter((write) => write.location === location), " ", quiet(`buffer for ${locations[location].name}`)));
}

/** The locations of the listed steps. Of too many, those that are used nearest to `index`. */
function locationsNear(index, listed) {
  const nearest = [...listed].sort((a, b) => Math.abs(a - index) - Math.abs(b - index));
  const used = [...new Set(nearest.map((other) => steps[other].location))].filter((location) => location !== null);
  return used.slice(0, MAX_LOCATIONS).sort((a, b) => a - b);
}

function drawState(index, listed) {
  const step = steps[index];
  const state = stateAfter(index);
  const near = locationsNear(index, listed);
  const hidden = locations.length - near.length;
  const when = index === START ? "at the start" : `after step ${index + 1}`;
  if (hasViews) {
    show("state-heading", "Timelines and views");
    show("state-hint", `${when} · a thread may read the message that it marks, or a later one`);
  } else {
    show("state-heading", hasBuffers ? "Memory and buffers" : "Memory");
    show("state-hint", when, hasBuffers && " · a buffer's oldest write, on the left, reaches memory first");
  }
  show("state",
    hasViews
      ? near.map((location) => drawTimeline(step, location, state))
      : stateRow({ id: "memory" }, html("b", {}, "memory"), near.map((location) => drawMessage(step, location, state.memory[location]))),
    hasBuffers && state.buffers.map((buffer, thread) => drawBuffers(step, buffer, thread)),
    hidden > 0 && html("p", { class: "quiet" }, `Not shown: ${count(hidden, "location")} of folded or distant steps.`));
  const active = byId("state").querySelector(".read, .written, .flushed");
  if (active) reveal(byId("state"), active, 8);
}
