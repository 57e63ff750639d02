// Shows the paths of one commodity. Names are only ever set as text.
"use strict";

const { names, endpoints, generators, views, tables } = JSON.parse(document.getElementById("paths").text);
const form = document.getElementById("commodity");
const drawing = document.getElementById("drawing");
const flows = document.getElementById("flows");
const summary = document.getElementById("trace");
const dots = [...drawing.querySelectorAll("[data-node]")];
const isGrouped = drawing.classList.contains("grouped");
const endpointNamed = new Map(endpoints.map((node) => [names[node], node]));
const MOST_ROWS = 200;
const MOST_ARROWHEADS = 60;

/** A product of the permutations that takes `start` to a goal, as each node's image. */
function carry(start, permutations, isGoal) {
  const reached = new Map([[start, null]]);
  for (const node of reached.keys()) {
    if (isGoal(node)) {
      const steps = [];
      for (let step = reached.get(node); step; step = reached.get(step.from)) steps.unshift(step.by);
      return steps.reduce((map, by) => map.map((image) => by[image]), [...names.keys()]);
    }
    for (const by of permutations) {
      if (!reached.has(by[node])) reached.set(by[node], { from: node, by });
    }
  }
  return null;
}

/** The nodes of one of the tables' groups, each with its fraction. */
function membersOf(position) {
  const flat = tables.groups[position];
  return Array.from({ length: flat.length / 2 }, (_, i) => [flat[2 * i], flat[2 * i + 1] / 1e9]);
}

/** Walks the tables: to each waypoint until a node has no rule for it, and on to the destination. */
function walk(source, destination) {
  const raise = (sums, key, amount) => sums.set(key, (sums.get(key) ?? 0) + amount);
  const shares = new Map();
  const turning = new Map();
  const follow = (at, phase, target) => {
    while (at.size > 0) {
      const next = new Map();
      for (const [node, mass] of at) {
        if (node === destination) continue;
        const hops = membersOf(tables.switches[node][phase][target]);
        if (hops.length === 0) raise(turning, node, mass);
        for (const [head, fraction] of hops) {
          raise(shares, node * names.length + head, mass * fraction);
          raise(next, head, mass * fraction);
        }
      }
      at = next;
    }
  };
  const { choices, chosen } = tables.switches[source];
  for (const [waypoint, chance] of membersOf(choices[chosen[destination] ?? 0])) {
    if (waypoint < 0) raise(turning, source, chance);
    else follow(new Map([[source, chance]]), "first", waypoint);
  }
  follow(new Map(turning), "second", destination);
  return [...shares].map(([pair, share]) => ({ from: Math.floor(pair / names.length), to: pair % names.length, share }));
}

/** The hops of a commodity, or null if the page does not hold its orbit. */
function hopsOf(source, destination) {
  if (tables) return walk(source, destination);
  const viewAt = (node) => views.find((view) => view.root === node);
  const toRoot = carry(source, generators, viewAt);
  const view = toRoot && viewAt(toRoot[source]);
  const within = view && carry(toRoot[destination], view.stabiliser, (node) => node in view.traces);
  if (!within) return null;
  const back = [];
  toRoot.forEach((image, node) => (back[within[image]] = node));
  const numbers = view.traces[within[toRoot[destination]]];
  const hops = [];
  for (let i = 0, pair = 0; i < numbers.length; i += 2) {
    pair += numbers[i];
    const [from, to] = [Math.floor(pair / names.length), pair % names.length];
    hops.push({ from: back[from], to: back[to], share: numbers[i + 1] / 1e6 });
  }
  return hops;
}

