// A finished run, or a comparison.
import { computed, ref, shallowRef } from "vue";
import { TimeChart, powerLines } from "./charts.js";
import { attempt, call, tell } from "./common.js";
import { Messages } from "./messages.js";
import { Recorded, Watches, siteOf } from "./recorded.js";
import { Shares } from "./shares.js";
import { StreetMap } from "./street-map.js";
import { LoadingChart, Troubles, VoltageChart, sitesOutside } from "./trouble.js";
import { useRunClock } from "./zone.js";

const Sites = {
  components: { StreetMap },
  props: ["name", "view"],
  emits: ["open"],
  setup({ name, view }) {
    const column = ref(view.troubles.find(({ series }) => series.endsWith("_pu"))?.series ?? "import_kwh");
    const [drawn, note] = [shallowRef(view.has_feeder ? null : view), ref(view.has_feeder ? "Drawing the feeder…" : "")];
    if (view.has_feeder) {
      call("feeder", { name }).then(
        (feeder) => ([drawn.value, note.value] = [feeder, "Overloads and voltages are marked at their worst."]),
        (failure) => ([drawn.value, note.value] = [view, `These streets are schematic, since ${failure.message}`]),
      );
    }
    const scale = computed(() => {
      const values = view.sites[column.value].filter((value) => value != null);
      const [low, high] = [Math.min, Math.max].map((pick) => values.reduce((a, b) => pick(a, b), values[0] ?? 0));
      return { middle: (low + high) / 2, reach: (high - low) / 2 || 1e-9, unit: column.value.endsWith("_pu") ? "pu" : "" };
    });
    return { column, drawn, note, scale, outside: sitesOutside(view.limits, view.sites.min_voltage_pu, view.sites.max_voltage_pu) };
  },
  template: `
    <section class="card" aria-label="Sites"><header><h2>Sites</h2>
      <select v-model="column" aria-label="Colour the sites by"><option v-for="(_, each) in view.sites">{{ each }}</option></select></header>
      <StreetMap v-if="drawn" :layout="drawn.map" :loadings="drawn.loadings" :names="view.names" :values="view.sites[column]" :scale="scale"
        :outside="outside" @open="$emit('open', $event)"/>
      <p v-if="note" class="muted">{{ note }}</p></section>`,
};

const Run = {
  components: { LoadingChart, Messages, Recorded, Shares, Sites, TimeChart, Troubles, VoltageChart, Watches },
  props: ["name", "view"],
  setup({ name, view }) {
    const [shown, focus] = [shallowRef(view), shallowRef()]; // the whole run, or its single steps about one time
    const indexAt = (at) => Math.max(0, shown.value.times.findLastIndex((time) => time <= at));
    const index = ref(indexAt(view.peak?.at));
    async function go({ at, series = "net_kw" }) {
      if (view.joined > 1) shown.value = (await attempt(() => call("steps", { name, at }))) ?? view;
      [index.value, focus.value] = [indexAt(at), { at }];
      const title = series === "net_kw" ? "Power" : series.endsWith("_pu") ? "Voltage" : "Loading";
      document.querySelector(`.chart[aria-label=${title}]`)?.scrollIntoView({ block: "nearest" });
    }
    function showAll() {
      const at = shown.value.times[index.value];
      [shown.value, focus.value] = [view, null];
      index.value = indexAt(at);
    }
    const overTime = computed(() => {
      const { times, joined } = shown.value;
      return { times, joined, mark: times[index.value], focus: focus.value, source: { results: name }, empty: "No step has ended." };
    });
    const site = ref(view.recorded.map(siteOf)[0]);
    function show(each) {
      if (view.recorded.some((series) => siteOf(series) === each)) site.value = each;
      else tell({ text: `Nothing of ${each} was recorded. Name it under record in the scenario.` });
    }
    return { shown, focus, index, go, showAll, overTime, site, show, power: computed(() => powerLines(view.legend, shown.value.series)) };
  },
  template: `
    <Troubles :troubles="view.troubles" @go="go"/>
    <dl class="tiles w12 many"><div v-for="figure in view.figures" class="card"><dt>{{ figure.label }}</dt><dd>{{ figure.value }}</dd>
      <dd class="detail"><button v-if="figure.label === 'Peak import' && figure.detail" class="goes" title="Go to the peak" @click="go(view.peak)">{{ figure.detail }}</button>
        <template v-else>{{ figure.detail }}</template></dd></div></dl>
    <template v-if="view.has_feeder">
      <Sites class="w5 tall" :name="name" :view="view" @open="show"/>
      <LoadingChart class="w7" :series="shown.series" v-bind="overTime"/>
      <VoltageChart class="w7" :series="shown.series" :range="view.limits" v-bind="overTime"/>
    </template>
    <TimeChart class="w8" title="Power" unit="kW" :lines="power" v-bind="overTime">
      <span v-if="shown.joined > 1" class="muted">means of {{ shown.joined }} steps</span>
      <button v-if="focus" @click="showAll">Whole run</button></TimeChart>
    <Shares class="w4" :legend="view.legend" :times="shown.times" :series="shown.series" :joined="shown.joined" v-model:index="index"/>
    <Sites v-if="!view.has_feeder && view.names.length > 1" :class="site ? 'w5' : 'w12'" :name="name" :view="view" @open="show"/>
    <Recorded v-if="site" :class="!view.has_feeder && view.names.length > 1 ? 'w7' : 'w12'" :name="name" :view="view" v-model:site="site"/>
    <Watches v-if="view.watches.length" :name="name" :watches="view.watches"/>
    <Messages v-if="view.logged" class="w12" :results="name"/>`,
};

