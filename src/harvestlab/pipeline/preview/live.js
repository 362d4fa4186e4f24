// Keeps a served report current: shows how its build is going, and swaps in each new version.

// Prompt beside a build of seconds. A held connection would be one of the six that all tabs share.
const POLL_MS = 300;
// What a reader can be looking at. Sections are not, since their ids are only their positions.
const BLOCKS = "h1, h2, h3, h4, h5, h6, p, li, dt, dd, pre, tr, figure, div:not(:has(*))";

// In a shadow root, so that the report's styles and these leave each other alone.
const overlay = document.createElement("harvestlab-preview");
const shadow = overlay.attachShadow({ mode: "open" });
shadow.innerHTML = `
  <style>
    :host { all: initial; }
    /* Narrow enough to leave the report's contents list in reach. */
    div { position: fixed; top: 8px; right: 8px; width: min(760px, 100% - 16px);
      z-index: 2147483647; pointer-events: none; font: 14px/1.5 system-ui, sans-serif; }
    details { pointer-events: auto; color: #22272b; background: #fdf0ef;
      border: 1px solid #b3261e; border-radius: 6px; box-shadow: 0 2px 12px #0003; }
    summary { padding: 10px 16px; font-weight: 600; color: #b3261e; cursor: pointer; }
    pre { max-height: 35vh; margin: 0; padding: 0 16px 12px; overflow: auto;
      font: 13px/1.5 ui-monospace, Menlo, Consolas, monospace;
      white-space: pre-wrap; overflow-wrap: anywhere; }
    p { position: absolute; top: 7px; right: 8px; margin: 0; padding: 4px 14px;
      border-radius: 16px; color: #fff; background: #22272b; }
    p:empty, [hidden] { display: none; }
    @media print { div { display: none; } }
  </style>
  <div>
    <details open hidden><summary>The last build failed</summary><pre role="alert"></pre></details>
    <p role="status"></p>
  </div>`;
document.documentElement.append(overlay);

function write(selector, text) {
  const element = shadow.querySelector(selector);
  // Writing the same text again would clear the reader's selection.
  if (element.textContent !== text) element.textContent = text;
}

function showFault(fault) {
  const details = shadow.querySelector("details");
  details.hidden = !fault;
  if (!fault) details.open = true;
  write("pre", fault);
}

// The blocks that can be recognised in another version, by an id or by text that no other has.
function landmarks() {
  const blocks = Map.groupBy(
    document.querySelectorAll(BLOCKS),
    (block) => block.id || `${block.tagName} ${block.textContent}`,
  );
  return new Map([...blocks].flatMap(([key, same]) => (same.length > 1 ? [] : [[key, same[0]]])));
}

function pinned(element) {
  if (!element) return false;
  const { position } = getComputedStyle(element);
  return position === "fixed" || position === "sticky" || pinned(element.parentElement);
}

// The landmarks in view from the top down, then those above from the nearest up.
function readersPlace() {
  if (scrollY === 0) return [];
  const marks = [...landmarks()]
    .filter(([, block]) => !pinned(block))
    .map(([key, block]) => ({ key, box: block.getBoundingClientRect() }))
    .filter(({ box }) => box.height > 0 && box.top < innerHeight);
  const above = marks.filter(({ box }) => box.bottom <= 0).reverse();
  return [...marks.filter(({ box }) => box.bottom > 0), ...above];
}

// A reload would flash, and would restore only the offset.
function swapIn(html) {
  const [place, left, top] = [readersPlace(), scrollX, scrollY];
  const panes = [...document.querySelectorAll("[id]")].map((pane) => [pane.id, pane.scrollTop]);
  const frames = [...document.querySelectorAll("input:checked")];
  const next = new DOMParser().parseFromString(html, "text/html");
  document.documentElement.replaceWith(next.documentElement);
  document.documentElement.append(overlay);
  for (const [id, offset] of panes) {
    if (offset) document.getElementById(id)?.scrollTo({ top: offset, behavior: "instant" });
  }
  for (const input of document.querySelectorAll("input[type=radio]")) {
    if (frames.some((x) => x.name === input.name && x.value === input.value)) input.checked = true;
  }
  const marks = landmarks();
  const kept = place.find(({ key }) => marks.has(key));
  const moved = kept && marks.get(kept.key).getBoundingClientRect().top - kept.box.top;
  scrollTo({ left, top: kept ? scrollY + moved : top, behavior: "instant" });
}

let shown = document.querySelector("script[data-preview]").dataset.preview;
while (true) {
  try {
    const { version, building, fault } = await (await fetch("/?status")).json();
    if (version !== shown) {
      swapIn(await (await fetch("/")).text());
      shown = version;
    }
    showFault(fault);
    write("p", building ? "Building…" : "");
  } catch {
    write("p", "The preview has stopped");
  }
  await new Promise((resume) => setTimeout(resume, POLL_MS));
}
