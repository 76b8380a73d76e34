// The execution graph: a column per thread and a row per step. An initial value stands in a column
// of its own, beside the first step that uses it. Sizes are in SVG units.

const ROW = 38;
const BOX = 26;
const GUTTER = 42;
const GAP = 48;
/** How far an edge within a column may swing out. */
const LOOP = 32;
const PADDING = 7;
const HEADER = 28;
/** The width of a character of the 12px monospace font, with a little to spare. */
const CHARACTER = 7.25;
const MAX_CHARACTERS = 44;
/** The graph scales to its panel's width within these bounds, and then scrolls. */
const MIN_SCALE = 0.8;
const MAX_SCALE = 1.1;

/** `shift` keeps two kinds of edge between the same steps apart. `side` is for loops in a column. */
const EDGES = {
  read: { label: "reads from", shift: 0, side: 1, head: "M0 0L9 4.5L0 9z" },
  order: { label: "timeline order", shift: -7, side: -1, head: "M1 .5L8 4.5L1 8.5" },
  sync: { label: "synchronises", shift: 7, side: 1, head: "M0 4.5L4.5 0L9 4.5L4.5 9z" },
  miss: { label: "missed write", shift: 8, side: 1, head: "M1 1L8 8M1 8L8 1" },
  flush: { label: "flush", shift: 5, side: 1, head: "M1 4.5a3.5 3.5 0 1 0 7 0a3.5 3.5 0 1 0-7 0" },
};

/** Strings among the children become text nodes: report data enters the page in no other way. */
function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  for (const child of children.flat(Infinity)) if (child) element.append(child);
  return element;
}
const html = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
const byId = (id) => document.getElementById(id);

