// Who takes the power in one step.
import { computed } from "vue";
import { amount, percent, period } from "./common.js";

/** The slider's `index` is null while it follows the latest. */
export const Shares = {
  props: ["legend", "times", "series", "index", "live", "joined"],
  emits: ["update:index"],
  setup(props) {
    const at = computed(() => Math.max(0, props.index ?? props.times.length - 1));
    const parts = computed(() => {
      const known = props.legend.map((each) => ({ ...each, kw: props.series[`${each.kind}_kw`]?.[at.value] ?? 0 }));
      const total = known.reduce((sum, { kw }) => sum + Math.max(0, kw), 0);
      let before = 0;
      const rows = known.filter(({ kind }) => props.series[`${kind}_kw`]?.some(Boolean)).map((each) => {
        const share = Math.max(0, each.kw) / (total || 1);
        return { ...each, share, before: (before += share) - share };
      });
      return { total, rows };
    });
    const when = computed(() => {
      const time = props.times[at.value];
      return time == null ? "" : period(time, props.joined);
    });
    return { at, parts, when, amount, percent };
  },
  template: `
    <section class="card shares" aria-label="Shares by device">
      <header><h2>Shares by device</h2><span class="muted">{{ when }}</span></header>
      <div class="donut">
        <svg viewBox="-50 -50 100 100" aria-hidden="true">
          <circle r="40" stroke="#eef1f4"/>
          <circle v-for="row in parts.rows" r="40" pathLength="1" transform="rotate(-90)" :stroke="row.colour"
            :stroke-dasharray="Math.max(0, row.share - 0.005) + ' 2'" :stroke-dashoffset="-row.before"/>
          <text y="3">{{ amount(parts.total) }}</text><text y="14" class="unit">kW used</text>
        </svg>
        <table><tr v-for="row in parts.rows">
          <th scope="row"><i :style="{ background: row.colour }"></i>{{ row.label }}</th>
          <td>{{ amount(row.kw, "kW") }}</td><td class="muted">{{ row.kw < 0 ? "gives" : percent(row.share) }}</td>
        </tr></table>
      </div>
      <div class="slider">
        <input type="range" aria-label="Time" :aria-valuetext="when" min="0" :max="times.length - 1" :value="at"
          :disabled="times.length < 2" @input="$emit('update:index', +$event.target.value)">
        <button v-if="live" :disabled="index == null" @click="$emit('update:index', null)">Latest</button>
      </div>
    </section>`,
};
