// The graph and its cover. Vertices and communities are positions, so ascending is id order.
const { heads, sizes } = data;
const members = data.members ?? null; // best-connected first; absent when the graph is too large
const communityOfHead = new Map(heads.map((head, c) => [head, c]));

const memberships = names.map(() => []);
members?.forEach((list, c) => list.forEach((v) => memberships[v].push(c)));

let adjacency = null;
function neighbours(vertex) {
  if (!adjacency) {
    adjacency = names.map(() => []);
    let next = 0;
    let target = 0;
    data.higher.forEach((count, v) => {
      for (let i = 0; i < count; i++) {
        target += data.steps[next++];
        adjacency[v].push(target);
        adjacency[target].push(v);
      }
    });
  }
  return adjacency[vertex];
}

// Each member's parent: its lowest-id neighbour one step nearer to the head. In order of depth.
const trees = new Map();
function tree(c) {
  if (trees.has(c)) return trees.get(c);
  const inside = new Set(members[c]);
  const parents = new Map([[heads[c], null]]);
  for (let level = [heads[c]]; level.length; ) {
    const reached = [];
    for (const v of level) {
      for (const u of neighbours(v)) {
        if (inside.has(u) && !parents.has(u)) {
          parents.set(u, v);
          reached.push(u);
        }
      }
    }
    level = reached.sort((a, b) => a - b);
  }
  trees.set(c, parents);
  return parents;
}

function compareLists(a, b) {
  const i = a.findIndex((item, k) => item !== b[k]);
  return i < 0 || i >= b.length ? a.length - b.length : a[i] - b[i];
}

// Z(v): for CL(v), and for each part of it that a neighbour shares, who around v is in all of it.
function localOverlaps(v) {
  const own = new Set(memberships[v]);
  const around = [v, ...neighbours(v)]
    .sort((a, b) => a - b)
    .map((u) => [u, new Set(memberships[u].filter((c) => own.has(c)))])
    .filter(([, shared]) => shared.size > 1);
  const sets = new Map(around.map(([, shared]) => [[...shared].join(), [...shared]]));
  return [...sets.values()].sort(compareLists).map((communities) => ({
    communities,
    vertices: around.filter(([, shared]) => communities.every((c) => shared.has(c))).map(([u]) => u),
  }));
}

// The communities that share members with c, and how many, most first.
function partners(c) {
  const shared = new Map();
  for (const v of members[c]) {
    for (const other of memberships[v]) if (other !== c) shared.set(other, (shared.get(other) ?? 0) + 1);
  }
  return [...shared].sort((a, b) => b[1] - a[1] || a[0] - b[0]);
}

// A community is named after its best-connected members.
const leaders = (c, level = data) => (level.leaders ?? level.members)[c].slice(0, data.namedBy);
const nameOf = (c, level = data) => leaders(c, level).map((v) => names[v]).join(", ");

// Strengths are in the members' id order.
const strengthOf = (v, c) => data.strengths[c][members[c].filter((u) => u < v).length];

// The communities of the next finer level whose parent is c, largest first.
function childrenOf(c) {
  const finer = levels[data.level - 1];
  const found = finer ? [...finer.parents.keys()].filter((child) => finer.parents[child] === c) : [];
  return found.sort((a, b) => finer.sizes[b] - finer.sizes[a] || a - b);
}

function setAttributes(node, attributes) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name === "click") node.addEventListener(name, value);
    else node.setAttribute(name, value);
  }
  return node;
}

// Strings among the children become text nodes, which is what keeps a name from being markup.
function element(tag, attributes = {}, ...children) {
  const node = setAttributes(document.createElement(tag), attributes);
  node.append(...children);
  return node;
}

function shape(tag, attributes = {}, ...children) {
  const node = setAttributes(document.createElementNS(byId("picture").namespaceURI, tag), attributes);
  node.append(...children);
  return node;
}
