// The picture: how a vertex looks, what is in focus, zooming and pointing.
const picture = byId("picture");
const marks = [...byId("marks").children];
const markOf = new Map(data.items.map((item, i) => [item, i]));
const underlay = shape("g", { fill: "none", "stroke-linecap": "round", "pointer-events": "none" });
byId("marks").before(underlay);

// The attributes of a mark that is in the communities of these heads.
function look(ofHeads, isHead = false) {
  let [d, [fill, line]] = [data.shapes[0], data.blank];
  if (ofHeads.length > 1) [d, [fill, line]] = [data.diamond, data.orange];
  else if (ofHeads.length) {
    const [colour, outline] = data.styles[ofHeads[0]] ?? [6, 0];
    [d, [fill, line]] = [data.shapes[outline], data.colours[colour]];
  }
  return { d, fill, stroke: isHead ? data.ink : line, "stroke-width": isHead ? 0.24 : 0.09 };
}

const vertexLook = (v) => look(memberships[v].map((c) => heads[c]), communityOfHead.has(v));

function glyph(attributes, ...more) {
  const frame = { class: "glyph", viewBox: "-1.55 -1.55 3.1 3.1", "aria-hidden": true };
  return shape("svg", frame, shape("path", attributes), ...more);
}

function ring(i, colour, width) {
  const [cx, cy] = data.points[i];
  const r = data.isMap ? data.radii[i] + 3 : data.radii[i] * 1.75;
  return shape("circle", { cx, cy, r, stroke: colour, "stroke-width": width });
}

function segments(pairs, attributes) {
  const d = pairs.map(([u, v]) => `M${data.points[u]}L${data.points[v]}`).join("");
  return shape("path", { d, ...attributes });
}

// Fade all but these marks and the outlines of these communities. No marks: fade nothing.
function focus({ lit = [], ringed = [], communities = [], lines = [] } = {}) {
  const shown = new Set(lit);
  const outlined = new Set(communities.map((c) => heads[c]));
  picture.classList.toggle("focused", shown.size > 0);
  for (const node of picture.querySelectorAll("[data-i]")) node.classList.toggle("lit", shown.has(+node.dataset.i));
  for (const node of picture.querySelectorAll("[data-head]")) node.classList.toggle("lit", outlined.has(+node.dataset.head));
  underlay.replaceChildren(...lines);
  byId("overlay").replaceChildren(...ringed.map((i) => ring(i, data.ink, 1.8)));
}

const onMap = (communities) => communities.map((c) => markOf.get(c)).filter((i) => i !== undefined);

function focusVertex(v) {
  const communities = memberships[v];
  if (data.isMap) return focus({ lit: onMap(communities), ringed: onMap(communities) });
  const parents = communities.map((c) => tree(c).get(v) ?? null).filter((u) => u !== null);
  const lines = [
    segments(neighbours(v).map((u) => [v, u]), { stroke: "#5d6b80", "stroke-width": 1.2 }),
    segments(parents.map((u) => [v, u]), { stroke: data.ink, "stroke-width": 3.4 }),
  ];
  focus({ lit: [v, ...neighbours(v)], ringed: [v], communities, lines });
}

function focusCommunity(c) {
  if (data.isMap) {
    const others = members ? partners(c).map(([other]) => other) : [];
    return focus({ lit: onMap([c, ...others]), ringed: onMap([c]) });
  }
  const branches = [...tree(c)].filter(([, parent]) => parent !== null);
  const lines = [segments(branches, { stroke: data.ink, "stroke-width": 1.6, opacity: 0.8 })];
  focus({ lit: members[c], communities: [c], lines });
}

const view = picture.viewBox.baseVal;
const whole = { width: view.width, height: view.height };

function inPicture(event) {
  return new DOMPoint(event.clientX, event.clientY).matrixTransform(picture.getScreenCTM().inverse());
}

function moveView(x, y) {
  view.x = Math.min(Math.max(x, 0), whole.width - view.width);
  view.y = Math.min(Math.max(y, 0), whole.height - view.height);
}

function zoom(factor, at = { x: view.x + view.width / 2, y: view.y + view.height / 2 }) {
  const before = whole.width / view.width;
  const level = Math.min(Math.max(before * factor, 1), 16);
  view.width = whole.width / level;
  view.height = whole.height / level;
  moveView(at.x - ((at.x - view.x) * before) / level, at.y - ((at.y - view.y) * before) / level);
  picture.classList.toggle("zoomed", level > 1);
  picture.classList.toggle("close", level > 2);
}

byId("zoom-in").onclick = () => zoom(1.5);
byId("zoom-out").onclick = () => zoom(1 / 1.5);
byId("zoom-fit").onclick = () => zoom(0);

// A plain wheel is left to scroll the page. A pinch on a touchpad arrives with ctrlKey.
picture.addEventListener("wheel", (event) => {
  if (!event.ctrlKey && !event.metaKey) return;
  event.preventDefault();
  zoom(Math.exp(-Math.max(-40, Math.min(event.deltaY, 40)) / 100), inPicture(event));
}, { passive: false });

function itemAt(event) {
  const mark = event.target.closest("#marks > *");
  return mark ? data.items[mark.dataset.i] : null;
}

let grip = null;
let dragged = false;
picture.onpointerdown = (event) => {
  grip = { at: inPicture(event), x: event.clientX, y: event.clientY };
  dragged = false;
};
picture.onpointermove = (event) => {
  if (grip && event.buttons) {
    dragged ||= Math.hypot(event.clientX - grip.x, event.clientY - grip.y) > 4;
    const at = inPicture(event);
    if (dragged) moveView(view.x + grip.at.x - at.x, view.y + grip.at.y - at.y);
  }
  const [item, tip] = [itemAt(event), byId("tip")];
  tip.hidden = item === null;
  if (item === null) return;
  tip.textContent = data.isMap ? `${nameOf(item)}: ${plural(sizes[item], "member")}` : names[item];
  tip.style.left = `${event.clientX + 12}px`;
  tip.style.top = `${event.clientY + 16}px`;
};
picture.onpointerleave = () => {
  byId("tip").hidden = true;
  grip = null;
};
picture.onclick = (event) => {
  if (dragged) return;
  const item = itemAt(event);
  if (item === null) showOverview();
  else if (data.isMap) showCommunity(item);
  else showVertex(item);
};

function drawKey() {
  const plain = { ...look([]), stroke: "#52617a" };
  const arc = { r: 0.85, fill: "none", stroke: data.orange[0], "stroke-width": 0.4, "stroke-dasharray": "2.2 9" };
  const entries = data.isMap
    ? [
        [glyph(plain), "area is size"],
        [glyph(plain, shape("circle", { ...arc, transform: "rotate(-90)" })), "overlapped share"],
        [glyph({ d: "M-1.2 0H1.2", stroke: "#a3adba", "stroke-width": 0.5 }), "strongest links"],
        ["", "colour: closely linked"],
      ]
    : [[glyph(look([0, 0])), "overlapped"], [glyph(look([], true)), "head"], ["", "shape and colour show the community"]];
  byId("key").append(...entries.map((entry) => element("span", {}, ...entry)));
}
drawKey();
