// The side panel: an overview, a vertex, a community, or what a search found.
const panel = byId("panel");
const MAX_TREE = 400;
let chosenVertex = null;
const largestFirst = heads.map((_, c) => c).sort((a, b) => sizes[b] - sizes[a] || a - b);

const quiet = (...children) => element("span", { class: "quiet" }, ...children);
const paragraph = (text) => element("p", { class: "quiet" }, text);
const heading = (...children) => element("h4", {}, ...children);
const row = (...children) => element("div", { class: "row" }, ...children);

function button(kind, action, ...children) {
  const click = (event) => {
    event.stopPropagation();
    action();
  };
  return element("button", { class: kind, click }, ...children);
}

function vertexChip(v) {
  const overlapped = memberships[v].length > 1;
  const parts = [...(overlapped ? [glyph(look([0, 0]))] : []), element("span", {}, names[v])];
  return button(overlapped ? "chip overlapped" : "chip", () => showVertex(v), ...parts);
}

function communityLink(c) {
  const link = button("link", () => showCommunity(c), glyph(look([heads[c]])), element("span", {}, nameOf(c)));
  return setAttributes(link, { "data-head": names[heads[c]] });
}

// A row that leads to community c of another level, n.
function relativeRow(n, c) {
  const link = button("link", () => goToLevel(n, c), element("span", {}, nameOf(c, levels[n])));
  setAttributes(link, { "data-head": names[levels[n].heads[c]] });
  return row(link, quiet(plural(levels[n].sizes[c], "member")));
}

function relatives(c) {
  if (data.origins) {
    const [n, source] = data.origins[c];
    return [heading(`Chosen from level ${n}`), ...(source === null ? [] : [element("div", { class: "origin" }, relativeRow(n, source))])];
  }
  const [parent, children, parts] = [data.parents?.[c] ?? null, childrenOf(c), []];
  const [above, below] = [data.level + 1, data.level - 1];
  if (parent !== null) {
    parts.push(heading(`Parent, at level ${above}`), element("div", { class: "parent" }, relativeRow(above, parent)));
  }
  if (children.length) {
    const title = `${plural(children.length, "child", "children")}, at level ${below}`;
    parts.push(heading(title), listOf("children", children, (child) => relativeRow(below, child), 6));
  }
  return parts;
}

// Draws a few items, and more on each request, so that no list is ever too long for the page.
function listOf(kind, items, draw, first) {
  const list = element("div", { class: kind });
  const extend = (from, to) => {
    list.append(...items.slice(from, to).map(draw));
    if (to >= items.length) return;
    const more = button("show-more", () => {
      more.remove();
      extend(to, to + 200);
    }, `${number(items.length - to)} more`);
    list.append(more);
  };
  extend(0, first);
  return list;
}

const chips = (vertices, first = 60) => listOf("chips", vertices, vertexChip, first);

function title(mark, text) {
  const close = setAttributes(button("", showOverview, "\u00d7"), { "aria-label": "Close" });
  return element("h3", {}, glyph(mark), element("bdi", {}, text), close);
}

function show(selected, ...children) {
  chosenVertex = null;
  panel.replaceChildren(...children);
  panel.scrollTop = 0;
  for (const line of byId("communities").tBodies[0].rows) {
    line.classList.toggle("lit", selected.includes(+line.dataset.c));
  }
}

function showOverview() {
  byId("search").value = "";
  focus();
  const hint = data.isMap
    ? "Too large to draw vertex by vertex. Click a community for its members, or search for a vertex."
    : "Click a vertex or a community for its details.";
  const parts = [paragraph(members ? hint : "This graph is too large for a page to hold its vertices.")];
  if (data.isMap && marks.length < data.communityCount) {
    parts.push(paragraph(`The map shows the ${marks.length} largest of ${number(data.communityCount)} communities.`));
  }
  const line = (c) => row(communityLink(c), quiet(plural(sizes[c], "member")));
  parts.push(heading("Communities, largest first"), listOf("", largestFirst, line, 10));
  const overlapped = [...names.keys()].filter((v) => memberships[v].length > 1);
  if (overlapped.length) parts.push(heading("Overlapped vertices"), chips(overlapped, 22));
  show([], ...parts);
}

function showVertex(v) {
  showResult();
  focusVertex(v);
  const own = memberships[v];
  const membership = (c) => {
    const parent = tree(c).get(v);
    const place = parent === null ? ["head"] : parent === undefined ? [] : ["via ", vertexChip(parent)];
    const strength = data.strengths ? [`strength ${strengthOf(v, c).toFixed(2)} \u00b7 `] : [];
    return row(communityLink(c), quiet(...strength, ...place));
  };
  const group = ({ communities, vertices }) =>
    element("div", { class: "group" }, listOf("chips", communities, communityLink, 12), chips(vertices));
  const overlaps = localOverlaps(v);
  show(
    own,
    title(vertexLook(v), names[v]),
    paragraph(`${own.length > 1 ? "Overlapped vertex" : "Vertex"} in ${plural(own.length, "community", "communities")}`),
    heading("Communities, and the way to each head"),
    listOf("memberships", own, membership, 12),
    heading(element("span", { class: "exact" }, "Z(v)"), ": who here shares an overlap"),
    overlaps.length ? listOf("overlaps", overlaps, group, 12) : paragraph("Empty: the vertex is not overlapped."),
    heading(plural(neighbours(v).length, "neighbour")),
    chips(neighbours(v)),
  );
  chosenVertex = v;
}

