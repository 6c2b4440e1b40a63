// The draft as boxes and links: the neighbourhood, or one site. And the changes that can be made to it there.
import { GRID_ICON, notify, words } from "./common.js";
import { draft, entriesOf, faultsAt, formAt, freeName, idOf, isMapping, valueAt } from "./draft.js";
import { carriersBetween, devicesOf, legalFlows, listed, offersAt, pinsOf } from "./wiring.js";

export const WIDTH = 200;
const [HEAD, ROW, GAP, MOST_ROWS] = [54, 26, 34, 9];
const SECTIONS = ["devices", "controllers"];

const heightOf = (node) => HEAD + ROW * (node.rows.length + node.pins.length) + (node.rows.length + node.pins.length ? 8 : 0);
const box = (node) => ({ id: idOf(node.place), rows: [], pins: [], ...node, wrong: faultsAt(node.place, true).length });
const agentsIn = (section) => entriesOf(valueAt(section)).map(([name, entry]) => ({ name, entry, place: [...section, name], form: formAt([...section, name]) }));
const iconFor = (form) => form?.icon ?? "help";
const shareOf = (entry) => (typeof entry?.share === "number" ? `${Math.round(100 * entry.share)} %` : "");

function agentBox({ name, entry, place, form }) {
  const numbers = entriesOf(entry).filter(([key, value]) => typeof value === "number" && form?.properties[key]?.unit);
  const facts = [form?.kind !== name && (form?.label ?? "Unknown kind"), shareOf(entry), ...numbers.map(([key, value]) => `${value} ${form.properties[key].unit}`)];
  const subtitle = facts.filter(Boolean).slice(0, 3).join(", ");
  const pins = pinsOf(form).map((pin) => ({ ...pin, label: words(pin.key), note: listed(entry?.[pin.key]).join(", ") }));
  return box({ place, title: name, subtitle, icon: iconFor(form), colour: form?.colour, pins });
}

/** Columns from left to right. Each is set halfway down the longest. */
function arranged(columns, across) {
  const heights = columns.map((column) => column.reduce((sum, node) => sum + heightOf(node) + GAP, 0));
  return columns.flatMap((column, n) => {
    let y = 28 + (Math.max(...heights) - heights[n]) / 2;
    return column.map((node) => ({ ...node, x: 28 + n * (WIDTH + across), height: heightOf(node), y: (y += heightOf(node) + GAP) - heightOf(node) - GAP }));
  });
}

export function neighbourhood() {
  const sites = entriesOf(valueAt(["sites"])).map(([name, site]) => {
    const agents = SECTIONS.flatMap((section) => agentsIn(["sites", name, section]));
    const rows = agents.map(({ name, entry, place, form }) => ({ name, place, icon: iconFor(form), note: shareOf(entry), wrong: faultsAt(place, true).length }));
    if (rows.length > MOST_ROWS) rows.splice(MOST_ROWS - 1, Infinity, { name: `${rows.length - MOST_ROWS + 1} more`, icon: "more_horiz" });
    const isGroup = site?.count || site?.table || site?.members;
    const subtitle = site?.count ? `${site.count} sites` : isGroup ? "Named sites" : "One site";
    const pins = legalFlows() ? [{ key: "flow", label: "energy link" }] : [];
    return box({ place: ["sites", name], end: name, title: name, subtitle, icon: isGroup ? "holiday_village" : "home", colour: "#0072B2", rows, pins, opens: name });
  });
  const flows = Array.isArray(valueAt(["flows"])) ? valueAt(["flows"]) : [];
  const named = flows.flatMap((flow) => listed(flow?.from));
  const sources = (legalFlows()?.sources ?? ["grid"]).filter((name) => name === "grid" || named.includes(name)).map((name) =>
    box({
      place: ["source", name], end: name, title: name, icon: name === "grid" ? GRID_ICON : "local_gas_station",
      subtitle: name !== "grid" ? "Fuel" : valueAt(["feeder"]) ? "Through a feeder" : "Tariff and weather",
      pins: legalFlows() ? [{ key: "flow", label: "energy link" }] : [],
    }),
  );
  const idOfEnd = (end) => [...sites, ...sources].find((node) => node.end === end.split("/")[0])?.id;
  const [links, junctions] = [[], []];
  flows.forEach((flow, n) => {
    const [place, from, to] = [["flows", n], listed(flow?.from), listed(flow?.to)];
    const label = words(flow?.carrier ?? (from[0] && to[0] && carriersBetween(from[0], to[0])[0]) ?? "flow");
    const link = { place, label, wrong: faultsAt(place, true).length };
    if (from.length === 1 && to.length === 1 && idOfEnd(from[0]) !== idOfEnd(to[0])) {
      return links.push({ ...link, from: idOfEnd(from[0]), to: idOfEnd(to[0]) });
    }
    // Many ends meet in one box, which spares a line for every pair.
    const junction = box({ place, title: label, subtitle: `from ${from.join(", ")}`, icon: "hub", colour: "#009E73" });
    junctions.push(junction);
    links.push(...from.map((end) => ({ from: idOfEnd(end), to: junction.id })), ...to.map((end) => ({ from: junction.id, to: idOfEnd(end) })));
  });
  // Every site is on the grid, whatever else it is linked to.
  const unlinked = sites.filter(({ id }) => !links.some((link) => link.from === sources[0].id && link.to === id));
  links.unshift(...unlinked.map((site) => ({ from: sources[0].id, to: site.id, implied: true })));
  const sides = [0, 1].map((side) => sites.filter((_, n) => n % 2 === side));
  const middle = [...sources, ...junctions, ...agentsIn(["controllers"]).map(agentBox)];
  return { nodes: arranged([sides[0], middle, sides[1]].filter((column) => column.length), 84), links };
}

