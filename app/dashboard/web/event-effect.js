// What the latest event did, against the same run without it.
import { computed, shallowRef } from "vue";
import { INK, PALETTE } from "./chart-options.js";
import { TimeChart } from "./charts.js";
import { amount, call, interval, siteLink, usePolling } from "./common.js";

const MOST_LISTED = 200;
const NEEDS = [["discomfort_kh", "Comfort lost", "K·h"], ["unmet_hot_water_kwh", "Hot water missed", "kWh"], ["missing_ev_kwh", "Missing in cars", "kWh"]];

function tilesOf({ during, after, needs }) {
  const details = (part) => [interval(part.from, part.to), `peak ${amount(part.peak_kw, "kW")}; without it ${amount(part.peak_without_kw, "kW")}`];
  return [
    ["Energy shed", amount(during && -during.more_kwh, "kWh"), during ? details(during) : ["once a step has ended"]],
    ["Rebound", amount(after?.more_kwh, "kWh"), after ? details(after) : ["once the event is over"]],
    ...NEEDS.filter(([name], n) => !n || Math.abs(needs[name]) >= 0.005).map(([name, label, unit]) => [label, amount(needs[name], unit), ["more than without it, over all sites"]]),
  ];
}

export const EventEffect = {
  components: { TimeChart },
  setup() {
    const effect = shallowRef();
    usePolling(async () => {
      const answer = await call("effect");
      if (JSON.stringify(answer) !== JSON.stringify(effect.value)) effect.value = answer;
    }, 700);
    const lines = computed(() => [
      { name: "With the event", values: effect.value.with_kw, colour: INK },
      { name: "Without it", values: effect.value.without_kw, colour: PALETTE[1], dash: "dashed" },
    ]);
    const span = computed(() => {
      const { times, start, end, after } = effect.value;
      return [times[0] ?? start, Math.max(after?.to ?? 0, end + (end - start) / 2)];
    });
    const compared = computed(() => !effect.value.obstacle || effect.value.times.length > 0);
    return { effect, lines, span, compared, tiles: computed(() => tilesOf(effect.value)), interval, siteLink, MOST_LISTED };
  },
  template: `
    <template v-if="effect">
      <section class="card effect" :class="compared ? 'w5' : 'w12'" aria-label="What the event did">
        <header><h2>What the event did</h2><span class="muted">{{ interval(effect.start, effect.end) }}</span>
          <span v-if="!effect.final" class="badge">so far</span></header>
        <p v-if="effect.obstacle" class="fault">No {{ compared ? "further " : "" }}comparison can be made: {{ effect.obstacle }}.</p>
        <dl class="tiles">
          <div v-for="[label, text, details] in compared ? tiles : []"><dt>{{ label }}</dt><dd>{{ text }}</dd>
            <dd v-for="detail in details" class="detail">{{ detail }}</dd></div>
          <div v-if="effect.asked"><dt>Refused</dt><dd>{{ effect.refused.length }} of {{ effect.asked }}</dd><dd class="detail">households that were asked</dd></div>
        </dl>
        <ul v-if="effect.refused.length" class="refusers" aria-label="Who refused">
          <li v-for="{ site, later } in effect.refused.slice(0, MOST_LISTED)"><a :href="siteLink(site)">{{ site }}</a>{{ later ? " (gave up)" : "" }}</li>
          <li v-if="effect.refused.length > MOST_LISTED">and {{ effect.refused.length - MOST_LISTED }} more</li></ul>
      </section>
      <TimeChart v-if="compared" class="w7" title="Load with and without the event" unit="kW" :times="effect.times" :lines="lines"
        :span="span" :shade="[effect.start, effect.end]"/>
    </template>`,
};
