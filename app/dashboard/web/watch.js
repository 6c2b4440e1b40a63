// The run: its clock, map, charts and messages.
import { computed, onMounted, onUnmounted, ref, shallowRef, watch } from "vue";
import { PALETTE, Shares, TimeChart, powerLines } from "./charts.js";
import { amount, attempt, call, clock, day, percent, usePolling } from "./common.js";
import { Freshness } from "./device-card.js";
import { Home } from "./home.js";
import { Messages } from "./messages.js";
import { Operator } from "./operator.js";
import { Strangers } from "./strangers.js";
import { StreetMap } from "./street-map.js";

const NO_STEPS = { last: 0, times: [], series: {} };

function useRun() {
  const [about, news, steps, map] = [shallowRef(), shallowRef(), shallowRef(NO_STEPS), shallowRef()];
  const [picked, reach] = [ref(null), ref(2)]; // the step on the time slider, and the end of the load scale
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
    const loads = (answer?.map?.load ?? []).map(Math.abs).sort((a, b) => a - b);
    reach.value = Math.max(reach.value, Math.ceil(loads[Math.floor(0.9 * loads.length)] ?? 0));
    [news.value, map.value] = [answer, answer?.map];
  }, 300);
  watch(picked, refresh);
  const first = computed(() => steps.value.last - steps.value.times.length + 1);
  const index = computed({
    get: () => (picked.value == null ? null : Math.max(0, picked.value - first.value)),
    set: (n) => (picked.value = n == null ? null : first.value + n),
  });
  return { about, news, steps, map, reach, index, refresh };
}

