// Stations' names on the map: as many as fit without touching, chosen anew after each zoom.

// With more in view, only bases and stations to reoccupy are named.
const mostNamed = (map) => (map.data.some(({ type }) => type === "contour") ? 40 : 120);

function svgElement(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

function stationsInView(map) {
  const { x, y, meta } = map.data.find((trace) => trace.meta);
  const frame = map.querySelector(".nsewdrag").getBBox();
  const share = (value, { range: [low, high] }) => (value - low) / (high - low);
  return meta.names.flatMap((name, n) => {
    const [across, up] = [share(x[n], map.layout.xaxis), share(y[n], map.layout.yaxis)];
    if (Math.min(across, up) < 0 || Math.max(across, up) > 1) return [];
    const place = { x: frame.x + across * frame.width, y: frame.y + (1 - up) * frame.height - 14 };
    return { name, notable: meta.notable[n], halfWidth: 4 * name.length + 2, ...place };
  });
}

function nameStations(map) {
  const inView = stationsInView(map).sort((a, b) => b.notable - a.notable);
  const touch = (a, b) => Math.abs(a.y - b.y) < 14 && Math.abs(a.x - b.x) < a.halfWidth + b.halfWidth;
  const named = [];
  for (const station of inView) {
    if (!station.notable && inView.length > mostNamed(map)) break;
    if (!named.some((other) => touch(station, other))) named.push(station);
  }
  const texts = named.map(({ name, x, y }) => svgElement("text", { x, y }, name));
  map.querySelector(".names")?.remove();
  map.querySelector(".main-svg").append(svgElement("g", { class: "names" }, ...texts));
}

document.addEventListener("drawn", ({ target }) => target.closest("#plan-view") && nameStations(target));