function showCommunity(c) {
  showResult();
  focusCommunity(c);
  const parts = [
    title(look([heads[c]]), nameOf(c)),
    paragraph(`Community of ${plural(sizes[c], "member")}, ${number(data.overlapped[c])} overlapped. Head: ${names[heads[c]]}`),
    paragraph(`CM ${data.share[c].toFixed(3)} by share, ${data.links[c].toFixed(3)} by links`),
    ...relatives(c),
  ];
  if (members) {
    if (data.isMap && sizes[c] > 1 && sizes[c] <= MAX_TREE) parts.push(heading("Tree, from the head"), drawTree(c));
    parts.push(heading("Members, best-connected first"), chips(members[c]));
    const others = partners(c);
    const line = ([other, count]) => row(communityLink(other), quiet(`${number(count)} shared`));
    if (others.length) parts.push(heading("Overlaps with"), listOf("", others, line, 10));
  }
  show([c], ...parts);
}

// The head in the middle and a circle for each depth. A subtree's wedge fits its leaves.
function drawTree(c) {
  const parents = [...tree(c)];
  const leaves = new Map();
  for (const [v, parent] of [...parents].reverse()) {
    leaves.set(v, leaves.get(v) ?? 1);
    leaves.set(parent, (leaves.get(parent) ?? 0) + leaves.get(v));
  }
  const places = new Map([[null, { depth: -1, free: 0 }]]);
  for (const [v, parent] of parents) {
    const above = places.get(parent);
    places.set(v, { depth: above.depth + 1, free: above.free, turn: above.free + leaves.get(v) / 2 });
    above.free += leaves.get(v);
  }
  const step = 108 / Math.max(places.get(parents.at(-1)[0]).depth, 1);
  const point = (v) => {
    const { depth, turn } = places.get(v);
    const angle = (2 * Math.PI * turn) / leaves.get(null);
    return [1.4 * step * depth * Math.cos(angle), step * depth * Math.sin(angle)];
  };
  const radius = Math.min(7, Math.max(2.6, 260 / leaves.get(null)));
  const d = parents.slice(1).map(([v, parent]) => `M${point(v)}L${point(parent)}`).join("");
  const vertices = parents.map(([v]) => {
    const transform = `translate(${point(v)}) scale(${v === heads[c] ? 8 : radius})`;
    return shape("path", { ...vertexLook(v), transform, click: () => showVertex(v) }, shape("title", {}, names[v]));
  });
  const frame = { class: "tree", viewBox: "-166 -120 332 240", role: "img", "aria-label": "The community's tree" };
  return shape("svg", frame, shape("path", { d, stroke: "#b7c1d1", "stroke-width": 0.8 }), ...vertices);
}

// Case and accents are ignored. Exact matches come first, then names that start with the text.
const fold = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
let folded = null;
function search(text) {
  folded ??= names.map(fold);
  const wanted = fold(text.trim());
  const found = [[], [], [], []];
  folded.forEach((name, v) => {
    if (name.includes(wanted)) found[names[v] === text ? 0 : name === wanted ? 1 : name.startsWith(wanted) ? 2 : 3].push(v);
  });
  return found.flat();
}

// On a page without members, a search finds the communities that a vertex names or heads.
const namesakes = new Map();
if (!members) {
  for (const c of largestFirst) {
    for (const v of new Set([...leaders(c), heads[c]])) namesakes.get(v)?.push(c) ?? namesakes.set(v, [c]);
  }
}
const matches = (text) => (members ? search(text) : [...new Set(search(text).flatMap((v) => namesakes.get(v) ?? []))]);
const open = members ? showVertex : showCommunity;

byId("search").oninput = ({ target }) => {
  if (!target.value) return showOverview();
  const found = matches(target.value);
  showResult();
  focus({ lit: data.isMap ? onMap(members ? found.flatMap((v) => memberships[v]) : found) : found });
  const draw = members ? vertexChip : communityLink;
  show([], heading(plural(found.length, "match", "matches")), listOf("chips", found, draw, 60));
};
byId("search").onkeydown = ({ key, target }) => {
  const [best] = key === "Enter" && target.value ? matches(target.value) : [];
  if (best !== undefined) open(best);
};
document.onkeydown = ({ key }) => key === "Escape" && showOverview();
if (!members) byId("search").placeholder = "Find a community";
showOverview();