const count = (number, noun) => `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;
const threadColour = (thread) => `thread-${thread % 6}`;

function shorten(text, limit = MAX_CHARACTERS) {
  const characters = [...text];
  return characters.length > limit ? `${characters.slice(0, limit - 1).join("")}…` : text;
}
const boxWidth = (text) => Math.ceil([...text].length * CHARACTER) + 2 * PADDING;

/** Gives each step a box. A run of hidden steps shares one row, where their boxes have no width. */
function layOut(shown) {
  const placed = [];
  const folds = [];
  const initials = new Map();
  const widths = threads.map(({ name }) => boxWidth(shorten(name, 24)) + 12);
  let y = -ROW / 2 + 4;
  steps.forEach((step, index) => {
    if (!shown.has(index)) {
      if (index === 0 || shown.has(index - 1)) folds.push({ y: (y += ROW), first: index, size: 0 });
      folds.at(-1).size += 1;
      placed.push({ y, width: 0 });
      return;
    }
    y += ROW;
    const text = shorten(step.text);
    placed.push({ y, text, width: boxWidth(text) });
    widths[step.thread] = Math.max(widths[step.thread], boxWidth(text));
    if (step.location !== null && !initials.has(step.location)) {
      const initial = shorten(messageText(step.location, 0), 24);
      initials.set(step.location, { y, text: initial, width: boxWidth(initial) });
    }
  });

  const initialWidth = Math.max(0, ...[...initials.values()].map(({ width }) => width));
  for (const box of initials.values()) box.x = GUTTER + initialWidth / 2;
  let right = GUTTER + initialWidth;
  const columns = widths.map((width) => {
    right += GAP + width;
    return { x: right - width / 2, width };
  });
  const boxes = placed.map((box, index) => ({ ...box, x: columns[steps[index].thread].x }));
  return { boxes, folds, initials, initialWidth, columns, width: right + LOOP, height: y + ROW / 2 + 4 };
}

function edgePath(kind, from, to) {
  const { shift, side } = EDGES[kind];
  // An edge leaves at mid-height, clear of the arrowheads that arrive above and below.
  const [y1, y2] = [from.y + (from.y === to.y ? shift : 0), to.y + shift];
  if (from.x === to.x) {
    const reach = Math.min(LOOP, 20 + Math.abs(y2 - y1) / 20);
    const bend = from.x + side * (Math.max(from.width, to.width) / 2 + reach);
    const [x1, x2] = [from, to].map((box) => box.x + (side * box.width) / 2);
    return `M${x1} ${y1}C${bend} ${y1} ${bend} ${y2} ${x2 + side} ${y2}`;
  }
  // An edge changes rows in the gap beside its source, then runs along its target's row, which
  // holds no other step. So it passes behind as few boxes as it can.
  const way = Math.sign(to.x - from.x);
  const x1 = from.x + (way * from.width) / 2;
  const x2 = to.x - way * (to.width / 2 + 1);
  const turn = x1 + way * Math.min(Math.abs(x2 - x1) - 8, from.room + GAP);
  const bend = turn - way * (GAP / 2 - shift);
  return `M${x1} ${y1}C${bend + way * 6} ${y1} ${bend - way * 6} ${y2} ${turn} ${y2}H${x2}`;
}

function drawBox({ x, y, width, text }) {
  return [
    svg("rect", { class: "box", x: x - width / 2, y: y - BOX / 2, width, height: BOX, rx: 5 }),
    svg("text", { x, y }, text),
  ];
}

function drawStep(index, box, width) {
  const step = steps[index];
  const label = `Step ${index + 1}, ${threads[step.thread].name}: ${step.text}`;
  const attributes = {
    id: `step-${index}`,
    class: `node ${step.kind}${step.culprit ? " culprit" : ""}`,
    role: "option",
    "aria-label": label,
    "aria-selected": false,
    "data-step": index,
  };
  return svg("g", attributes,
    svg("title", {}, label),
    svg("rect", { class: "row", x: 0, y: box.y - ROW / 2, width, height: ROW }),
    svg("text", { class: "number", x: GUTTER - 10, y: box.y }, String(index + 1)),
    drawBox(box),
    step.culprit && svg("g", { class: "badge", transform: `translate(${box.x + box.width / 2 - 9} ${box.y - BOX / 2 - 1})` },
      svg("circle", { r: 6.5 }), svg("text", {}, "!")));
}

function drawFold({ y, first, size }, width) {
  return svg("g", { class: "fold", "data-step": first, "aria-hidden": true },
    svg("rect", { x: 0, y: y - 10, width, height: 20 }),
    svg("text", { x: 12, y }, `⋯ ${count(size, "step")} folded`));
}

function drawHeader({ columns, initialWidth }) {
  return [
    initialWidth > 0 && svg("text", { class: "initial", x: GUTTER + initialWidth / 2, y: HEADER / 2 }, "initially"),
    columns.map(({ x, width }, thread) => {
      const { name, spawned } = threads[thread];
      return svg("g", { class: `lane ${threadColour(thread)}` },
        svg("title", {}, spawned ? `${name}, spawned at ${placeText(spawned)}` : name),
        svg("rect", { x: x - width / 2, y: HEADER - 3, width, height: 3 }),
        svg("text", { x, y: HEADER / 2 }, shorten(name, 24)));
    }),
  ];
}

/** Draws the listed steps, and returns a function that highlights one of them. */
function drawGraph(listed) {
  const container = byId("graph");
  if (steps.length === 0) {
    container.replaceChildren(html("p", { class: "quiet" }, "This execution has no steps."));
    return () => {};
  }
  const shown = new Set(listed);
  const layout = layOut(shown);
  const { boxes, initials, columns, width, height } = layout;

  const edges = edgesOf(shown).map((edge) => {
    const { kind, from, to, location } = edge;
    const source = from === null ? initials.get(location) : boxes[from];
    const column = from === null ? layout.initialWidth : columns[steps[from].thread].width;
    const d = edgePath(kind, { ...source, room: (column - source.width) / 2 }, boxes[to]);
    const attributes = { class: `edge ${kind}`, d, "data-from": from ?? "initial", "data-to": to };
    return { ...edge, element: svg("path", { ...attributes, "marker-end": `url(#head-${kind})` }) };
  });
  const nodes = new Map(listed.map((index) => [index, drawStep(index, boxes[index], width)]));
  const band = svg("rect", { class: "band", x: 0, width, height: ROW });

  const sheet = (name, tall, ...children) => {
    const element = svg("svg", { class: name, viewBox: `0 0 ${width} ${tall}`, role: "none" }, children);
    Object.assign(element.style, { minWidth: `${width * MIN_SCALE}px`, maxWidth: `${width * MAX_SCALE}px` });
    return element;
  };
  container.replaceChildren(
    sheet("lanes", HEADER, svg("g", { "aria-hidden": true }, drawHeader(layout))),
    sheet("sheet", height,
      band,
      columns.map(({ x }, thread) => svg("path", { class: `spine ${threadColour(thread)}`, d: `M${x} 0V${height}` })),
      layout.folds.map((fold) => drawFold(fold, width)),
      edges.map(({ element }) => element),
      [...initials.values()].map((box) => svg("g", { class: "initial", "aria-hidden": true }, drawBox(box))),
      [...nodes.values()]));
  container.classList.toggle("dense", edges.length > 40);

  return (current) => {
    for (const [index, node] of nodes) {
      node.classList.toggle("before", happensBefore(index, current));
      node.classList.toggle("later", index > current);
      if (node.classList.contains("current") === (index === current)) continue;
      node.setAttribute("aria-selected", node.classList.toggle("current"));
    }
    for (const { element, from, to } of edges) {
      element.classList.toggle("near", from === current || to === current);
      element.classList.toggle("later", Math.max(from ?? START, to) > current);
    }
    band.setAttribute("y", current === START ? -2 * ROW : boxes[current].y - ROW / 2);
    if (current === START) {
      container.removeAttribute("aria-activedescendant");
      container.scrollTo(0, 0);
    } else {
      container.setAttribute("aria-activedescendant", `step-${current}`);
      reveal(container, nodes.get(current).querySelector(".box"), 2 * ROW);
    }
  };
}

