// What every page shares: calls to the server, polling, and numbers and times in words.
import { onMounted, onUnmounted } from "vue";
import { endOf, isRepeated, local, offsetAt, offsetText } from "./zone.js";

export const call = (name, body = {}) => post(`api/${name}`, "application/json", JSON.stringify(body));

export async function post(url, type, body) {
  const response = await fetch(url, { method: "POST", headers: { "content-type": type }, body }).catch(() => {
    throw new Error("The dashboard's server does not answer.");
  });
  if (response.ok) return response.json();
  const answer = await response.json().catch(() => ({}));
  throw new Error(answer.error ?? `The server refused this (${response.status}).`);
}

export function notify(message, failed = false) {
  const look = { classes: failed ? "toast failed" : "toast", icon: failed ? "error" : "check_circle" };
  Quasar.Notify.create({ message, ...look, timeout: failed ? 9000 : 2500 });
}

/** Shows what came of an action. Only what the devices have confirmed looks like a success. */
export function tell({ done, text }) {
  if (done) notify(text);
  else Quasar.Notify.create({ message: text, classes: "toast", icon: "info", timeout: 9000 });
}

/** Does the work, and tells the user if it fails. */
export async function attempt(work) {
  try {
    return await work();
  } catch (error) {
    notify(error.message, true);
  }
}

/** Repeats the work while its component is shown, never two at once. The result asks for a turn now. */
export function usePolling(work, milliseconds) {
  let timer, busy, again, ended;
  async function turn() {
    clearTimeout(timer);
    again = busy;
    if (busy || ended) return;
    busy = true;
    if (!document.hidden) await work().catch(() => {}); // the page says so when the server is gone
    busy = false;
    timer = setTimeout(turn, again ? 0 : milliseconds);
  }
  onMounted(turn);
  onUnmounted(() => (ended = true));
  return turn;
}

export function amount(value, unit = "") {
  if (typeof value === "boolean") return value ? "yes" : "no";
  if (typeof value !== "number") return value == null ? "–" : words(value);
  const size = Math.abs(value);
  const digits = size >= 100 ? 0 : size >= 10 ? 1 : unit === "pu" || unit.includes("per") ? 3 : 2;
  const text = (size < 5e-4 ? 0 : value).toLocaleString("en", { maximumFractionDigits: digits });
  return `${text.replace(/^-0$/, "0").replace("-", "−")} ${unit}`.trim();
}

export const percent = (share) => (share == null ? "–" : `${Math.round(100 * share)} %`);
export const words = (name) => String(name).replaceAll("_", " ");

export const clock = (ms, seconds = false) => local(ms).toISOString().slice(11, seconds ? 19 : 16);
export const day = (ms, year = false) =>
  local(ms).toLocaleDateString("en-GB", { timeZone: "UTC", weekday: "short", day: "numeric", month: "short", ...(year && { year: "numeric" }) }).replace(",", "");
const zoned = (ms, needed, seconds) => `${clock(ms, seconds || local(ms).getUTCSeconds())}${needed ? ` (UTC${offsetText(ms)})` : ""}`;
export const moment = (ms, seconds = false) => `${day(ms)} ${zoned(ms, isRepeated(ms), seconds)}`;

/** As in Mon 13 Jan 07:00–07:15, with offsets where the clocks change. */
export function interval(from, to, year = false) {
  const changes = offsetAt(from) !== offsetAt(to);
  const dash = day(from, true) === day(to - 1, true) ? "–" : ` – ${day(to, year)} `;
  return `${day(from, year)} ${zoned(from, changes)}${dash}${zoned(to, changes || isRepeated(from))}`;
}

/** Of the step that starts then, or of so many. */
export const period = (ms, steps = 1) => interval(ms, endOf(ms, steps));
export const siteLink = (name) => `#/watch/${encodeURIComponent(name)}`;

export function download(name, url) {
  Object.assign(document.createElement("a"), { download: name, href: url }).click();
}

export const GRID_ICON = "cell_tower";

export const Modal = {
  props: ["title"],
  emits: ["close"],
  mounted() {
    this.$el.showModal();
  },
  template: `
    <dialog :aria-label="title" @close="$emit('close')">
      <header><h2>{{ title }}</h2>
        <button class="icon" aria-label="Close" @click="$el.close()"><q-icon name="close"/></button></header>
      <slot/>
    </dialog>`,
};
