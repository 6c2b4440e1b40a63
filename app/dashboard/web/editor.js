// The editor: the library, the canvas or the text, and the inspector.
import { computed, nextTick, onUnmounted, ref, shallowRef, watch } from "vue";
import { Canvas } from "./canvas.js";
import { Modal, notify, words } from "./common.js";
import { adding, copying, drawingOf, drawn, neighbourhood, siteDiagram } from "./diagram.js";
import { DraftStatus } from "./draft-status.js";
import { draft, edit, freeName, idOf, refreshDraft, valueAt } from "./draft.js";
import { EditorActions } from "./editor-actions.js";
import { Inspector } from "./inspector.js";
import { carriersBetween, connect, flowBetween } from "./wiring.js";
import { YamlText } from "./yaml-text.js";

const SITES = [
  { kind: "$site", label: "Site", about: "One building or plant, behind its own meter", icon: "home", value: { devices: {} } },
  {
    kind: "$group", label: "Group of homes", about: "Ten inhabited homes", icon: "holiday_village",
    value: { count: 10, devices: { building: {}, occupants: {}, heat_pump: {} } },
  },
];

export const EditorPage = {
  components: { Canvas, DraftStatus, EditorActions, Inspector, Modal, YamlText },
  emits: ["play"],
  setup() {
    const [opened, selected, search, wantsText, carriers, yaml] = [ref(null), ref([]), ref(""), ref(false), shallowRef(), ref()];
    const onlyText = computed(() => draft.unreadable || draft.unsent != null);
    // Another page may have changed the draft, and another program its files.
    const refresh = () => draft.waiting || refreshDraft();
    refresh();
    addEventListener("focus", refresh);
    onUnmounted(() => removeEventListener("focus", refresh));
    const site = computed(() => (opened.value != null && valueAt(["sites", opened.value]) ? opened.value : null));
    const level = computed(() => (site.value == null ? "/" : `/${site.value}`));
    const diagram = computed(() => (site.value == null ? neighbourhood() : siteDiagram(site.value)));
    const places = computed(() =>
      selected.value.map((id) => JSON.parse(id)).filter((place) => place[0] === "shape" || place.at(-1) === "meter" || valueAt(place) !== undefined),
    );
    const siteInHand = () => site.value ?? (places.value[0]?.[0] === "sites" ? places.value[0][1] : null);
    const open = (name) => ([opened.value, selected.value] = [name, name == null ? [] : [idOf(["sites", name])]]);

    function renamed(place, name) {
      if (place.length === 2 && place[0] === "sites" && opened.value === place[1]) opened.value = name;
      selected.value = [idOf([...place.slice(0, -1), name])];
    }
    watch(() => draft.openings, () => open(null));

    const shelves = computed(() => {
      const kinds = draft.view.library.filter(({ kind }) => kind !== "meter");
      const fits = (kind) => `${kind.kind} ${kind.label} ${kind.about}`.toLowerCase().includes(search.value.toLowerCase());
      const shelfOf = (kind) => (kind.section === "devices" ? kind.family : kind.place === "community" ? "fleet controllers" : "controllers");
      kinds.sort((a, b) => b.section.localeCompare(a.section));
      return [["sites", SITES], ...[...new Set(kinds.map(shelfOf))].map((title) => [title, kinds.filter((kind) => shelfOf(kind) === title)])].map(([title, all]) => [title, all.filter(fits)]);
    });
    async function add(name, into, point) {
      const template = SITES.find(({ kind }) => kind === name);
      const kind = draft.view.library.find((each) => each.kind === name);
      const home = template && ["sites", freeName(["sites"], template.value.count ? "homes" : "site")];
      const { place, edits } = (template ? { place: home, edits: [{ do: "set", place: home, value: template.value }] } : kind && adding(kind, into)) ?? {};
      if (!place) return;
      if (place.length === 2) opened.value = null;
      const drawing = drawingOf(level.value);
      const key = (site.value == null ? place.slice(0, 2) : place).join("/");
      await edit(...edits, ...(point ? [drawn(level.value, { ...drawing, at: { ...drawing.at, [key]: point } })] : []));
      selected.value = [idOf(place)];
    }
    const only = () => (Object.keys(valueAt(["sites"]) ?? {}).length === 1 ? Object.keys(valueAt(["sites"]))[0] : null);
    const pick = (kind) => add(kind.kind, siteInHand() ?? (kind.place === "site" ? only() : null));
    const drop = (name, node, point) => add(name, site.value ?? node?.opens, !node && point);

    async function addFlow(from, to, carrier) {
      const existing = flowBetween(from, to, carrier);
      const place = existing ?? ["flows", valueAt(["flows"])?.length ?? 0];
      carriers.value = null;
      if (existing) notify(`${from} sends ${words(carrier)} to ${to} already.`);
      else await edit({ do: "set", place, value: { from, to, carrier } });
      selected.value = [idOf(place)];
    }
    function join(node, pin, target) {
      if (node.end == null) return (selected.value = [node.id]), edit(connect(node.place, pin, target.title));
      const legal = carriersBetween(node.end, target.end);
      if (legal.length === 1) addFlow(node.end, target.end, legal[0]);
      else carriers.value = { from: node.end, to: target.end, legal };
    }

    function remove() {
      const drawing = drawingOf(level.value);
      const shapes = drawing.shapes.filter((_, n) => !selected.value.includes(idOf(["shape", n])));
      // Rows go first, from the last: a part takes its rows with it, which would renumber them.
      const rank = (place) => (typeof place.at(-1) === "number" ? place.at(-1) : place.length - 10);
      const gone = places.value.filter((place) => place[0] !== "shape" && valueAt(place) !== undefined).sort((a, b) => rank(b) - rank(a));
      edit(...gone.map((place) => ({ do: "remove", place })), ...(shapes.length < drawing.shapes.length ? [drawn(level.value, { ...drawing, shapes })] : []));
      selected.value = [];
    }
    let copied = [];
    function copy() {
      const isEntry = (place) => ["sites", "controllers"].includes(place[0]) && place.length <= 4 && valueAt(place) !== undefined;
      copied = places.value.filter(isEntry).map((place) => [place, valueAt(place)]);
    }
    async function paste(into) {
      const made = [];
      for (const [place, value] of copied) {
        const change = copying(place, value, into);
        await edit(change);
        made.push(idOf(change.place));
      }
      selected.value = made;
    }
    const duplicate = () => (copy(), paste(null));
    function shortcut(event) {
      const action = (event.ctrlKey || event.metaKey) && { c: copy, v: () => paste(siteInHand()), d: duplicate }[event.key];
      if (action && event.target.closest(".canvas")) event.preventDefault(), action();
    }

    watch(onlyText, (only) => only && (wantsText.value = true), { immediate: true });
    async function goTo(fault) {
      const owners = [...(draft.view?.entries ?? []).map((entry) => entry.place), ...Object.keys(draft.view?.data.sites ?? {}).flatMap((name) => [["sites", name, "devices", "meter"], ["sites", name]])];
      const place = owners.find((each) => `${fault.place}.`.startsWith(`${each.join(".")}.`));
      selected.value = place ? [idOf(place)] : [];
      await nextTick();
      document.querySelector(".inspector .fault")?.scrollIntoView({ block: "center" });
      if (fault.line) yaml.value?.selectLine(fault.line);
    }
    return {
      draft, site, level, diagram, selected, places, open, renamed, search, shelves, pick, drop, join, addFlow, carriers, remove, duplicate,
      shortcut, wantsText, onlyText, yaml, goTo, words,
    };
  },
  template: `
    <EditorActions v-if="draft.text != null" @play="(...given) => $emit('play', ...given)"/>
    <div v-if="draft.view || draft.unreadable" class="editor" :class="{ unreadable: onlyText }" :aria-busy="draft.waiting > 0">
      <aside v-if="!onlyText" class="card library" aria-label="Library">
        <header><h2>Library</h2></header><input v-model="search" type="search" aria-label="Search the library" placeholder="Search">
        <div class="scrolls"><template v-for="[title, kinds] in shelves"><h3 v-if="kinds.length">{{ title }}</h3>
          <button v-for="kind in kinds" :key="kind.kind" draggable="true" :title="kind.about" :aria-label="'Add ' + kind.label"
            @dragstart="$event.dataTransfer.setData('text/plain', kind.kind)" @click="pick(kind)"><q-icon :name="kind.icon"/>{{ kind.label }}</button>
        </template></div>
      </aside>
      <section class="card middle" @keydown="shortcut">
        <span class="segments views"><button :aria-pressed="!wantsText" :disabled="onlyText" @click="wantsText = false">Canvas</button>
          <button :aria-pressed="wantsText" @click="wantsText = true">YAML</button></span>
        <YamlText v-if="wantsText" ref="yaml"/>
        <Canvas v-else :diagram="diagram" :level="level" :selected="selected" @select="selected = $event" @open="open" @join="join" @drop="drop" @remove="remove">
          <button v-if="site != null" @click="open(null)"><q-icon name="arrow_back"/>All sites</button><b>{{ site }}</b></Canvas>
        <DraftStatus @go="goTo"/>
      </section>
      <Inspector v-if="!onlyText" :place="places[0]" :count="places.length" :level="level" @select="selected = $event" @renamed="renamed" @remove="remove" @duplicate="duplicate"/>
    </div>
    <Modal v-if="carriers" :title="'What flows from ' + carriers.from + ' to ' + carriers.to + '?'" @close="carriers = null">
      <p class="line"><button v-for="carrier in carriers.legal" @click="addFlow(carriers.from, carriers.to, carrier)">{{ words(carrier) }}</button></p></Modal>`,
};