export function siteDiagram(site) {
  const section = ["sites", site, "devices"];
  const idOfName = (name) => idOf([...section, name]);
  const devices = agentsIn(section).filter(({ name }) => name !== "meter").map(agentBox);
  const meter = box({ place: [...section, "meter"], title: "meter", subtitle: "To the grid", icon: draft.form.meter.icon });
  const links = [];
  const terminals = new Map();
  const controllers = agentsIn(["sites", site, "controllers"]).map(agentBox);
  for (const node of [...devices, ...controllers]) {
    for (const pin of node.pins) {
      const names = valueAt([...node.place, pin.key]);
      for (const word of pin.words) terminals.set(word, box({ place: ["word", word], title: word, icon: "adjust" }));
      listed(names).forEach((name, n) => {
        const to = pin.words.includes(name) ? idOf(["word", name]) : idOfName(name);
        links.push({ from: node.id, to, label: pin.label, place: [...node.place, pin.key, ...(Array.isArray(names) ? [n] : [])] });
      });
    }
  }
  // What others are connected to goes down the middle, and they stand beside it.
  const hubs = devices.filter(({ id }) => links.some((link) => link.to === id));
  const rank = ({ id }) => hubs.findIndex((hub) => hub.id === links.find((link) => link.from === id)?.to);
  const others = devices.filter((node) => !hubs.includes(node)).sort((a, b) => rank(a) - rank(b));
  const loose = others.filter(({ id }) => !links.some((link) => link.from === id));
  links.push(...loose.map(({ id }) => ({ from: meter.id, to: id, implied: true })));
  const above = controllers.splice(0, Math.floor(controllers.length / 2));
  const [left, right] = [0, 1].map((side) => others.filter((_, n) => n % 2 === side));
  const columns = [left, [...above, meter, ...hubs, ...terminals.values(), ...controllers], right];
  return { nodes: arranged(columns.filter((column) => column.length), 84), links };
}

/** The ids of the boxes that a pin may be joined to. */
export function targetsOf(nodes, node, pin) {
  if (node.end != null) return nodes.filter((other) => other.end != null && carriersBetween(node.end, other.end).length).map(({ id }) => id);
  const names = offersAt([...node.place, pin.key]).pin;
  return nodes.filter((other) => names.includes(other.title) && other.place[2] !== "controllers").map(({ id }) => id);
}

/** The changes that add a kind, with those that it needs, and its place. A site is made for it if need be. */
export function adding(kind, site) {
  const forAll = kind.place === "community" || (kind.section === "controllers" && !kind.place && site == null);
  site ??= freeName(["sites"], "site");
  const section = forAll ? ["controllers"] : ["sites", site, kind.section];
  const has = (wanted) => !forAll && devicesOf(site).some(({ form }) => form && [...form.lineage, ...form.roles].includes(wanted));
  if (kind.single && has(kind.single)) return notify(`${site} can have only one ${words(kind.single)}.`, true);
  const name = freeName(section, kind.kind);
  const needed = Object.entries(kind.needs).filter(([need]) => !forAll && !has(need)).map(([, each]) => ({ do: "set", place: ["sites", site, "devices", each], value: {} }));
  const place = [...section, name];
  return { place, edits: [...needed, { do: "set", place, value: name === kind.kind ? {} : { kind: kind.kind } }] };
}

/** A copy beside the original, or of a device in another site. */
export function copying(place, value, site) {
  const isSite = place.length === 2 && place[0] === "sites";
  const section = place.length === 4 && site != null ? ["sites", site, place[2]] : place.slice(0, -1);
  const name = freeName(section, place.at(-1));
  return { do: "set", place: [...section, name], value: isSite || name === place.at(-1) ? value : { kind: place.at(-1), ...value } };
}

/** Positions, bends and annotations, by level. A person may have changed the comment that holds them. */
export function drawingOf(level) {
  const { at, bends, shapes } = draft.view.canvas?.[level] ?? {};
  return { at: isMapping(at) ? at : {}, bends: isMapping(bends) ? bends : {}, shapes: Array.isArray(shapes) ? shapes.filter(isMapping) : [] };
}

export function drawn(level, drawing) {
  const parts = Object.entries(drawing).filter(([, part]) => Object.keys(part).length);
  const levels = Object.entries({ ...draft.view.canvas, [level]: Object.fromEntries(parts) });
  return { do: "draw", value: Object.fromEntries(levels.filter(([, each]) => entriesOf(each).length)) };
}