const Comparison = {
  components: { TimeChart },
  props: ["name", "view"],
  setup: ({ view }) => ({ lines: Object.entries(view.series).map(([name, values]) => ({ name, column: name, values })) }),
  template: `
    <TimeChart class="w12" title="Net load" unit="kW" :times="view.times" :joined="view.joined" :lines="lines" :source="{ results: name }"/>
    <section v-for="each in view.tables" class="card" :class="view.tables.length > 1 ? 'w6' : 'w12'" :aria-label="each.name">
      <header><h2>{{ each.name }}</h2></header>
      <div v-for="[heads, ...rows] in [each.changes, each.winners]" class="scrolls" tabindex="0"><table class="figures">
        <thead><tr><th v-for="head in heads" scope="col">{{ head }}</th></tr></thead>
        <tbody><tr v-for="[label, ...cells] in rows"><th scope="row">{{ label }}</th><td v-for="text in cells">{{ text }}</td></tr></tbody>
      </table></div>
    </section>`,
};

export const ResultsPage = {
  components: { Comparison, Run },
  props: ["name"],
  emits: ["play"],
  setup(props) {
    const [names, folder, view, error] = [shallowRef(), ref(""), shallowRef(), ref("")];
    useRunClock(() => view.value?.clock);
    const go = (name) => location.replace(`#/results/${encodeURIComponent(name)}`);
    (async () => {
      ({ results: names.value, folder: folder.value } = await call("files"));
      if (props.name) view.value = await call("results", { name: props.name });
      else if (names.value.length) go(names.value[0]);
    })().catch((failure) => (error.value = failure.message));
    return { names, folder, view, error, go };
  },
  template: `
    <div v-if="names && !names.length && !name" class="welcome"><h1>No results yet</h1>
      <p>Run a scenario or a comparison in the editor, and it appears here.</p><p><a class="button primary" href="#/edit">Go to the editor</a></p></div>
    <div v-else-if="names" class="bar">
      <div class="about"><h1>{{ view?.name }}</h1>
        <p>{{ view?.span }}<template v-if="view?.joined > 1">. Charts of the whole run show means of {{ view.joined }} steps</template></p></div>
      <select aria-label="Result" :value="name" @change="go($event.target.value)"><option v-for="each in names" :value="each">{{ each === "." ? folder : each }}</option></select>
      <button v-if="view?.figures" @click="$emit('play', name + '/scenario.yaml')"><q-icon name="play_arrow"/>Watch it</button>
      <a v-if="view?.report" class="button" target="_blank" :href="'report?name=' + encodeURIComponent(name)"><q-icon name="description"/>Report</a>
    </div>
    <p v-if="error" class="fault" role="alert">{{ error }}</p>
    <div v-if="view" class="board">
      <Comparison v-if="view.tables" :name="name" :view="view"/><Run v-else :name="name" :view="view"/>
      <p v-for="note in view.notes" class="w12 muted">Note: {{ note }}.</p>
    </div>`,
};
