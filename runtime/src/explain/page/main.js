// The player, the keyboard and start-up. The chosen step is also the player's position.

const PLAY_INTERVAL_MS = 700;
const PAGE = 10;

/** The steps that are not folded away, in order. `current` is one of them, or START. */
let listed = unfoldedSteps;
let current = START;
let highlight = null;
let timer = null;

function setListed(list) {
  listed = list;
  highlight = drawGraph(listed);
  byId("unfold").checked = listed === allSteps;
  byId("position").max = listed.length;
}

/** Chooses a step, and unfolds the graph if that hides it. Does nothing if there is no such step. */
function choose(index) {
  if (index === null || index === undefined) return;
  if (index !== START && !listed.includes(index)) setListed(allSteps);
  current = index;
  byId("position").value = listed.indexOf(current) + 1;
  byId("position").setAttribute("aria-valuetext", current === START ? "start" : `step ${current + 1}`);
  show("counter", `${current + 1} / ${steps.length}`);
  drawChosenStep(current);
  drawState(current, listed);
  // Last, since the other panels decide how much room the graph has.
  highlight(current);
}

function move(distance) {
  const at = Math.min(listed.indexOf(current) + distance, listed.length - 1);
  choose(listed[at] ?? START);
}

function moveInThread(way) {
  const own = listed.filter((index) => steps[index].thread === (steps[current]?.thread ?? 0));
  choose(own[own.indexOf(current) + way]);
}

const nextCause = () => choose(causeSteps[(causeSteps.indexOf(current) + 1) % causeSteps.length]);
const atEnd = () => current === (listed.at(-1) ?? START);

function toggleFolds() {
  setListed(listed === allSteps ? unfoldedSteps : allSteps);
  choose(listed.findLast((index) => index <= current) ?? START);
}

function pause() {
  clearInterval(timer);
  timer = null;
  show("play", "Play");
}

function togglePlay() {
  if (timer !== null) return pause();
  if (atEnd()) choose(START);
  show("play", "Pause");
  timer = setInterval(() => {
    move(1);
    if (atEnd()) pause();
  }, PLAY_INTERVAL_MS);
}

/** Whatever else the user does stops the player. */
function act(action) {
  if (action !== togglePlay) pause();
  action();
}

async function copyCommand() {
  getSelection().selectAllChildren(byId("command"));
  try {
    await navigator.clipboard.writeText(report.replay.command);
    show("copy", "Copied");
  } catch {
    show("copy", "Selected");
  }
}

const back = () => move(-1);
const forward = () => move(1);
const toStart = () => choose(START);
const openHelp = () => byId("help").showModal();

const KEYS = {
  ArrowLeft: back,
  ArrowRight: forward,
  k: back,
  j: forward,
  "[": () => moveInThread(-1),
  "]": () => moveInThread(1),
  p: togglePlay,
  c: nextCause,
  r: () => current !== START && choose(sourceOf(current)),
  m: () => choose(steps[current]?.misses),
  f: toggleFolds,
  "?": openHelp,
};

/** Outside the graph, these keys keep their usual work of scrolling and pressing. */
const GRAPH_KEYS = {
  ArrowUp: back,
  ArrowDown: forward,
  PageUp: () => move(-PAGE),
  PageDown: () => move(PAGE),
  Home: toStart,
  End: () => choose(listed.at(-1)),
  " ": togglePlay,
};

const BUTTONS = {
  start: toStart,
  back,
  forward,
  play: togglePlay,
  "to-cause": nextCause,
  unfold: toggleFolds,
  copy: copyCommand,
  "help-open": openHelp,
};

function onKey(event) {
  // Some layouts need AltGr or Option to type a bracket.
  const shortcut = (event.ctrlKey || event.altKey) && !(event.altKey && "[]".includes(event.key));
  if (shortcut || event.metaKey || byId("help").open) return;
  const action = KEYS[event.key] ?? (event.target === byId("graph") ? GRAPH_KEYS[event.key] : undefined);
  if (action === undefined) return;
  event.preventDefault();
  act(action);
  keepFocus(event.target);
}

function onClick(event) {
  const target = event.target.closest("[data-step]");
  if (target === null) return;
  act(() => choose(Number(target.dataset.step)));
  keepFocus(target);
}

/** Redrawing a panel can remove the link that has the focus. */
function keepFocus(element) {
  if (!element.isConnected) byId("graph").focus({ preventScroll: true });
}

function start() {
  drawCause();
  drawLegend();
  const folded = steps.length - unfoldedSteps.length;
  byId("unfold-label").hidden = folded === 0;
  show("unfold-text", `Show ${folded.toLocaleString("en")} folded`);
  byId("player").hidden = steps.length === 0;
  byId("to-cause").disabled = causeSteps.length === 0;

  for (const [id, action] of Object.entries(BUTTONS)) byId(id).addEventListener("click", () => act(action));
  byId("position").addEventListener("input", ({ target }) => act(() => choose(listed[target.value - 1] ?? START)));
  document.addEventListener("keydown", onKey);
  document.addEventListener("click", onClick);

  setListed(unfoldedSteps);
  choose(causeSteps[0] ?? listed.at(-1) ?? START);
  byId("graph").focus({ preventScroll: true, focusVisible: false });
}

start();
