// The side panel, and what the reader does.

const panel = byId("panel"), search = byId("search"), slider = byId("moment"), tip = byId("tip");
const MAX_CHIPS = 40, FEW_CHIPS = 5, MAX_ROWS = 60;
const plural = (n, one, many = `${one}s`) => `${n.toLocaleString("en")} ${n === 1 ? one : many}`;

function element(tag, className, ...children) {
  const made = Object.assign(document.createElement(tag), { className });
  made.append(...children);
  return made;
}

const button = (className, onclick, ...children) =>
  Object.assign(element("button", className, ...children), { onclick });

function swatch(community) {
  const made = element("i", "swatch"), [background, borderColor] = colourOf(community);
  Object.assign(made.style, { background, borderColor });
  return made;
}

const communityLink = (community) =>
  button("link", () => follow(community), swatch(community), element("span", "", element("b", "", `#${community.id}`), ` ${community.name}`));
const vertexChip = (vertex) => button("chip", () => follow(vertex), element("span", "", vertex.name));

function chips(members, most, ...before) {
  const all = [...members].sort((a, b) => b.activity - a.activity);
  const list = element("div", "chips", ...before, ...all.slice(0, most).map(vertexChip));
  if (all.length > most) {
    const showMore = () => list.replaceWith(chips(all, most + 200, ...before));
    list.append(button("show-more", showMore, `and ${(all.length - most).toLocaleString("en")} more`));
  }
  return list;
}

const labelled = (verb, links) => element("div", "chips", element("span", "", verb), ...links.map(communityLink));
const heading = (...children) => element("h3", "", ...children,
  Object.assign(button("", () => follow(null), "×"), { ariaLabel: "Stop following" }));

function entry(column, note, lines) {
  const time = button("time", () => goTo(column), `${data.times[column]}${note && ` · ${note}`}`);
  return element("div", column === view.column ? "entry current" : "entry", time, ...lines);
}

function overview() {
  const t = view.column, present = alive[t].toSorted((a, b) => sizeAt(b, t) - sizeAt(a, t));
  const row = (c) => element("div", "row", communityLink(c), element("span", "quiet", sizeAt(c, t).toLocaleString("en")));
  return [
    element("p", "quiet", "Click a band to follow a community, or find a vertex to see where it went."),
    element("h4", "", `${data.isWhole ? "Communities" : "Drawn"} at ${data.times[t]}`),
    ...present.map(row),
  ];
}

function aboutCommunity(community) {
  const entries = [], members = membersAt(community, view.column);
  for (let t = community.first; t <= Math.min(community.last + 1, columns - 1); t++) {
    const before = membersAt(community, t - 1), now = membersAt(community, t), lines = [];
    const links = community.flows.filter((flow) => flow.isLink && flow.column === t);
    const sources = links.map((flow) => flow.source).filter((c) => c !== community);
    const targets = links.map((flow) => flow.target).filter((c) => c !== community);
    if (sources.length) lines.push(labelled(before.size ? "took in" : "split off from", sources));
    if (targets.length) lines.push(labelled(now.size ? "gave off" : "went into", targets));
    for (const [verb, some, others] of before.size && now.size ? [["gained", now, before], ["lost", before, now]] : []) {
      const moved = [...some].filter((vertex) => !others.has(vertex));
      if (moved.length) lines.push(chips(moved, FEW_CHIPS, element("span", "", verb)));
    }
    const size = plural(now.size, "member"), note = !now.size ? "ended" : before.size ? size : `appeared with ${size}`;
    if (lines.length || !before.size || !now.size) entries.push(entry(t, note, lines));
  }
  return [
    heading(swatch(community), `Community #${community.id}`),
    element("p", "quiet", `From ${data.times[community.first]} to ${data.times[community.last]}`),
    element("h4", "", `${plural(members.size, "member")} at ${data.times[view.column]}`),
    chips(members, MAX_CHIPS),
    element("h4", "", "Its life"),
    ...entries,
  ];
}

