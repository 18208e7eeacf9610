// Where each band runs, and its colour.

/** One order from top to bottom, in which those that exchange most members lie together. */
function ordered() {
  const ties = new Map();
  for (const { source, target, count, isLink } of flows) {
    const key = source.id < target.id ? `${source.id} ${target.id}` : `${target.id} ${source.id}`;
    if (!ties.has(key)) ties.set(key, { source, target, weight: 0 });
    ties.get(key).weight += isLink ? 2 * count : count;
  }
  const chainOf = new Map(communities.map((community) => [community, [community]]));
  for (const { source, target } of [...ties.values()].sort((a, b) => b.weight - a.weight)) {
    const upper = chainOf.get(source), lower = chainOf.get(target);
    if (upper === lower) continue;
    if (2 * upper.indexOf(source) < upper.length - 1) upper.reverse();
    if (2 * lower.indexOf(target) > lower.length - 1) lower.reverse();
    upper.push(...lower);
    for (const community of lower) chainOf.set(community, upper);
  }
  const area = (chain) => chain.reduce((sum, community) => sum + community.area, 0);
  const order = [...new Set(chainOf.values())].sort((a, b) => area(b) - area(a)).flat();
  order.forEach((community, place) => (community.place = place));
  return untangled(order);
}

/** Move each community in turn to the place at which its flows cross the fewest members. */
function untangled(order) {
  const cost = (community, other, isAbove) => {
    let crossed = 0;
    for (const [one, two, oneAbove] of [[community, other, isAbove], [other, community, !isAbove]]) {
      for (const { source, target, column, count } of one.flows) {
        const end = source === one ? target : source;
        const width = Math.min(sizeAt(two, column - 1), sizeAt(two, column));
        if (end !== two && end.place > two.place === oneAbove) crossed += count * Math.sqrt(width);
      }
    }
    return crossed;
  };
  for (let round = 0; round < (order.length > 400 ? 1 : 3); round++) {
    for (const community of order.filter((each) => each.flows.length)) {
      const rest = order.filter((other) => other !== community);
      let total = 0, best = { total: 0, place: 0 };
      const was = order.indexOf(community);
      rest.forEach((other, i) => {
        if (other.first <= community.last + 1 && community.first <= other.last + 1) {
          community.place = other.place - 0.5;
          total += cost(community, other, false) - cost(community, other, true);
        }
        const isNearer = Math.abs(i + 1 - was) < Math.abs(best.place - was);
        if (total < best.total - 1e-6 || (total < best.total + 1e-6 && isNearer)) best = { total, place: i + 1 };
      });
      order = rest.toSpliced(best.place, 0, community);
      order.forEach((each, place) => (each.place = place));
    }
  }
  return order;
}

/** From the largest down: unlike the bands beside it, and like those that have its members at other times. */
function colourAll() {
  const uses = data.colours.map(() => 0);
  for (const c of communities) c.norm = Math.sqrt([...c.time.values()].reduce((sum, n) => sum + n * n, 0));
  for (const community of communities.toSorted((a, b) => b.area - a.area)) {
    const clash = uses.map((n) => n / 1e4), alike = new Map();
    for (let t = community.first; t <= community.last; t++) {
      const place = alive[t].indexOf(community), size = sizeAt(community, t);
      for (const side of [-1, 1]) {
        for (let i = place + side, between = 0; alive[t][i]; between += sizeAt(alive[t][i], t), i += side) {
          if ("colour" in alive[t][i]) clash[alive[t][i].colour] += size / community.area / (1 + between / size) ** 2;
        }
      }
    }
    for (const [vertex, time] of community.time) {
      for (const { community: other, from, until } of vertex.stays) {
        if ("colour" in other) alike.set(other, (alike.get(other) ?? 0) + time * (until - from));
      }
    }
    for (const [other, product] of alike) {
      const isApart = other.last < community.first || community.last < other.first;
      if (isApart && product > 0.6 * community.norm * other.norm) clash[other.colour] -= 0.25;
    }
    community.colour = clash.indexOf(Math.min(...clash));
    uses[community.colour]++;
  }
}

ordered();
for (const present of alive) present.sort((a, b) => a.place - b.place);
colourAll();

/** The values nearest to those wanted that never fall, by pooling neighbours that do. */
function ascending(wanted, weights) {
  const pools = [];
  wanted.forEach((value, i) => {
    let pool = { value, weight: weights[i], count: 1 };
    while (pools.length && pools.at(-1).value > pool.value) {
      const other = pools.pop(), weight = other.weight + pool.weight;
      const mean = (other.value * other.weight + pool.value * pool.weight) / weight;
      pool = { value: mean, weight, count: other.count + pool.count };
    }
    pools.push(pool);
  });
  return pools.flatMap((pool) => Array(pool.count).fill(pool.value));
}

/** Gives each community `tops`, by column, so that bands run as straight as they can. Returns
 * the height of one member. */
function arrange(height) {
  const crowd = Math.max(...alive.map((present) => present.length), 1);
  const gap = Math.min(12, (0.3 * height) / crowd);
  const total = (present, column) => present.reduce((sum, c) => sum + sizeAt(c, column), 0);
  const fits = alive.map((present, t) => (0.94 * height - gap * present.length) / (total(present, t) || 1));
  const unit = Math.min(...fits, 14);
  const middle = (community, t) => community.tops[t] + (unit * sizeAt(community, t)) / 2;
  const stacks = alive.map((present, t) => {
    let used = 0;
    const above = present.map((c) => (used += unit * sizeAt(c, t) + gap) - unit * sizeAt(c, t) - gap);
    return { above, slack: height - used + gap };
  });
  for (const community of communities) community.tops = [];
  alive.forEach((present, t) => present.forEach((c, i) => {
    c.tops[t] = stacks[t].above[i] + (stacks[t].slack * (i + 0.5)) / present.length;
  }));
  const pulls = new Map(communities.map((c) => [c, []]));
  for (const { source, target, column, count } of flows) {
    (pulls.get(source)[column - 1] ??= []).push([target, column, count / 30]);
    (pulls.get(target)[column] ??= []).push([source, column - 1, count / 30]);
  }
  for (let round = 0; round < 60; round++) {
    for (let step = 0; step < columns; step++) {
      const t = round % 2 ? columns - 1 - step : step, { above, slack } = stacks[t], weights = [];
      const wanted = alive[t].map((c, i) => {
        let weight = 0.01, sum = weight * middle(c, t);
        const own = [t - 1, t + 1].map((at) => [c, at, sizeAt(c, at)]);
        for (const [other, at, pull] of [...own, ...(pulls.get(c)[t] ?? [])]) {
          if (pull) (weight += pull), (sum += pull * middle(other, at));
        }
        weights.push(weight);
        return sum / weight - (unit * sizeAt(c, t)) / 2 - above[i];
      });
      ascending(wanted, weights).forEach((shift, i) => {
        alive[t][i].tops[t] = above[i] + Math.max(0, Math.min(slack, shift));
      });
    }
  }
  return unit;
}
