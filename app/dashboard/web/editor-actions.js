// The editor's toolbar: configurations, undo, and what can be done with the draft.
import { computed, onMounted, onUnmounted, reactive, ref, shallowRef } from "vue";
import { Modal, attempt, call, percent, usePolling } from "./common.js";
import { DraftSelect } from "./draft-inputs.js";
import { configure, draft, isChanged, request, saveDraft, step, withAllChanges } from "./draft.js";

const awaited = ref(false); // whether this page started the job, and so goes to its results
const [CONFIGURATIONS, BEFORE] = ["/configurations", "/before"]; // baselines that no file can be mistaken for

export const EditorActions = {
  components: { DraftSelect, Modal },
  emits: ["play"],
  setup(_, { emit }) {
    const [dialog, error, job, files, busy, failure] = [ref(""), ref(""), shallowRef(), shallowRef(), ref(false), ref("")];
    const form = reactive({ name: "", baseline: "", seeds: 1 });
    const look = usePolling(async () => {
      const waiting = awaited.value;
      job.value = await call("job");
      if (!waiting || !job.value?.done) return;
      awaited.value = false;
      if (job.value.error) failure.value = job.value.error;
      else location.hash = `#/results/${encodeURIComponent(job.value.results)}`;
    }, 700);
    /** A second click finds it busy, or finds Stop in its place. */
    async function start(name, more) {
      if (busy.value) return;
      [busy.value, failure.value] = [true, ""];
      await withAllChanges(() => call(name, { ...request(), ...more })).finally(() => (busy.value = false));
      awaited.value = true;
      look();
    }
    const ask = (which, name = "") => ([dialog.value, form.name, error.value] = [which, name, ""]);
    const submit = (work) => work().then(() => (dialog.value = ""), ({ message }) => (error.value = message));
    const saveAs = () => ask("save", draft.version ? draft.file : `my-${draft.file.split("/").at(-1) || "street"}`.replace(/(\.ya?ml)?$/, ".yaml"));
    const save = () => (draft.version ? attempt(() => saveDraft(draft.file)) : saveAs());
    const baselines = computed(() => [
      ...(draft.configurations.length > 1 ? [[CONFIGURATIONS, "Its own configurations"]] : []),
      ...(isChanged() ? [[BEFORE, draft.version ? `${draft.file}, as saved` : "This scenario before your changes"]] : []),
      ...[...files.value.scenarios, ...files.value.bundled].filter((name) => name !== draft.file).map((name) => [name, name]),
    ]);
    const askToCompare = () =>
      attempt(async () => {
        files.value = await withAllChanges(() => call("files"));
        form.baseline = draft.configurations.length > 1 ? CONFIGURATIONS : isChanged() ? BEFORE : "";
        ask("compare");
      });
    function compare() {
      const against = { [CONFIGURATIONS]: { baseline: null }, [BEFORE]: { baseline: draft.file, baseline_text: draft.saved } };
      return start("compare", { baseline: form.baseline, ...against[form.baseline], seeds: form.seeds });
    }
    function shortcut(event) {
      const key = (event.ctrlKey || event.metaKey) && event.key.toLowerCase();
      if (key === "s") document.activeElement.blur(), save();
      else if ((key === "z" || key === "y") && !event.target.closest("input, textarea")) step(key === "y" || event.shiftKey ? "redo" : "undo");
      else return;
      event.preventDefault();
    }
    onMounted(() => addEventListener("keydown", shortcut));
    onUnmounted(() => removeEventListener("keydown", shortcut));
    return {
      draft, dialog, error, failure, job, form, baselines, ask, submit, save, saveAs, askToCompare, compare, step, isChanged, percent,
      choose: (name) => attempt(() => configure(name || null)),
      addConfiguration: () => configure(form.name.trim(), "add"),
      removeConfiguration: () => attempt(() => configure(draft.configuration, "delete")),
      run: (event) => event.detail > 1 || start("run").catch(({ message }) => (failure.value = message)),
      play: () => attempt(() => withAllChanges(() => emit("play", draft.file, request()))),
      saveNamed: () => saveDraft(form.name.trim()),
      stop: (event) => event.detail > 1 || attempt(() => call("cancel")),
    };
  },
  template: `
    <div class="bar editor-actions">
      <h1 class="title">{{ draft.file || "New scenario" }}</h1><span v-if="isChanged()" class="badge">not saved</span>
      <DraftSelect v-if="draft.configurations.length || draft.configuration" aria-label="Configuration" :value="draft.configuration ?? ''" @commit="choose">
        <option value="">All configurations</option>
        <option v-for="name in new Set([...draft.configurations, draft.configuration].filter(Boolean))" :value="name">{{ name }}</option></DraftSelect>
      <button class="icon" aria-label="Add a configuration" title="Add a configuration" :disabled="draft.unreadable" @click="ask('configuration')"><q-icon name="alt_route"/></button>
      <button v-if="draft.configuration" class="icon" aria-label="Delete this configuration" title="Delete this configuration" @click="removeConfiguration"><q-icon name="delete"/></button>
      <button class="icon" aria-label="Undo" title="Undo" :disabled="!draft.canUndo" @click="step('undo')"><q-icon name="undo"/></button>
      <button class="icon" aria-label="Redo" title="Redo" :disabled="!draft.canRedo" @click="step('redo')"><q-icon name="redo"/></button>
      <button class="icon" aria-label="Discard the changes" title="Discard the changes" :disabled="!isChanged()" @click="step('discard')"><q-icon name="restore"/></button>
      <span class="tools">
        <template v-if="job && !job.done"><span role="status">Running, {{ percent(job.share) }}</span><button @click="stop">Stop</button></template>
        <template v-else>
          <button :disabled="draft.faults.length > 0" @click="play"><q-icon name="map"/>Watch</button>
          <button :disabled="draft.faults.length > 0" @click="run"><q-icon name="play_arrow"/>Run</button>
          <button :disabled="draft.faults.length > 0" @click="askToCompare"><q-icon name="compare_arrows"/>Compare</button></template>
        <button v-if="draft.version" @click="saveAs">Save as</button>
        <button class="primary" @click="save"><q-icon name="save"/>Save</button>
      </span>
      <progress v-if="job && !job.done" aria-label="Progress" :value="job.share"></progress>
    </div>
    <p v-if="failure" class="fault unsent" role="alert"><span>{{ failure }}</span><button @click="failure = ''">Close</button></p>
    <Modal v-if="dialog" :title="{ save: 'Save as', compare: 'Compare', configuration: 'Add a configuration' }[dialog]" @close="dialog = ''">
      <form @submit.prevent="submit({ save: saveNamed, compare, configuration: addConfiguration }[dialog])">
        <template v-if="dialog === 'compare'">
          <label>Against<select v-model="form.baseline" required><option value="" disabled>Choose a scenario…</option>
            <option v-for="[value, label] in baselines" :value="value">{{ label }}</option></select></label>
          <label>Seeds<input v-model.number="form.seeds" type="number" min="1" max="100" required></label></template>
        <label v-else>{{ dialog === "save" ? "File name" : "Name" }}<input v-model="form.name" required autofocus></label>
        <p v-if="dialog === 'configuration'" class="hint">While it is chosen, your changes go into it. Compare then runs it against the baseline.</p>
        <p v-if="error" class="fault" role="alert">{{ error }}</p>
        <button class="primary">{{ { save: "Save", compare: "Compare", configuration: "Add" }[dialog] }}</button>
      </form>
    </Modal>`,
};
