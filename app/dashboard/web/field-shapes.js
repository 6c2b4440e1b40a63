// What a field's JSON Schema allows, and how its value is written. Only the server reads what is typed.
import { isMapping } from "./draft.js";

export const optionsOf = (schema) => (schema.anyOf ?? schema.oneOf)?.flatMap(optionsOf).filter(({ type }) => type !== "null") ?? [schema];
export const typesOf = (schema) => optionsOf(schema).flatMap((each) => each.type ?? []);
export const controlOf = (option) => (option.type === "object" ? "object" : option.type === "array" && option.items?.properties ? "array" : "value");
export const controlFor = (value) => (Array.isArray(value) && value.some(isMapping) ? "array" : isMapping(value) ? "object" : "value");
export const hintOf = (schema) => schema.description?.split("\n")[0].replaceAll("`", "");

const MAIN_KEYS = { file: "a file", place: "a place", parts: "parts" };

function labelOf(option) {
  const main = Object.keys(MAIN_KEYS).find((key) => option.properties?.[key]);
  return MAIN_KEYS[main] ?? { value: "a value", array: "a list", object: "keys" }[controlOf(option)];
}

/** The ways in which a key may be given, by their labels. */
export const shapesOf = (schema) => new Map(optionsOf(schema).map((option) => [labelOf(option), option]));

/** The label of the shape that knows the most of the value's keys. Between equals, the one that is `wanted`. */
export function shapeFor(shapes, value, wanted) {
  const fits = (option) => controlOf(option) === (Array.isArray(value) && !value.length ? "array" : controlFor(value));
  const known = (option) => (isMapping(value) ? Object.keys(value).filter((key) => option.properties?.[key]).length : 0);
  const score = ([label, option]) => (fits(option) ? 1 + known(option) + (label === wanted ? 0.5 : 0) : 0);
  return [...shapes].sort((a, b) => score(b) - score(a))[0][0];
}

/** The value in another shape, with as much of it as that can hold. */
export function reshaped(value, option) {
  const isPlain = ["string", "number"].includes(typeof value);
  if (controlOf(option) === "array") return [isPlain && option.items.properties.price ? { price: value } : {}];
  if (controlOf(option) === "value") return typesOf(option).includes("number") ? (value?.at?.(-1)?.price ?? 0) : (value?.file ?? value?.extends ?? value?.value ?? "");
  const key = typeof value === "string" && value && ["file", "extends", "value"].find((each) => option.properties?.[each]);
  return key ? { [key]: value } : {};
}

const hasSigns = (item) => typeof item === "string" && /[,;\t\n]|^[\s[{'"]|^$/.test(item);

/** Text that the server reads back as the same value. */
export function asText(value, schema = {}) {
  if (value === undefined) return "";
  if (typeof value === "string") return value && hasSigns(value) && typesOf(schema).includes("array") ? JSON.stringify(value) : value;
  const isFlat = Array.isArray(value) && value.length && !value.some((item) => item instanceof Object || hasSigns(item));
  return isFlat && typesOf(schema).includes("array") ? value.join("; ") : JSON.stringify(value);
}
