// A result's recorded sensors, and its watches.
import { computed, ref, shallowRef, watch } from "vue";
import { INK } from "./chart-options.js";
import { TimeChart } from "./charts.js";
import { attempt, call } from "./common.js";

export const siteOf = (series) => series.split("/")[0];
const sensorOf = (series) => series.split("/").at(-1);

export const Watches = {
  components: { TimeChart },
  props: ["name", "watches"],
  setup({ name, watches }) {
    const [chosen, chart] = [ref(watches[0]), shallowRef({ times: [], lines: [] })];
    async function read() {
      const column = chosen.value;
      const { times, series } = await call("watched", { name, watch: column });
      if (column === chosen.value) chart.value = { times, lines: [{ name: column, column, values: series.value }] };
    }
    watch(chosen, () => attempt(read), { immediate: true });
    return { chosen, chart };
  },
  template: `
    <TimeChart class="w12" title="Watches" unit="" v-bind="chart" :instants="true" :source="{ results: name, table: 'watches' }" empty=" ">
      <select v-model="chosen" aria-label="Watch"><option v-for="each in watches">{{ each }}</option></select></TimeChart>`,
};

/** Each device has its own words for a sensor such as `mode`, and they share one axis. */
function chartOf({ times, joined, series, units, words }, legend) {
  const columns = Object.keys(series);
  const all = [...new Set(Object.values(words).flat())];
  const lines = columns.map((column) => {
    const device = column.split("/")[1];
    const colour = device === "meter" ? INK : legend.find(({ kind }) => kind === device)?.colour;
    const values = words[column]?.length ? series[column].map((n) => (n == null ? null : all.indexOf(words[column][n]))) : series[column];
    return { name: device, column, colour, values, stacked: sensorOf(column) === "power_kw" && !!colour && device !== "meter" };
  });
  const unit = [...new Set(Object.values(units))].filter(Boolean).join(", ");
  return { times, joined, unit, words: all.length ? all : undefined, lines: lines.filter(({ stacked, values }) => !stacked || values.some(Boolean)) };
}

export const Recorded = {
  components: { TimeChart },
  props: ["name", "view", "site"],
  emits: ["update:site"],
  setup(props) {
    const [sensor, chart] = [ref("power_kw"), shallowRef({ times: [], lines: [] })];
    const ofSite = computed(() => props.view.recorded.filter((series) => siteOf(series) === props.site));
    const sensors = computed(() => [...new Set(ofSite.value.map(sensorOf))]);
    let asked;
    async function read() {
      if (!sensors.value.includes(sensor.value)) sensor.value = sensors.value[0];
      const series = (asked = ofSite.value.filter((each) => sensorOf(each) === sensor.value));
      const answer = await call("recorded", { name: props.name, series });
      if (series === asked) chart.value = chartOf(answer, props.view.legend);
    }
    watch([() => props.site, sensor], () => attempt(read), { immediate: true });
    return { sensor, sensors, chart, sites: [...new Set(props.view.recorded.map(siteOf))] };
  },
  template: `
    <TimeChart title="Recorded" v-bind="chart" :source="{ results: name, table: 'recorded' }" empty=" ">
      <select :value="site" aria-label="Recorded site" @change="$emit('update:site', $event.target.value)"><option v-for="each in sites">{{ each }}</option></select>
      <select v-model="sensor" aria-label="Sensor"><option v-for="each in sensors">{{ each }}</option></select></TimeChart>`,
};