function add(parent, tag, attributes = {}, text = "") {
  const element = document.createElementNS(parent.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return parent.appendChild(element);
}

const percent = (share) => `${Number((100 * share).toPrecision(3))}%`;

/** An arrow between two dots. It bends to its right, so that the two directions part. */
function drawArrow(from, to, share, isLabelled) {
  const [dx, dy] = [to.x - from.x, to.y - from.y];
  const length = Math.hypot(dx, dy);
  if (length === 0) return;
  const bend = { x: from.x + dx / 2 - (18 * dy) / length, y: from.y + dy / 2 + (18 * dx) / length };
  const short = (to.r + 3) / Math.hypot(to.x - bend.x, to.y - bend.y);
  const tip = { x: to.x + (bend.x - to.x) * short, y: to.y + (bend.y - to.y) * short };
  const arrow = add(flows, "path", {
    d: `M${from.x} ${from.y}Q${bend.x} ${bend.y} ${tip.x} ${tip.y}`,
    "stroke-width": 0.6 + 5 * Math.sqrt(share),
    opacity: Math.min(1, 0.15 + 2 * Math.sqrt(share)),
  });
  add(arrow, "title", {}, `${from.name} → ${to.name}: ${percent(share)}`);
  if (isLabelled) add(flows, "text", { x: bend.x, y: bend.y + 4 }, percent(share));
}

function drawOnFabric(hops) {
  const place = (node) => {
    const [x, y, r] = ["cx", "cy", "r"].map((name) => dots[node].querySelector("circle")[name].baseVal.value);
    return { x, y, r, name: names[node] };
  };
  flows.classList.toggle("many", hops.length > MOST_ARROWHEADS);
  for (const { from, to, share } of hops) drawArrow(place(from), place(to), share, hops.length <= 20);
}

/** The fewest of these hops from `start` to each node, following them from `near` to `far`. */
function distances(hops, start, near, far) {
  const onward = names.map(() => []);
  for (const hop of hops) onward[hop[near]].push(hop[far]);
  const found = new Map([[start, 0]]);
  for (const [node, distance] of found) {
    for (const next of onward[node]) if (!found.has(next)) found.set(next, distance + 1);
  }
  return found;
}

/** Joins nodes that are equally far from both ends: the source is left, and detours are higher. */
function drawInGroups(hops, source, destination) {
  const out = distances(hops, source, "from", "to");
  const left = distances(hops, destination, "to", "from");
  const direct = out.get(destination);
  const groups = new Map();
  const groupOf = new Map();
  for (const [node, gone] of out) {
    const key = `${gone} ${left.get(node)}`;
    const place = { along: gone - left.get(node), detour: gone + left.get(node) - direct };
    if (!groups.has(key)) groups.set(key, { ...place, nodes: [], shares: new Map() });
    groups.get(key).nodes.push(node);
    groupOf.set(node, groups.get(key));
  }
  const { width, height } = drawing.viewBox.baseVal;
  const most = (key) => Math.max(1, ...[...groups.values()].map((group) => Math.abs(group[key])));
  const [widest, highest] = [most("along"), most("detour")];
  for (const group of groups.values()) {
    group.x = width / 2 + ((width / 2 - 70) * group.along) / widest;
    group.y = height - 36 - ((height - 72) * group.detour) / highest;
    group.r = 7 + 2 * Math.log(group.nodes.length);
    group.name = group.nodes.length > 1 ? `${group.nodes.length} nodes` : names[group.nodes[0]];
  }
  for (const { from, to, share } of hops) {
    const { shares } = groupOf.get(from);
    shares.set(groupOf.get(to), (shares.get(groupOf.get(to)) ?? 0) + share);
  }
  for (const from of groups.values()) {
    for (const [to, share] of from.shares) drawArrow(from, to, share, share >= 0.05 && groups.size <= 30);
  }
  for (const { x, y, r, name, nodes } of groups.values()) {
    const dot = add(flows, "g", { class: [source, destination].includes(nodes[0]) ? "chosen" : "transit" });
    add(add(dot, "circle", { cx: x, cy: y, r }), "title", {}, nodes.slice(0, 20).map((node) => names[node]).join(", "));
    if (groups.size <= 60) add(dot, "text", { x, y: y + r + 14 }, name);
  }
}

function list(hops, source, destination) {
  const mean = hops.reduce((sum, hop) => sum + hop.share, 0).toFixed(2);
  const details = add(summary, "details");
  const grouping = isGrouped ? " Dots join nodes by their hops from both ends; detours are higher." : "";
  add(details, "summary", {}, `${names[source]} → ${names[destination]}: ${mean} hops on average, over ${hops.length} directed links.${grouping}`);
  const table = add(add(details, "div", { class: "scroll" }), "table");
  for (const { from, to, share } of [...hops].sort((a, b) => b.share - a.share).slice(0, MOST_ROWS)) {
    const row = add(table, "tr");
    add(row, "td", {}, `${names[from]} → ${names[to]}`);
    add(row, "td", {}, percent(share));
  }
  if (hops.length > MOST_ROWS) add(details, "p", { class: "note" }, `These are the ${MOST_ROWS} largest shares.`);
}

function show(from, to) {
  [form.from.value, form.to.value] = [from, to];
  const [source, destination] = [from, to].map((name) => endpointNamed.get(name));
  const isPair = source !== undefined && destination !== undefined && source !== destination;
  const hops = isPair ? hopsOf(source, destination) : null;
  flows.replaceChildren();
  summary.replaceChildren();
  drawing.classList.toggle("tracing", hops !== null);
  for (const dot of dots) dot.classList.toggle("chosen", [source, destination].includes(Number(dot.dataset.node)));
  if (hops) {
    (isGrouped ? drawInGroups : drawOnFabric)(hops, source, destination);
    list(hops, source, destination);
  } else if (from && to) {
    summary.textContent = isPair ? "The page does not hold this commodity." : "Name two different endpoints.";
  }
}

drawing.addEventListener("click", (event) => {
  const name = names[event.target.closest("#dots .endpoint")?.dataset.node];
  if (name === undefined) show("", "");
  else if (isGrouped) show(names[drawing.dataset.root], name);
  else if (form.from.value && !form.to.value) show(form.from.value, name);
  else show(name, "");
});
form.addEventListener("input", () => show(form.from.value, form.to.value));
form.addEventListener("reset", () => show("", ""));
form.addEventListener("submit", (event) => event.preventDefault());
for (const value of endpointNamed.keys()) add(form.from.list, "option", { value });
form.hidden = false;

const linked = new URLSearchParams(location.hash.slice(1));
show(linked.get("from") ?? "", linked.get("to") ?? "");
