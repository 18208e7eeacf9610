// Draws the bands, the flows between them, and what is being followed.

const byId = (id) => document.getElementById(id);
const picture = byId("timeline"), frame = byId("frame");
const MARGIN = { left: 18, right: 18, top: 38, bottom: 12 };
const MIN_STRIDE = 4;
const view = { zoom: 1, stride: 0, unit: 0, height: 0, column: columns - 1, followed: null };

const xOf = (column) => MARGIN.left + (column + 0.5) * view.stride;
const columnAt = (x) => Math.max(0, Math.min(columns - 1, Math.floor((x - MARGIN.left) / view.stride)));
const topOf = (community, column) => MARGIN.top + community.tops[column];
const widthOf = (community, column) => view.unit * sizeAt(community, column);
const colourOf = (community) => data.colours[community.colour];

function shape(parent, tag, attributes, text) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  if (text !== undefined) element.textContent = text;
  return parent.appendChild(element);
}

/** A smooth path through points, which is level at its ends and never overshoots. */
function curve(points, start = "M") {
  const rise = (i) => (points[i + 1][1] - points[i][1]) / (points[i + 1][0] - points[i][0]);
  const slopes = points.map((_, i) => {
    const [a, b] = i && i < points.length - 1 ? [rise(i - 1), rise(i)] : [0, 0];
    return a * b > 0 ? (2 * a * b) / (a + b) : 0;
  });
  const text = (...numbers) => numbers.map((n) => n.toFixed(1)).join(" ");
  return points.map(([x, y], i) => {
    if (!i) return start + text(x, y);
    const [x0, y0] = points[i - 1], reach = 0.4 * (x - x0);
    return `C${text(x0 + reach, y0 + reach * slopes[i - 1], x - reach, y - reach * slopes[i], x, y)}`;
  }).join("");
}

/** The outline of a ribbon, from its cuts: x, top and width. */
function ribbon(cuts) {
  const lower = cuts.map(([x, top, width]) => [x, top + width]).reverse();
  return `${curve(cuts)}${curve(lower, "L")}Z`;
}

function drawBand(layer, community) {
  const { first, last } = community, cuts = [];
  for (let t = first; t <= last; t++) cuts.push([xOf(t), topOf(community, t), widthOf(community, t)]);
  // An end that no flow meets reaches further, so that even a brief community is seen.
  const meets = (end, column) => community.flows.some((f) => f[end] === community && f.column === column);
  cuts.unshift([xOf(first - (meets("target", first) ? 0.12 : 0.45)), ...cuts[0].slice(1)]);
  cuts.push([xOf(last + (meets("source", last + 1) ? 0.12 : 0.45)), ...cuts.at(-1).slice(1)]);
  const [fill, stroke] = colourOf(community);
  community.band = shape(layer, "path", { class: "band", d: ribbon(cuts), fill, stroke, "data-id": community.id });
}

/** Where a flow meets a band: those that lead upwards at its top, and the others at its bottom. */
function dock(community, column, own, otherEnd, otherColumn) {
  const height = (flow) => topOf(flow[otherEnd], otherColumn) + widthOf(flow[otherEnd], otherColumn) / 2;
  const top = topOf(community, column), width = widthOf(community, column);
  const staying = community.tops[otherColumn] === undefined ? Infinity : topOf(community, otherColumn);
  const squeeze = Math.min(1, sizeAt(community, column) / own.reduce((sum, flow) => sum + flow.count, 0));
  let rest = width - squeeze * view.unit * own.reduce((sum, flow) => sum + flow.count, 0), y = top;
  if (staying === Infinity) (y += rest / 2), (rest = 0);
  for (const flow of own.sort((a, b) => height(a) - height(b))) {
    if (height(flow) > staying) (y += rest), (rest = 0);
    flow[otherEnd === "target" ? "start" : "end"] = [y, squeeze * view.unit * flow.count];
    y += squeeze * view.unit * flow.count;
  }
}

function drawFlows(layer) {
  for (const community of communities) {
    for (const column of new Set(community.flows.map((flow) => flow.column))) {
      const at = (end) => community.flows.filter((flow) => flow.column === column && flow[end] === community);
      if (at("source").length) dock(community, column - 1, at("source"), "target", column);
      if (at("target").length) dock(community, column, at("target"), "source", column - 1);
    }
  }
  for (const flow of flows) {
    const { column, source, target, start, end, isLink } = flow;
    flow.path = null;
    if (!isLink && start[1] < 0.5) continue;
    const d = ribbon([[xOf(column - 1), ...start], [xOf(column), ...end]]);
    // It has the colour of the lesser of the two, whose story it is.
    const [fill] = colourOf(sizeAt(source, column - 1) <= sizeAt(target, column) ? source : target);
    flow.path = shape(layer, "path", { class: isLink ? "flow link" : "flow", d, fill });
  }
}

const ruler = document.createElement("canvas").getContext("2d");

/** The best straight stretch inside a band that is thick enough for a line of text. */
function roomForName(community, size) {
  const middle = (t) => topOf(community, t) + widthOf(community, t) / 2;
  const leeway = (t) => (widthOf(community, t) - size) / 2;
  let best = null;
  for (let first = community.first; first <= community.last; first++) {
    for (let last = first; last <= community.last && leeway(last) >= 0; last++) {
      const width = (last - first + 0.5) * view.stride, y = (middle(first) + middle(last)) / 2;
      for (const rise of [0, (middle(last) - middle(first)) / (last - first || 1)]) {
        let spare = Infinity;
        for (let t = first; t <= last; t++) {
          spare = Math.min(spare, leeway(t) - Math.abs(y + rise * (t - (first + last) / 2) - middle(t)));
        }
        const slope = rise / view.stride, merit = Math.min(width, 260) * (rise ? 0.7 - Math.abs(slope) / 3 : 1) + spare;
        if (spare >= 0 && Math.abs(slope) < 0.7 && merit > (best?.merit ?? 0)) {
          best = { merit, width, slope, x: xOf((first + last) / 2), y };
        }
      }
      if (width > 260) break;
    }
  }
  return best;
}

