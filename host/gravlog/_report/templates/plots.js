// Each plot is drawn when it nears the window, and all are redrawn to fit the paper.

const plotConfig = {
  displaylogo: false,
  typesetMath: false,
  // Named one by one, because plotly's own choice includes a button that uploads the data.
  modeBarButtons: [["zoom2d", "pan2d", "resetScale2d", "toImage"]],
};

function draw(plot, figure) {
  const fresh = !plot.data;
  plot.querySelector("script")?.remove();
  if (figure.layout.height) plot.style.height = `${figure.layout.height}px`;
  const size = { width: plot.clientWidth, height: plot.clientHeight };
  // A zoom lasts while a plot is redrawn over the same time.
  const layout = { uirevision: `${figure.layout.xaxis?.range}`, ...figure.layout, ...size, template: plotTemplate };
  const done = Plotly.react(plot, figure.data, layout, { ...plotConfig, ...figure.config });
  if (!fresh) return;
  const send = (what, detail) => plot.dispatchEvent(new CustomEvent(what, { bubbles: true, detail }));
  plot.on("plotly_click", (click) => send("markclick", click.points[0]));
  plot.on("plotly_selected", (selection) => send("markselect", selection));
  plot.on("plotly_afterplot", () => send("drawn"));
  done.then(() => send("drawn"));
}

function fit(plot) {
  if (!plot.clientWidth) return;
  const source = plot.querySelector("script");
  if (source) {
    draw(plot, JSON.parse(source.textContent));
  } else if (plot.layout && plot.layout.width !== plot.clientWidth) {
    Plotly.relayout(plot, { width: plot.clientWidth });
  }
}

let plots = [];
const nearby = new Set();
const watcher = new IntersectionObserver(
  (entries) => {
    for (const entry of entries) nearby[entry.isIntersecting ? "add" : "delete"](entry.target);
    nearby.forEach(fit);
  },
  { rootMargin: "300px" },
);

function watchPlots() {
  watcher.disconnect();
  nearby.clear();
  plots = document.querySelectorAll(".plot");
  plots.forEach((plot) => watcher.observe(plot));
}

watchPlots();
addEventListener("resize", () => nearby.forEach(fit));

let folded = [];
addEventListener("beforeprint", () => {
  folded = [...document.querySelectorAll("details:not([open], .long)")];
  for (const details of folded) details.open = true;
  document.body.classList.add("paper");
  plots.forEach(fit);
});
addEventListener("afterprint", () => {
  for (const details of folded) details.open = false;
  document.body.classList.remove("paper");
  nearby.forEach(fit);
});
