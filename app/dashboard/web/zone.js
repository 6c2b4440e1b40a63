// The clock of the run that is shown. Times travel in UTC, and are shown in the scenario's zone wherever the browser is.
import { onUnmounted, shallowRef, watchEffect } from "vue";

const UTC = { offsets: [[0, 0]], step: 0, end: null };
export const runClock = shallowRef(UTC);

/** While its component is shown, `read` gives the clock. */
export function useRunClock(read) {
  let own;
  watchEffect(() => (runClock.value = own = read() ?? UTC), { flush: "sync" });
  onUnmounted(() => runClock.value === own && (runClock.value = UTC));
}

export function offsetAt(ms) {
  const { offsets } = runClock.value;
  return (offsets.findLast(([from]) => from <= ms) ?? offsets[0])[1];
}

/** A date whose UTC fields are the local ones. */
export const local = (ms) => new Date(ms + offsetAt(ms));

/** As in +01:00. */
export function offsetText(ms) {
  const offset = offsetAt(ms);
  return `${offset < 0 ? "-" : "+"}${new Date(Math.abs(offset)).toISOString().slice(11, 16)}`;
}

/** Whether the clock shows this time twice, because it is put back. */
export function isRepeated(ms) {
  const { offsets } = runClock.value;
  return offsets.some(([from, offset], n) => n > 0 && ms >= from - (offsets[n - 1][1] - offset) && ms < from + (offsets[n - 1][1] - offset));
}

/** Of the step that starts then, or of so many. The run's last step may be short. */
export const endOf = (ms, steps = 1) => Math.min(ms + steps * runClock.value.step, runClock.value.end ?? Infinity);