function drawName(layer, community) {
  const size = 11, room = roomForName(community, size - 1), number = `#${community.id}`;
  community.label = null;
  if (!room) return;
  ruler.font = `${size}px ${getComputedStyle(document.body).fontFamily}`;
  const names = [3, 2, 1].map((n) => community.leaders.slice(0, n).map((vertex) => vertex.name).join(", "));
  const cut = [18, 12, 8].filter((n) => n < names[2].length).map((n) => `${names[2].slice(0, n).trim()}…`);
  const fits = (text) => ruler.measureText(number + text).width + 6 <= room.width;
  const name = [...[...names, ...cut].map((text) => ` ${text}`), ""].find(fits);
  if (name === undefined) return;
  const transform = `translate(${room.x} ${room.y}) rotate(${(Math.atan(room.slope) * 180) / Math.PI})`;
  community.label = shape(layer, "text", { class: "name", transform, "font-size": size });
  shape(community.label, "tspan", {}, number);
  community.label.append(name);
}

function drawAxis(layer) {
  const parts = data.times.map((time) => (time.includes(" ") ? time.split(" ") : ["", time]));
  const room = 7 * Math.max(...parts.map(([, time]) => time.length)) + 26;
  const every = Math.ceil(room / view.stride), isRound = (time) => /^\d\d:00$/.test(time);
  const byHours = parts.filter(([, time]) => isRound(time)).length > columns / every / 2;
  let latest = -every, day = "", dayX = -Infinity;
  parts.forEach(([date, time], t) => {
    const isBreak = data.breaks.includes(t), x = xOf(t), span = { y1: MARGIN.top - 4, y2: view.height };
    if (isBreak) shape(layer, "line", { class: "break", x1: xOf(t - 0.5), x2: xOf(t - 0.5), ...span });
    if (t - latest < every || (byHours && !isRound(time))) return;
    latest = t;
    const at = { x: Math.max(2, Math.min(x - (room - 26) / 2, xOf(columns) - room + 26)) };
    shape(layer, "line", { x1: x, x2: x, ...span });
    shape(layer, "text", { ...at, y: MARGIN.top - 10 }, time);
    if (date !== day && x - dayX > 80) {
      shape(layer, "text", { ...at, class: "day", y: MARGIN.top - 24 }, date);
      [day, dayX] = [date, x];
    }
  });
}

function draw() {
  const inner = frame.clientWidth - MARGIN.left - MARGIN.right;
  view.stride = Math.max(MIN_STRIDE, inner / Math.max(columns, 1)) * view.zoom;
  const height = Math.max(420, innerHeight - 270);
  if (height !== view.height) view.unit = arrange(height - MARGIN.top - MARGIN.bottom);
  view.height = height;
  picture.replaceChildren();
  picture.setAttribute("width", Math.floor(xOf(columns - 0.5) + MARGIN.right));
  picture.setAttribute("height", height);
  drawAxis(shape(picture, "g", { class: "axis" }));
  drawFlows(shape(picture, "g", {}));
  const bands = shape(picture, "g", {});
  for (const community of communities) drawBand(bands, community);
  shape(picture, "g", { id: "trail" });
  const names = shape(picture, "g", {});
  for (const community of communities) drawName(names, community);
  shape(picture, "line", { id: "cursor", y1: MARGIN.top - 6, y2: height });
  highlight();
}

/** A line through a vertex's communities, which forks where it is in several. */
function drawTrail(vertex) {
  const y = (community, t) => topOf(community, t) + widthOf(community, t) * 0.8;
  let d = "";
  for (let t = 0; t < columns; t++) {
    const before = homesAt(vertex, t - 1), now = homesAt(vertex, t);
    const left = before.filter((c) => !now.includes(c));
    for (const home of now) {
      d += `M${xOf(t)} ${y(home, t)}h0`;
      const sources = before.includes(home) ? [home] : left.length ? left : before.slice(0, 1);
      for (const c of sources) d += curve([[xOf(t - 1), y(c, t - 1)], [xOf(t), y(home, t)]]);
    }
  }
  for (const kind of ["halo", "line"]) shape(byId("trail"), "path", { class: kind, d });
}

function highlight() {
  const { followed } = view, isVertex = Boolean(followed?.stays);
  const lit = new Set(isVertex ? followed.stays.map((stay) => stay.community) : followed ? [followed] : []);
  const own = new Set(followed?.flows ?? []);
  const near = new Set([...own].filter((flow) => flow.isLink).flatMap((flow) => [flow.source, flow.target]));
  picture.classList.toggle("focused", Boolean(followed));
  for (const community of communities) {
    for (const element of [community.band, community.label]) {
      element?.classList.toggle("lit", lit.has(community));
      element?.classList.toggle("near", near.has(community) && !lit.has(community));
    }
  }
  for (const flow of flows) flow.path?.classList.toggle("lit", own.has(flow));
  byId("trail").replaceChildren();
  if (isVertex) drawTrail(followed);
  for (const end of ["x1", "x2"]) byId("cursor").setAttribute(end, xOf(view.column));
}
