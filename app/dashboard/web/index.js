// The frame around the three pages, which are told apart by the address's fragment.
import { computed, ref, shallowRef, watchEffect } from "vue";
import { Modal, attempt, call } from "./common.js";
import { draft, mayLeave, openDraft } from "./draft.js";
import { EditorPage } from "./editor.js";
import { ResultsPage } from "./results.js";
import { WatchPage } from "./watch.js";

const PAGES = [["watch", "Watch", "map"], ["edit", "Edit", "edit"], ["results", "Results", "insights"]];

export default {
  components: { EditorPage, Modal, ResultsPage, WatchPage },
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
      draft.first = first.file ?? "";
      if (first.results && !location.hash) location.replace((hash.value = `#/results/${encodeURIComponent(first.results)}`));
    }).then(() => (ready.value = true));

    const browse = () => attempt(async () => (files.value = await call("files")));
    async function play(file, more = {}) {
      [files.value, starting.value] = [null, true];
      await attempt(async () => {
        await call("watch", { file, ...more });
        [draft.first, location.hash] = [file, "#/watch"];
      });
      starting.value = false;
    }
    async function edit(file) {
      if (!mayLeave()) return;
      [files.value, location.hash] = [null, "#/edit"];
      await attempt(() => openDraft(file));
    }
    return { PAGES, route, files, large, starting, ready, browse, play, edit };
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
        <WatchPage v-if="route.page === 'watch'" :site="route.detail" @browse="browse"/>
        <EditorPage v-else-if="route.page === 'edit'" @play="play"/>
        <ResultsPage v-else :key="route.detail" :name="route.detail" @play="play"/>
      </div>
      <Modal v-if="files" title="Open a scenario" @close="files = null">
        <p><button @click="edit('')"><q-icon name="add"/>New scenario</button></p>
        <template v-for="[title, names] in [['In ' + files.folder, files.scenarios], ['Bundled', files.bundled]]">
          <h3 v-if="names.length">{{ title }}</h3>
          <ul class="files"><li v-for="name in names"><span>{{ name }}</span>
            <button :aria-label="'Watch ' + name" @click="play(name)">Watch</button>
            <button :aria-label="'Edit ' + name" @click="edit(name)">Edit</button></li></ul>
        </template>
      </Modal>
    </div>`,
};
