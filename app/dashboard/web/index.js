// The frame around the pages, which are told apart by the address's fragment.
import { computed, ref, shallowRef, watchEffect } from "vue";
import { Modal, attempt, call } from "./common.js";
import { newDraft, openDraft } from "./draft.js";
import { EditorPage } from "./editor.js";
import { ResultsPage } from "./results.js";
import { MeterDrop } from "./savings-drop.js";
import { SavingsPage } from "./savings.js";
import { WatchPage } from "./watch.js";

const PAGES = [["watch", "Watch", "map"], ["edit", "Edit", "edit"], ["results", "Results", "insights"], ["savings", "Savings", "savings"]];

export default {
  components: { EditorPage, MeterDrop, Modal, ResultsPage, SavingsPage, WatchPage },
  setup() {
    const [hash, files, large, starting, ready] = [ref(location.hash), shallowRef(), ref(localStorage.large === "true"), ref(false), ref(false)];
    addEventListener("hashchange", () => ((hash.value = location.hash), scrollTo(0, 0)));
    const route = computed(() => {
      const [, page, detail] = hash.value.split("/");
      return { page: PAGES.some(([name]) => name === page) ? page : "watch", detail: detail && decodeURIComponent(detail) };
    });
    watchEffect(() => document.documentElement.classList.toggle("large", (localStorage.large = large.value)));
    attempt(async () => {
      const { first } = await call("files");
      if (first.results && !location.hash) location.replace((hash.value = `#/results/${encodeURIComponent(first.results)}`));
    }).then(() => (ready.value = true));

    const browse = () => attempt(async () => (files.value = await call("files")));
    async function play(file, more = {}) {
      [files.value, starting.value] = [null, true];
      await attempt(async () => {
        if ((await call("steered")) && !confirm("Discard the run in Watch, and all that was done to it?")) return;
        await call("watch", { file, ...more });
        if (more.text == null) openDraft(file);
        location.hash = "#/watch";
      });
      starting.value = false;
    }
    function edit(file, blank = false) {
      if (!file && files.value.unsaved.includes("") && !confirm("Discard the new scenario that is not saved?")) return;
      [files.value, location.hash] = [null, "#/edit"];
      file ? openDraft(file) : newDraft(blank);
    }
    const resume = (file) => (([files.value, location.hash] = [null, "#/edit"]), openDraft(file));
    return { PAGES, route, files, large, starting, ready, browse, play, edit, resume };
  },
  template: `
    <div class="app">
      <header class="top">
        <span class="brand"><svg viewBox="0 0 32 32" aria-hidden="true"><path d="M16 2 2 14v16h28V14z" fill="#56b4e9"/>
          <path d="m18 9-8 11h5l-1 8 8-12h-5z" fill="#1f2933"/></svg><b>Wattville</b></span>
        <nav><a v-for="[name, label, icon] in PAGES" :href="'#/' + name" :aria-current="route.page === name ? 'page' : null">
          <q-icon :name="icon"/>{{ label }}</a></nav>
        <button aria-label="Open" @click="browse"><q-icon name="folder_open"/><span>Open</span></button>
        <button class="wide-only" aria-label="Large text" title="Large text, for a projector" :aria-pressed="large" @click="large = !large"><q-icon name="format_size"/></button>
      </header>
      <q-linear-progress v-if="starting" indeterminate class="starting" aria-label="Building the scenario"/>
      <div v-if="ready" class="page">
        <WatchPage v-if="route.page === 'watch'" :site="route.detail" @browse="browse"><MeterDrop/></WatchPage>
        <SavingsPage v-else-if="route.page === 'savings'" :step="route.detail" @edit="edit"/>
        <EditorPage v-else-if="route.page === 'edit'" @play="play"/>
        <ResultsPage v-else :key="route.detail" :name="route.detail" @play="play"/>
      </div>
      <Modal v-if="files" title="Open a scenario" @close="files = null">
        <p class="line"><button @click="edit('')"><q-icon name="add"/>New scenario</button><button @click="edit('', true)">Blank scenario</button></p>
        <h3 v-if="files.unsaved.length">Not saved</h3>
        <ul class="files"><li v-for="name in files.unsaved"><span>{{ name || "New scenario" }}</span>
          <button :aria-label="'Go on with ' + (name || 'the new scenario')" @click="resume(name)">Go on</button></li></ul>
        <template v-for="[title, names] in [['In ' + files.folder, files.scenarios], ['Bundled', files.bundled]]">
          <h3 v-if="names.length">{{ title }}</h3>
          <ul class="files"><li v-for="name in names"><span>{{ name }}</span>
            <button :aria-label="'Watch ' + name" @click="play(name)">Watch</button>
            <button :aria-label="'Edit ' + name" @click="edit(name)">Edit</button></li></ul>
        </template>
      </Modal>
    </div>`,
};