/** Scrolls one panel, and never the page, until `element` is in sight with a margin around it. */
function reveal(panel, element, margin) {
  const outer = panel.getBoundingClientRect();
  const inner = element.getBoundingClientRect();
  const distance = (start, size, room, spare) => {
    const edge = Math.max(0, Math.min(spare, (room - size) / 2));
    return Math.min(start - edge, Math.max(0, start + size + edge - room));
  };
  panel.scrollBy(
    distance(inner.left - outer.left, inner.width, panel.clientWidth, GAP / 2),
    distance(inner.top - outer.top, inner.height, panel.clientHeight, margin));
}

/** The legend also holds the arrowheads that the graph refers to. */
function drawLegend() {
  const sample = (width, ...children) => svg("svg", { width, height: 14, "aria-hidden": true }, children);
  const used = { miss: steps.some((step) => step.misses !== null), flush: steps.some((step) => step.kind === "flush") };
  const marker = { markerWidth: 9, markerHeight: 9, refX: 8, refY: 4.5, orient: "auto", markerUnits: "userSpaceOnUse" };
  const swatch = svg("rect", { class: "box", x: 1, y: 1, width: 16, height: 12, rx: 3 });
  fill(byId("legend"), {}, [
    Object.entries(EDGES).map(([kind, { label, head }]) => (used[kind] ?? true) &&
      html("li", {},
        sample(30,
          svg("marker", { id: `head-${kind}`, ...marker }, svg("path", { class: `head ${kind}`, d: head })),
          svg("path", { class: `edge ${kind}`, d: "M1 7H28", "marker-end": `url(#head-${kind})` })),
        label)),
    html("li", {}, sample(18, svg("g", { class: "before" }, swatch)), "happens before"),
    html("li", {},
      sample(14, svg("g", { class: "badge", transform: "translate(7 7)" }, svg("circle", { r: 6.5 }), svg("text", {}, "!"))),
      "cause"),
  ]);
}
