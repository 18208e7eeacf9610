// The page as a whole. Each change of level starts from a clean copy of it, so that no listener
// or selection of the last level is left behind.
const report = JSON.parse(document.getElementById("data").textContent);
const { levels, names } = report;
const byId = (id) => document.getElementById(id);
const number = (count) => count.toLocaleString("en");
const plural = (count, one, many = `${one}s`) => `${number(count)} ${count === 1 ? one : many}`;

const cleanMain = document.querySelector("main").cloneNode(true);
const drawn = levels.map((_, n) =>
  [...(byId(`level-${n}`)?.content ?? document).querySelectorAll(".tiles, #notices, #picture")].map((node) => node.cloneNode(true)),
);
let shown = null;

// Shows level n, and in it community c or else the vertex that was chosen before.
function goToLevel(n, c = null) {
  const vertex = shown?.leave() ?? null;
  if (shown) {
    const [tiles, notices, picture] = drawn[n].map((node) => node.cloneNode(true));
    document.querySelector("main").replaceWith(cleanMain.cloneNode(true));
    document.querySelector(".tiles").replaceWith(tiles);
    byId("notices").replaceWith(notices);
    byId("picture").replaceWith(picture);
  }
  byId("levels").querySelectorAll("button").forEach((each, i) => each.setAttribute("aria-pressed", i === n));
  shown = openLevel({ ...report, ...levels[n], level: n });
  if (c !== null) shown.showCommunity(c);
  else if (vertex !== null) shown.showVertex(vertex);
}

function openLevel(data) {
// ONE LEVEL
  const leave = () => {
    pause();
    byId("tip").hidden = true;
    return chosenVertex;
  };
  return { showCommunity, showVertex, leave };
}

if (levels.length > 1) {
  const made = (tag, textContent) => Object.assign(document.createElement(tag), { textContent });
  const choices = levels.map((level, n) => {
    const choice = made("button", plural(level.communityCount, "community", "communities"));
    choice.prepend(made("b", level.origins ? "Auto:" : `Level ${n}:`), " ");
    choice.onclick = () => goToLevel(n);
    return choice;
  });
  // Level auto comes last, and only its communities have origins in other levels.
  const auto = levels.at(-1).origins ? [choices.pop(), made("span", "Recommended")] : [];
  if (auto.length) Object.assign(auto[0], { className: "auto", title: "Each region of the graph at the level that fits it" });
  byId("levels").append(made("span", "Fine"), ...choices, made("span", "Coarse"), ...auto);
  byId("levels").hidden = false;
}
goToLevel(report.level);
