// The communities at each column, and the members who pass between them.

const data = JSON.parse(document.getElementById("data").textContent);
const columns = data.times.length;
const NOBODY = new Set();

const communities = data.communities.map((id) => ({
  id, first: columns, last: -1, at: new Map(), time: new Map(), flows: [], area: 0,
}));
const vertices = data.names.map((name, i) => ({ name, activity: data.activity[i], stays: [] }));
const membersAt = (community, column) => community.at.get(column) ?? NOBODY;
const sizeAt = (community, column) => membersAt(community, column).size;
const homesAt = (vertex, column) =>
  vertex.stays.filter((s) => s.from <= column && column < s.until).map((s) => s.community);

for (let i = 0; i < data.stays.length; i += 4) {
  const [v, c, from, until] = data.stays.slice(i, i + 4);
  const vertex = vertices[v], community = communities[c];
  vertex.stays.push({ community, from, until });
  community.first = Math.min(community.first, from);
  community.last = Math.max(community.last, until - 1);
  community.area += until - from;
  community.time.set(vertex, (community.time.get(vertex) ?? 0) + until - from);
  for (let column = from; column < until; column++) {
    if (!community.at.has(column)) community.at.set(column, new Set());
    community.at.get(column).add(vertex);
  }
}

for (const community of communities) {
  const weight = (vertex) => community.time.get(vertex) ** 2 * Math.log(2 + vertex.activity);
  community.leaders = [...community.time.keys()].sort((a, b) => weight(b) - weight(a)).slice(0, 3);
  community.name = community.leaders.map((vertex) => vertex.name).join(", ");
}

/** By column, the communities that are there. */
const alive = data.times.map(() => []);
for (const community of communities) {
  for (const column of community.at.keys()) alive[column].push(community);
}

/** A flow leads from one community in the column before to another in its own. */
const flows = [];
{
  const found = new Map();
  const flowAt = (column, source, target) => {
    const key = `${column} ${source.id} ${target.id}`;
    if (!found.has(key)) found.set(key, { column, source, target, count: 0, isLink: false });
    return found.get(key);
  };
  for (const vertex of vertices) {
    for (const left of vertex.stays) {
      for (const joined of vertex.stays) {
        if (left.until === joined.from && left.community !== joined.community) {
          flowAt(joined.from, left.community, joined.community).count++;
        }
      }
    }
  }
  for (let i = 0; i < data.links.length; i += 3) {
    const column = data.links[i], [source, target] = [1, 2].map((j) => communities[data.links[i + j]]);
    const shared = [...membersAt(source, column - 1)].filter((v) => membersAt(target, column).has(v));
    if (shared.length) Object.assign(flowAt(column, source, target), { count: shared.length, isLink: true });
  }
  for (const flow of found.values()) {
    flows.push(flow);
    flow.source.flows.push(flow);
    flow.target.flows.push(flow);
  }
}