export const WatchPage = {
  components: { Freshness, Home, Messages, Operator, Shares, Strangers, StreetMap, TimeChart },
  props: ["site"],
  emits: ["browse"],
  setup() {
    const { about, news, steps, map, reach, index, refresh } = useRun();
    const [colouring, host] = [ref("load"), ref()]; // the site that a heard device would join
    const pace = (what, speed = 1) => attempt(() => call("pace", { do: what, speed })).then(refresh);
    const toggle = () => pace(news.value.paused ? "play" : "pause");
    function shortcut(event) {
      if (event.target.closest("input, select, textarea, dialog") || event.ctrlKey || event.metaKey || event.altKey) return;
      if (!news.value?.running) return;
      if (event.key === "p") toggle();
      if (event.key === "s") pace("step");
    }
    onMounted(() => addEventListener("keydown", shortcut));
    onUnmounted(() => removeEventListener("keydown", shortcut));

    const value = (name) => steps.value.series[name]?.at(index.value ?? -1);
    const tiles = computed(() => [
      ["Net load", amount(value("net_kw"), "kW")],
      ["Peak so far", amount(steps.value.series.net_kw?.reduce((a, b) => Math.max(a, b)), "kW")],
      ["Import price", amount(value("import_price"), "per kWh")],
      ["Outdoors", amount(value("temperature_c"), "°C")],
      ...(about.value.map.feeder
        ? [
            ["Transformer", percent(value("loading")), value("loading") > 1],
            ["Voltage, pu", value("min_voltage_pu") ? `${value("min_voltage_pu").toFixed(2)} to ${value("max_voltage_pu").toFixed(2)}` : "–"],
          ]
        : []),
    ]);
    const byVoltage = computed(() => colouring.value === "voltage" && about.value.map.feeder);
    const scale = computed(() => {
      if (!byVoltage.value) return { middle: 0, reach: reach.value, unit: "kW", low: "export", high: "import" };
      const { min_voltage_pu: lowest = [0.99], max_voltage_pu: highest = [1.01] } = steps.value.series;
      const [low, high] = [Math.floor(100 * Math.min(...lowest) - 0.01) / 100, Math.ceil(100 * Math.max(...highest)) / 100];
      return { middle: (low + high) / 2, reach: (high - low) / 2, unit: "pu" };
    });
    const span = computed(() => {
      const { start, end, step_ms: step } = about.value;
      const from = steps.value.times[0] ?? start;
      return [from, Math.min(end ?? Infinity, Math.max(steps.value.times.at(-1) ?? 0, from + 48 * step))];
    });
    const power = computed(() => powerLines(about.value.legend, steps.value.series));
    const conditions = computed(() => {
      const line = (name, key, colour, more) => ({ name, values: steps.value.series[key] ?? [], colour: PALETTE[colour], ...more });
      if (!about.value.map.feeder) {
        const lines = [line("Outdoors", "temperature_c", 1), line("Import price", "import_price", 0, { right: true, dash: "dashed" })];
        return { title: "Weather and price", unit: "°C", rightUnit: "per kWh", lines };
      }
      const loading = line("Transformer loading", "loading", 2, { right: true, dash: "dotted" });
      loading.values = loading.values.map((share) => share && 100 * share);
      const lines = [line("Highest voltage", "max_voltage_pu", 1), line("Lowest voltage", "min_voltage_pu", 0, { dash: "dashed" }), loading];
      return { title: "Feeder", unit: "pu", rightUnit: "%", lines };
    });
    const real = computed(() =>
      Object.entries(news.value.real).map(([address, state]) => {
        const site = address.split("/")[0];
        return { ...state, address, site, n: about.value.names.indexOf(site) };
      }),
    );
    const open = (name) => (location.hash = `#/watch/${encodeURIComponent(name)}`);
    const find = ({ target }) => about.value.names.includes(target.value) && open(target.value);
    const speeds = computed(() => [...new Set([...about.value.speeds, news.value.speed])].filter(Number).sort((a, b) => a - b));
    return {
      about, news, steps, map, index, colouring, host, byVoltage, pace, toggle, tiles, scale, span, power, conditions, real,
      open, find, speeds, clock, day, amount,
    };
  },
  template: `
    <div v-if="news === null" class="welcome"><h1>Watch a neighbourhood</h1>
      <p>Choose a scenario to see it live, or build your own.</p>
      <p><button class="primary" @click="$emit('browse')">Open a scenario</button> <a class="button" href="#/edit">Build one</a></p></div>
    <template v-else-if="news">
      <div class="bar transport">
        <button class="primary play" aria-keyshortcuts="p" :disabled="!news.running" @click="toggle">
          <q-icon :name="news.paused || !news.running ? 'play_arrow' : 'pause'"/>{{ news.paused || !news.running ? "Play" : "Pause" }}</button>
        <button aria-keyshortcuts="s" :disabled="!news.running" @click="pace('step')"><q-icon name="skip_next"/>Step</button>
        <select aria-label="Speed" :value="news.speed" @change="pace('speed', $event.target.value)">
          <option v-for="speed in speeds" :value="speed">{{ amount(speed) }}×</option><option value="max">Max</option></select>
        <button v-if="about.own" class="icon" aria-label="Start again" title="Start again" @click="pace('restart')"><q-icon name="replay"/></button>
        <p class="clock" role="timer"><b>{{ clock(news.now, about.step_ms < 60000 || news.speed < 60) }}</b> {{ day(news.now) }}</p>
        <button v-if="index != null && !site" class="danger" @click="index = null">
          <q-icon name="history"/>Showing {{ day(steps.times[index]) }} {{ clock(steps.times[index]) }}</button>
        <span v-if="!news.running" class="badge">Ended</span>
        <span v-else-if="!news.paused && news.lag_s > 1" class="badge bad">{{ amount(news.lag_s) }} s behind</span>
        <div class="about"><h1>{{ about.name }}</h1><p>{{ about.description }}</p></div>
        <progress v-if="about.end" aria-label="Progress" :value="news.now - about.start" :max="about.end - about.start"></progress>
      </div>
      <p v-if="news.failure" class="fault" role="alert">The run stopped: {{ news.failure }}</p>
      <Home v-if="site" :key="about.id + site" :name="site" :legend="about.legend"/>
      <div v-else class="board" :key="about.id">
        <dl class="tiles w12"><div v-for="[label, text, bad] in tiles" class="card" :class="{ bad }">
          <dt>{{ label }}</dt><dd>{{ text }}<q-icon v-if="bad" name="warning"/></dd></div></dl>
        <section class="card w5 tall" aria-label="Map">
          <header><h2>{{ about.names.length.toLocaleString("en") }} site{{ about.names.length > 1 ? "s" : "" }}</h2>
            <span v-if="about.map.feeder" class="segments">
              <button :aria-pressed="!byVoltage" @click="colouring = 'load'">Load</button>
              <button :aria-pressed="byVoltage" @click="colouring = 'voltage'">Voltage</button></span>
            <span class="tools"><input list="sites" size="14" aria-label="Open a site" placeholder="Open a site…" @change="find"></span>
            <datalist id="sites" v-memo="[about]"><option v-for="name in about.names.slice(0, 2000)" :value="name"/></datalist>
          </header>
          <StreetMap :layout="about.map" :names="about.names" :values="byVoltage ? map?.voltage : map?.load" :scale="scale"
            :off="map?.off" :loadings="map?.lines" :real="real" @open="open"/>
          <ul v-if="real.length" class="real-list" aria-label="Real devices"><li v-for="each in real">
            <a :href="'#/watch/' + encodeURIComponent(each.site)">{{ each.address }}</a><Freshness :real="each"/></li></ul>
        </section>
        <TimeChart class="w7" title="Power" unit="kW" :times="steps.times" :lines="power" :span="span" :mark="steps.times[index]"/>
        <Shares class="w3" :live="true" :legend="about.legend" :times="steps.times" :series="steps.series" v-model:index="index"/>
        <TimeChart class="w4 low" v-bind="conditions" :times="steps.times" :span="span" :mark="steps.times[index]"/>
        <Operator class="w5" :groups="about.groups"><a href="#/watch/community">Prices, and the community's controllers</a></Operator>
        <Messages class="w7"/>
        <Strangers v-if="!about.own && news.running" :site="host ?? about.names[0]" @update:site="host = $event"/>
      </div>
    </template>`,
};
