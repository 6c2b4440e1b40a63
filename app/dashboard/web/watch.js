// The run: its clock, map, charts and messages.
import { computed, ref } from "vue";
import { TimeChart, lineOf, powerLines } from "./charts.js";
import { amount, notify, percent, period, siteLink, tell } from "./common.js";
import { Freshness } from "./device-card.js";
import { EventEffect } from "./event-effect.js";
import { Home } from "./home.js";
import { Messages } from "./messages.js";
import { Operator } from "./operator.js";
import { useRun } from "./run-news.js";
import { Shares } from "./shares.js";
import { Strangers } from "./strangers.js";
import { StreetMap } from "./street-map.js";
import { Transport } from "./transport.js";
import { LoadingChart, Troubles, VoltageChart, sitesOutside } from "./trouble.js";

export const WatchPage = {
  components: { EventEffect, Freshness, Home, LoadingChart, Messages, Operator, Shares, Strangers, StreetMap, TimeChart, Transport, Troubles, VoltageChart },
  props: ["site"],
  emits: ["browse"],
  setup() {
    const { about, news, steps, reach, picked, index, refresh } = useRun();
    const [colouring, host] = [ref("load"), ref()]; // the site that a heard device would join
    const value = (name) => steps.value.series[name]?.at(index.value ?? -1);
    const outside = computed(() => sitesOutside(about.value.limits, news.value.map.voltage));
    const tiles = computed(() => [
      ["Import price", amount(value("import_price"), "per kWh")],
      ["Outdoors", amount(value("outdoor_temperature_c"), "°C")],
      ...(about.value.map.feeder
        ? [
            ["Transformer", percent(value("loading")), value("loading") > 1],
            ["Voltage, pu", value("min_voltage_pu") ? `${value("min_voltage_pu").toFixed(2)} to ${value("max_voltage_pu").toFixed(2)}` : "–", outside.value.length],
          ]
        : []),
    ]);
    function go({ at, series = "" }) {
      if (at < steps.value.times[0]) return tell({ text: `Only the last ${amount(about.value.kept)} steps can be shown. The saved CSV has them all.` });
      [picked.value, colouring.value] = [at, series.endsWith("_pu") ? "voltage" : "load"];
    }
    const byVoltage = computed(() => colouring.value === "voltage" && about.value.map.feeder);
    const scale = computed(() => {
      if (!byVoltage.value) return { middle: 0, reach: reach.value, unit: "kW", low: "export", high: "import" };
      const { min_voltage_pu: lowest = [0.99], max_voltage_pu: highest = [1.01] } = steps.value.series;
      const [low, high] = [Math.floor(100 * Math.min(...lowest) - 0.01) / 100, Math.ceil(100 * Math.max(...highest)) / 100];
      return { middle: (low + high) / 2, reach: (high - low) / 2, unit: "pu" };
    });
    const overTime = computed(() => {
      const [{ start, end, step }, { times }] = [about.value.clock, steps.value];
      const from = times[0] ?? start;
      return { times, source: {}, mark: times[index.value], span: [from, Math.min(end ?? Infinity, Math.max((times.at(-1) ?? 0) + step, from + 48 * step))] };
    });
    const power = computed(() => powerLines(about.value.legend, steps.value.series));
    const conditions = computed(() => {
      const { series } = steps.value;
      return [lineOf(series, "Outdoors", "outdoor_temperature_c", 1), lineOf(series, "Import price", "import_price", 0, { right: true, dash: "dashed" })];
    });
    const real = computed(() =>
      Object.entries(news.value.real).map(([address, state]) => {
        const site = address.split("/")[0];
        return { ...state, address, site, n: about.value.names.indexOf(site) };
      }),
    );
    const open = (name) => (location.hash = siteLink(name));
    function find({ target }) {
      const [{ names }, wanted] = [about.value, target.value.trim()];
      const name = names.includes(wanted) ? wanted : names.find((each) => each.toLowerCase() === wanted.toLowerCase());
      if (name) open(name);
      else if (wanted) notify(`There is no site '${wanted}'. They go from ${names[0]} to ${names.at(-1)}.`, true);
    }
    return {
      about, news, steps, index, refresh, colouring, host, byVoltage, value, outside, tiles, go, scale, overTime, power, conditions, real,
      open, find, amount, period, siteLink,
    };
  },
  template: `
    <div v-if="news === null" class="welcome"><h1>Watch a neighbourhood</h1>
      <p>Choose a scenario to see it live, or build your own.</p>
      <p><button class="primary" @click="$emit('browse')">Open a scenario</button> <a class="button" href="#/edit">Build one</a></p><slot/></div>
    <template v-else-if="news">
      <Transport :about="about" :news="news" @changed="refresh">
        <button v-if="index != null && !site" class="danger" @click="index = null"><q-icon name="history"/>Showing {{ period(steps.times[index]) }}</button>
      </Transport>
      <p v-if="news.failure" class="fault" role="alert">The run stopped: {{ news.failure }}</p>
      <Home v-if="site" :key="about.id + site" :name="site" :legend="about.legend"/>
      <div v-else class="board" :key="about.id">
        <Troubles :troubles="news.troubles" @go="go"/>
        <dl class="tiles w12 many">
          <div class="card"><dt>Net load</dt><dd>{{ amount(value("net_kw"), "kW") }}</dd>
            <dd v-if="steps.last" class="detail">{{ period(steps.times.at(index ?? -1)) }}</dd></div>
          <div class="card"><dt>Peak so far</dt><dd>{{ amount(news.peak?.value, "kW") }}</dd>
            <dd v-if="news.peak" class="detail"><button class="goes" title="Go to the peak" @click="go(news.peak)">{{ period(news.peak.at) }}</button></dd></div>
          <div v-for="[label, text, bad] in tiles" class="card" :class="{ bad }"><dt>{{ label }}</dt><dd>{{ text }}<q-icon v-if="bad" name="warning"/></dd></div>
        </dl>
        <section class="card w5 tall" aria-label="Map">
          <header><h2>{{ about.names.length.toLocaleString("en") }} site{{ about.names.length > 1 ? "s" : "" }}</h2>
            <span v-if="about.map.feeder" class="segments">
              <button :aria-pressed="!byVoltage" @click="colouring = 'load'">Load</button>
              <button :aria-pressed="byVoltage" @click="colouring = 'voltage'">Voltage</button></span>
            <span class="tools"><input list="sites" size="14" aria-label="Open a site" placeholder="Open a site…" @change="find"></span>
            <datalist id="sites" v-memo="[about]"><option v-for="name in about.names.slice(0, 2000)" :value="name"/></datalist>
          </header>
          <StreetMap :layout="about.map" :names="about.names" :values="byVoltage ? news.map.voltage : news.map.load" :scale="scale"
            :off="news.map.off" :loadings="news.map.lines" :real="real" :refused="news.refused" :outside="outside" @open="open"/>
          <ul v-if="real.length" class="real-list" aria-label="Real devices"><li v-for="each in real">
            <a :href="siteLink(each.site)">{{ each.address }}</a><Freshness :real="each"/></li></ul>
        </section>
        <TimeChart class="w7" title="Power" unit="kW" :lines="power" v-bind="overTime"/>
        <Shares class="w3" :live="true" :legend="about.legend" :times="steps.times" :series="steps.series" v-model:index="index"/>
        <LoadingChart v-if="about.map.feeder" class="w4 low" :series="steps.series" v-bind="overTime"/>
        <TimeChart v-else class="w4 low" title="Weather and price" unit="°C" right-unit="per kWh" :lines="conditions" v-bind="overTime"/>
        <Operator class="w5" :groups="about.groups"><a href="#/watch/community">Prices, and the community's controllers</a></Operator>
        <VoltageChart v-if="about.map.feeder" class="w7" :series="steps.series" :range="about.limits" v-bind="overTime"/>
        <Messages v-else class="w7"/>
        <EventEffect v-if="news.refused"/>
        <Messages v-if="about.map.feeder" class="w12"/>
        <Strangers v-if="!about.own && news.running" :site="host ?? about.names[0]" @update:site="host = $event"/>
      </div>
    </template>`,
};
