// The table of communities, sorted by any column and drawn a page at a time.
const table = byId("communities");
const FIRST_ROWS = 15;
const columns = [
  { name: "Community", values: heads.map((_, c) => leaders(c)[0]), draw: communityLink, rising: true },
  { name: "Size", values: sizes, draw: (c) => number(sizes[c]) },
  { name: "Overlapped", values: data.overlapped, draw: (c) => number(data.overlapped[c]) },
  { name: "CM share", values: data.share, draw: (c) => data.share[c].toFixed(3) },
  { name: "CM links", values: data.links, draw: (c) => data.links[c].toFixed(3) },
  ...(data.origins ? [{ name: "Level", values: data.origins.map(([n]) => n), draw: (c) => `${data.origins[c][0]}` }] : []),
  { name: "Head", kind: "head-column", values: heads, draw: (c) => element("span", { class: "head" }, names[heads[c]]), rising: true },
];
const sorting = { column: columns[1], sign: -1, rows: FIRST_ROWS };

// As many members as fit on about one line. The panel has the rest.
function someMembers(c) {
  let room = 80;
  const first = members[c].slice(0, 20).filter((v, i) => (room -= names[v].length + 4.5) > 0 || !i);
  const rest = sizes[c] > first.length ? [quiet(`+${number(sizes[c] - first.length)}`)] : [];
  return element("div", { class: "chips" }, ...first.map(vertexChip), ...rest);
}

function tableRow(c) {
  const cells = columns.map(({ draw, kind = "" }) => element("td", { class: kind }, draw(c)));
  if (members) cells.push(element("td", { class: "members-column" }, someMembers(c)));
  return element("tr", { "data-c": c, click: () => showCommunity(c) }, ...cells);
}

function drawTable() {
  const { column, sign, rows } = sorting;
  const order = [...heads.keys()].sort((a, b) => sign * (column.values[a] - column.values[b]) || a - b);
  table.tBodies[0].replaceChildren(...order.slice(0, rows).map(tableRow));
  for (const other of columns) other.header.removeAttribute("aria-sort");
  column.header.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  const more = button("show-more", () => {
    sorting.rows += 100;
    drawTable();
  }, "Show more");
  const shown = Math.min(rows, order.length);
  const count = shown < data.communityCount ? [`${number(shown)} of ${number(data.communityCount)} `] : [];
  byId("more").replaceChildren(...count, ...(shown < order.length ? [more] : []));
}

for (const column of columns) {
  const sort = () => {
    sorting.sign = sorting.column === column ? -sorting.sign : column.rising ? 1 : -1;
    sorting.column = column;
    drawTable();
  };
  column.header = element("th", { scope: "col", class: column.kind ?? "" }, button("", sort, column.name));
}
const headers = [...columns.map(({ header }) => header), ...(members ? [element("th", { scope: "col", class: "members-column" }, "Members, best-connected first")] : [])];
table.tHead.append(element("tr", {}, ...headers));
drawTable();

// What a click in the table opens is further up the page.
table.tBodies[0].addEventListener("click", () => panel.parentNode.scrollIntoView({ block: "nearest", behavior: "smooth" }), true);