function aboutVertex(vertex) {
  const moments = [...new Set(vertex.stays.flatMap((stay) => [stay.from, stay.until]))];
  const entries = moments.filter((t) => t < columns).sort((a, b) => a - b).map((t) => {
    const before = homesAt(vertex, t - 1), now = homesAt(vertex, t);
    const lines = [["left", before, now], ["joined", now, before]]
      .map(([verb, some, others]) => [verb, some.filter((c) => !others.includes(c))])
      .filter(([, some]) => some.length);
    return lines.length ? entry(t, "", lines.map((line) => labelled(...line))) : "";
  });
  const homes = homesAt(vertex, view.column);
  return [
    heading(vertex.name),
    element("p", "quiet", `Named in ${plural(vertex.activity, "row")}`),
    element("h4", "", `Communities at ${data.times[view.column]}`),
    ...homes.map((c) => element("div", "row", communityLink(c))),
    homes.length ? "" : element("p", "quiet", data.isWhole ? "It has no edge at this time." : "None that is drawn."),
    element("h4", "", "Its moves"),
    ...entries,
  ];
}

function matches(text) {
  const wanted = text.trim().toLowerCase(), isExact = (vertex) => vertex.name.toLowerCase() === wanted;
  const named = vertices.filter((vertex) => vertex.name.toLowerCase().includes(wanted));
  named.sort((a, b) => isExact(b) - isExact(a) || b.activity - a.activity);
  return [...communities.filter((community) => `#${community.id}` === wanted), ...named];
}

function showPanel() {
  const { followed, column } = view;
  if (search.value.trim()) {
    const rows = matches(search.value).slice(0, MAX_ROWS)
      .map((found) => element("div", "row", found.stays ? vertexChip(found) : communityLink(found)));
    panel.replaceChildren(...(rows.length ? rows : [element("p", "quiet", "Nothing in the picture has that name.")]));
  } else {
    panel.replaceChildren(...(!followed ? overview() : followed.stays ? aboutVertex(followed) : aboutCommunity(followed)));
  }
  const sizes = `${plural(data.vertexCounts[column], "vertex", "vertices")} and ${plural(data.edgeCounts[column], "edge")}`;
  byId("now").replaceChildren(element("b", "", data.times[column]), ` · ${sizes}`);
  slider.value = column;
  slider.ariaValueText = data.times[column];
}

function goTo(column) {
  view.column = column;
  const x = xOf(column) - frame.scrollLeft;
  if (x < 0 || x > frame.clientWidth) frame.scrollLeft = xOf(column) - frame.clientWidth / 2;
  highlight();
  showPanel();
}

/** Follow a community, a vertex or nothing, from the nearest time at which it is there. */
function follow(subject, column = view.column) {
  const isThere = (t) => (subject.stays ? homesAt(subject, t).length : sizeAt(subject, t));
  const times = subject ? [...data.times.keys()].filter(isThere) : [column];
  view.followed = subject;
  search.value = "";
  panel.scrollTop = 0;
  goTo(times.reduce((best, t) => (Math.abs(t - column) < Math.abs(best - column) ? t : best)));
}

function zoomTo(zoom) {
  view.zoom = Math.max(1, Math.min(zoom, Math.max(1, columns / 6)));
  draw();
  frame.scrollLeft = xOf(view.column) - frame.clientWidth / 2;
}

function pointedAt(event) {
  const column = columnAt(event.clientX - picture.getBoundingClientRect().left);
  return [communities.find((community) => community.band === event.target) ?? null, column];
}

function start() {
  slider.max = columns - 1;
  slider.oninput = () => goTo(Number(slider.value));
  search.oninput = showPanel;
  search.onkeydown = ({ key }) => {
    const [best] = key === "Enter" && search.value.trim() ? matches(search.value) : [];
    if (best) follow(best);
  };
  onkeydown = ({ key }) => key === "Escape" && follow(null);
  picture.onclick = (event) => follow(...pointedAt(event));
  picture.onpointerleave = () => (tip.hidden = true);
  picture.onpointermove = (event) => {
    const [community, column] = pointedAt(event);
    tip.hidden = !community;
    if (!community) return;
    const t = Math.max(community.first, Math.min(community.last, column));
    tip.textContent = `#${community.id} ${community.name}: ${plural(sizeAt(community, t), "member")} at ${data.times[t]}`;
    tip.style.left = `${Math.max(0, Math.min(event.clientX + 14, innerWidth - 330))}px`;
    tip.style.top = `${event.clientY + 16}px`;
  };
  byId("wider").onclick = () => zoomTo(view.zoom * 1.7);
  byId("narrower").onclick = () => zoomTo(view.zoom / 1.7);
  byId("fit").onclick = () => zoomTo(1);
  onresize = draw;
  draw();
  showPanel();
}

if (columns) start();
else panel.textContent = "No edge fell inside a window.";
