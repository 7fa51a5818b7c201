// Putting the server's HTML in place, with the scrolling, the focus and the plots where they were.

const view = byId("view");
const place = { tab: "", visit: "", ...Object.fromEntries(new URLSearchParams(location.hash.slice(1))) };
const scrolls = new Map();
const all = (selector, root = view) => [...root.querySelectorAll(selector)];
const shown = (name) => byId("bar")?.dataset[name] ?? "";
const parsed = (html) => element("template", { innerHTML: html }).content;

function remember() {
  history.replaceState(null, "", `#${new URLSearchParams(place)}`);
}

// Redrawing a plot is several times as quick as making it anew, and keeps its zoom.
function reusePlots(fresh) {
  const drawn = new Map(all(".plot").filter((plot) => plot.data).map((plot) => [plot.dataset.key, plot]));
  for (const plot of all(".plot", fresh)) {
    const old = drawn.get(plot.dataset.key);
    if (!old) continue;
    drawn.delete(plot.dataset.key);
    old.querySelector("script")?.remove();
    old.append(...plot.children);
    old.ariaLabel = plot.ariaLabel;
    plot.replaceWith(old);
  }
  drawn.forEach((plot) => Plotly.purge(plot));
}

// The same element in the new view: by its id, or else the first control of the same part.
function focusKeeper() {
  const active = document.activeElement;
  const { id, value, selectionStart, selectionEnd } = active;
  const part = active.closest("#side, #tab, #bar")?.id;
  return () => {
    const again = id && byId(id);
    if (again && again.name === "reason") {
      again.value = value;
      again.setSelectionRange(selectionStart, selectionEnd);
    }
    const target = again && !again.disabled ? again : part && byId(part);
    if (target && target !== again) target.tabIndex = -1;
    if (target) target.focus({ preventScroll: true });
  };
}

function show(html) {
  const fresh = parsed(html);
  const restoreFocus = focusKeeper();
  for (const box of all("[data-scroll]")) scrolls.set(box.dataset.scroll, box.scrollTop);
  for (const old of all("details[id], [data-keep]")) {
    const again = fresh.getElementById(old.id);
    const state = old.type === "checkbox" ? "checked" : old.tagName === "DETAILS" ? "open" : "value";
    if (again && old[state] !== old.defaultChecked) again[state] = old[state];
  }
  reusePlots(fresh);
  view.replaceChildren(fresh);
  place.tab = shown("tab");
  if (byId("series-data")) showVisits();
  all(".table").forEach(enliven);
  for (const box of all("[data-scroll]")) box.scrollTop = scrolls.get(box.dataset.scroll) ?? 0;
  all("#sheet .chosen")[0]?.scrollIntoView({ block: "nearest" });
  restoreFocus();
  remember();
  watchPlots();
  for (const plot of plots) if (plot.getBoundingClientRect().top < innerHeight) fit(plot);
  if (byId("said")) tell(byId("said").content);
}

let toastTimer;

// Good news goes away by itself.
function tell(content) {
  const toast = byId("toast");
  const close = element("button", { className: "link", onclick: hush }, "Close");
  toast.replaceChildren(content, close);
  toast.hidden = false;
  clearTimeout(toastTimer);
  if (!toast.querySelector(".problem, .warning, progress")) toastTimer = setTimeout(hush, 8000);
}

function hush() {
  byId("toast").hidden = true;
}

const problem = (text) => element("div", { className: "notice problem", role: "alert" }, element("p", {}, text));

function tellProgress(words, share) {
  const bar = element("progress", share === null ? {} : { value: share });
  tell(element("div", { className: "notice" }, element("p", {}, words), bar));
}
