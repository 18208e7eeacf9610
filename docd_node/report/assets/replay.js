// The replay. Step 0 is the start, step k follows the k-th round that changed anything, and the
// last step is the result as it was first drawn.
const frames = data.frames ?? [];
const slider = byId("slider");
const lastStep = frames.length + 1;
const finalHulls = [...(byId("hulls")?.children ?? [])];
const PLAY_MS = Math.max(120, Math.min(700, 30000 / lastStep));
let step = lastStep;
let timer = null;

// Each vertex's communities, as heads, after this many frames.
function stateAfter(count) {
  const state = new Array(names.length).fill([]);
  for (const frame of frames.slice(0, count)) for (const [v, now] of frame.changes) state[v] = now;
  return state;
}

function convexHull(points) {
  const sorted = [...points].sort((a, b) => a[0] - b[0] || a[1] - b[1]);
  const turnsLeft = (a, b, c) => (b[0] - a[0]) * (c[1] - a[1]) > (b[1] - a[1]) * (c[0] - a[0]);
  const half = (list) => {
    const chain = [];
    for (const point of list) {
      while (chain.length > 1 && !turnsLeft(chain.at(-2), chain.at(-1), point)) chain.pop();
      chain.push(point);
    }
    return chain;
  };
  return [...half(sorted), ...half(sorted.reverse())];
}

function paint(state) {
  const cover = new Map();
  state.forEach((own, v) => {
    for (const head of own) cover.get(head)?.push(v) ?? cover.set(head, [v]);
  });
  if (data.isMap) {
    data.items.forEach((c, i) => {
      const now = cover.get(heads[c]) ?? [];
      const radius = data.radii[i] * Math.sqrt(now.length / sizes[c]);
      marks[i].setAttribute("transform", `translate(${data.points[i]}) scale(${radius})`);
      const rim = marks[i].querySelector(".rim");
      const share = now.filter((v) => state[v].length > 1).length / (now.length || 1);
      rim.setAttribute("stroke-dasharray", `${2 * Math.PI * rim.getAttribute("r") * share} 7`);
    });
    byId("labels").style.opacity = step === lastStep ? "" : 0;
  } else {
    state.forEach((own, v) => setAttributes(marks[v], look(own, own.includes(v))));
    const hull = ([head, list]) => {
      const { fill } = look([head]);
      const d = `M${convexHull(list.map((v) => data.points[v])).join("L")}Z`;
      return shape("path", { d, fill, stroke: fill, opacity: 0.24 });
    };
    byId("hulls").replaceChildren(...(step === lastStep ? finalHulls : [...cover].map(hull)));
  }
  return cover.size;
}

function narrate(changes, before) {
  const events = { head: [], join: [], move: [], follow: [], merge: [], leave: [] };
  for (const [v, now] of new Map(changes)) {
    const was = before[v];
    const orphaned = was.some((head) => !now.includes(head) && !before[head].includes(head));
    if (now.includes(v) && !was.includes(v)) events.head.push(v);
    else if (!now.length) events.leave.push(v);
    else if (!was.length) events.join.push(v);
    else if (was.includes(v) && !now.includes(v)) events.merge.push([v, now[0]]);
    else events[orphaned ? "follow" : "move"].push(v);
  }
  const say = (list, one, many) =>
    list.length > 1 ? `${number(list.length)} vertices ${many}` : list.map((v) => `${names[v]} ${one}`);
  const merges = events.merge.length > 2
    ? `${number(events.merge.length)} heads join other communities`
    : events.merge.map(([from, to]) => `head ${names[from]} joins community ${names[to]}`);
  return [
    say(events.head, "becomes a head", "become heads"),
    say(events.join, "joins a community", "join communities"),
    merges,
    say(events.follow, "follows its head", "follow their heads"),
    say(events.move, "moves", "move"),
    say(events.leave, "is left without a community", "are left without a community"),
  ].flat().join(", ");
}

function goTo(wanted) {
  step = slider.value = wanted;
  const frame = frames[step - 1];
  const count = paint(step === lastStep ? memberships.map((own) => own.map((c) => heads[c])) : stateAfter(step));
  const total = plural(count, "community", "communities");
  const rounds = Math.max(data.rounds, frames.at(-1).round);
  let [when, what] = step ? ["Result", `${total} after ${plural(rounds, "round")}`] : ["Start", "no vertex has a community yet"];
  if (frame) {
    when = `Round ${number(frame.round)}, ${frame.stages.join(" and ")}`;
    what = [narrate(frame.changes, stateAfter(step - 1)), total].filter(Boolean).join("; ");
  }
  byId("caption").replaceChildren(element("b", {}, `${when}: `), what);
  slider.setAttribute("aria-valuetext", when);
  focus();
  if (frame && !data.isMap) {
    const halo = ([v]) => setAttributes(ring(v, "none", 0), { fill: data.ink });
    underlay.append(shape("g", { opacity: 0.16 }, ...frame.changes.map(halo)));
  }
  for (const span of byId("stages").children) {
    span.classList.toggle("now", +span.dataset.from <= step && step <= +span.dataset.to);
  }
}

function pause() {
  clearInterval(timer);
  timer = null;
  byId("play").textContent = step === lastStep ? "Replay" : "Play";
}

// The panel describes the result, so the picture goes back to it when something is chosen.
function showResult() {
  if (step !== lastStep) goTo(lastStep);
  pause();
}

function drawStages() {
  const runs = [];
  frames.forEach(({ mainStage, stages }, i) => {
    const stage = mainStage ?? runs.at(-1)?.stage ?? stages[0];
    if (stage === runs.at(-1)?.stage) runs.at(-1).to = i + 1;
    else runs.push({ stage, from: i + 1, to: i + 1 });
  });
  for (const { stage, from, to } of runs) {
    const span = element("span", { "data-from": from, "data-to": to, title: stage }, stage);
    span.style.flexGrow = to - from + 1 + (from === 1) / 2 + (to === frames.length) / 2;
    byId("stages").append(span);
  }
}

if (frames.length) {
  byId("replay").hidden = false;
  slider.max = lastStep;
  drawStages();
  goTo(lastStep);
  slider.oninput = () => {
    if (step === lastStep) showOverview();
    goTo(+slider.value);
    pause();
  };
  byId("play").onclick = () => {
    if (timer) return pause();
    showOverview();
    goTo(step === lastStep ? 0 : step + 1);
    if (step === lastStep) return pause();
    byId("play").textContent = "Pause";
    timer = setInterval(() => {
      goTo(step + 1);
      if (step === lastStep) pause();
    }, PLAY_MS);
  };
} else if (data.frames === null) {
  panel.before(element("p", { class: "quiet", style: "margin:6px 18px 0" }, "The trace is too long to replay here."));
}
