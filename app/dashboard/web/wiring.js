// What may be connected to what. The answers come from the declarations, through the server.
import { draft, entriesOf, entryAt, formAt, valueAt } from "./draft.js";

export const listed = (value) => (value == null ? [] : [value].flat().map(String));

/** For a setting that names other devices of its site: the `words` that it takes besides, and how many names. */
export function connectionOf(schema) {
  const own = schema.anyOf?.find((option) => option.type !== "null") ?? schema;
  const item = own.items ?? own;
  return item["x-kinds"] && { words: item["x-words"], most: own.items ? own.maxItems : 0 };
}

export const pinsOf = (form) =>
  entriesOf(form?.properties).flatMap(([key, schema]) => (connectionOf(schema) ? [{ key, ...connectionOf(schema) }] : []));

export function devicesOf(site) {
  const section = ["sites", site, "devices"];
  return entriesOf(valueAt(section)).map(([name]) => ({ name, form: formAt([...section, name]) }));
}

/** For the connection at a place: the names that its `pin` and each of its `slots` may take. */
export const offersAt = (place) => entryAt(place.slice(0, -1))?.offers[place.at(-1)] ?? { pin: [], slots: [] };

/** The table of legal energy links between sites. */
export const legalFlows = () => draft.form.properties.flows?.items["x-legal"];

function rolesOf(end) {
  const { kinds, sources } = legalFlows();
  if (sources.includes(end)) return [end];
  const [site, device] = end.split("/");
  const chosen = devicesOf(site).filter(({ name, form }) => form && [undefined, name].includes(device));
  return chosen.flatMap(({ form }) => kinds[form.lineage.find((kind) => Object.hasOwn(kinds, kind))] ?? []);
}

export function carriersBetween(source, target) {
  const [from, to] = [rolesOf(source), rolesOf(target)];
  const legal = legalFlows().links.filter((link) => link.from.some((role) => from.includes(role)) && link.to.some((role) => to.includes(role)));
  return [...new Set(legal.map((link) => link.carrier))];
}

/** Those that every pair of a link's ends allows. */
export function carriersOf(flow) {
  const pairs = listed(flow?.from).flatMap((from) => listed(flow?.to).map((to) => carriersBetween(from, to)));
  return pairs[0]?.filter((carrier) => pairs.every((legal) => legal.includes(carrier)));
}

/** The place of a link that already does this. */
export function flowBetween(from, to, carrier) {
  const does = (flow) => listed(flow?.from).includes(from) && listed(flow?.to).includes(to) && (flow.carrier ?? carriersOf(flow)[0]) === carrier;
  const index = [valueAt(["flows"])].flat().findIndex(does);
  return index < 0 ? null : ["flows", index];
}

/** A list with room gets one more name. A full one loses its oldest. */
export function connect(place, pin, name) {
  const names = [...listed(valueAt([...place, pin.key])).filter((each) => each !== name), name];
  return { do: "set", place: [...place, pin.key], value: pin.most ? names.slice(-pin.most) : name };
}
