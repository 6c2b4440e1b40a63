// Where a feeder is in trouble: in words, and on charts with its ratings.
import { computed } from "vue";
import { TimeChart, lineOf } from "./charts.js";
import { period } from "./common.js";

export const Troubles = {
  props: ["troubles"],
  emits: ["go"],
  setup: () => ({ period }),
  template: `
    <ul v-if="troubles.length" class="troubles w12" aria-label="Trouble on the feeder"><li v-for="each in troubles" :key="each.series">
      <q-icon name="warning"/><b>{{ each.text }}</b>
      <button v-if="each.at != null" @click="$emit('go', each)">Worst on {{ period(each.at) }}</button></li></ul>`,
};

export const LoadingChart = {
  components: { TimeChart },
  props: ["series"],
  setup(props) {
    const lines = computed(() =>
      [lineOf(props.series, "Most loaded transformer", "loading", 0), lineOf(props.series, "Most loaded line", "line_loading", 2, { dash: "dashed" })]
        .filter(({ values }) => values.some((share) => share != null))
        .map((line) => ({ ...line, values: line.values.map((share) => share && 100 * share) })),
    );
    return { lines, limits: [{ value: 100, label: "Rating" }] };
  },
  template: `<TimeChart title="Loading" unit="%" :lines="lines" :limits="limits"/>`,
};

export const VoltageChart = {
  components: { TimeChart },
  props: ["series", "range"],
  setup: (props) => ({
    lines: computed(() => [lineOf(props.series, "Highest", "max_voltage_pu", 4), lineOf(props.series, "Lowest", "min_voltage_pu", 0, { dash: "dashed" })]),
    limits: computed(() => (props.range ?? []).map((value) => ({ value, label: `Limit, ${value} pu` }))),
  }),
  template: `<TimeChart title="Voltage" unit="pu" :lines="lines" :limits="limits"/>`,
};

/** The numbers of the sites whose voltage is out of range. One that is cut off has none. */
export function sitesOutside(range, lowest = [], highest = lowest) {
  return range ? lowest.flatMap((low, n) => (low && (low < range[0] || highest[n] > range[1]) ? [n] : [])) : [];
}
