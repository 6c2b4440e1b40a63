// Follows the run that is being watched.
import { computed, ref, shallowRef, watch } from "vue";
import { call, usePolling } from "./common.js";
import { useRunClock } from "./zone.js";

const NO_STEPS = { last: 0, times: [], series: {} };

export function useRun() {
  const [about, news, steps] = [shallowRef(), shallowRef(), shallowRef(NO_STEPS)];
  const [picked, reach] = [ref(null), ref(2)]; // the start of the step on the time slider, and the end of the load scale
  const refresh = usePolling(async () => {
    const answer = await call("news", { run: about.value?.id ?? "", since: steps.value.last, at: picked.value });
    if (answer?.about) [about.value, steps.value, picked.value, reach.value] = [answer.about, NO_STEPS, null, 2];
    if (answer?.times.length) {
      const follows = answer.last - answer.times.length === steps.value.last;
      const { times, series } = follows ? steps.value : NO_STEPS;
      const joined = (old, added) => [...(old ?? []), ...added].slice(-about.value.kept);
      const columns = Object.entries(answer.series).map(([name, added]) => [name, joined(series[name], added)]);
      steps.value = { last: answer.last, times: joined(times, answer.times), series: Object.fromEntries(columns) };
    }
    const loads = (answer?.map.load ?? []).map(Math.abs).sort((a, b) => a - b);
    reach.value = Math.max(reach.value, Math.ceil(loads[Math.floor(0.9 * loads.length)] ?? 0));
    news.value = answer;
  }, 300);
  watch(picked, refresh);
  // A run that is stopped ends with a short step.
  const stoppedAt = computed(() => (news.value?.running === false ? news.value.reached : null));
  useRunClock(() => about.value && { ...about.value.clock, end: stoppedAt.value ?? about.value.clock.end });
  const index = computed({
    get: () => (picked.value == null ? null : Math.max(0, steps.value.times.findLastIndex((time) => time <= picked.value))),
    set: (n) => (picked.value = n == null ? null : steps.value.times[n]),
  });
  return { about, news, steps, reach, picked, index, refresh };
}
