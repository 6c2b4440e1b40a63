// Controls that show the draft. Once the server has answered they hold its value, whatever was typed or chosen.
import { onBeforeUnmount, ref, shallowRef, watch } from "vue";
import { attempt, call } from "./common.js";
import { draft, editAt } from "./draft.js";
import { UploadButton } from "./uploads.js";

export const DraftText = {
  props: ["value"],
  emits: ["commit"],
  setup(props, { emit }) {
    const [text, typing] = [ref(props.value), ref(false)];
    watch(() => [props.value, draft.waiting, typing.value], () => typing.value || draft.waiting || (text.value = props.value), { flush: "post" });
    function commit() {
      if (typing.value && text.value !== props.value) emit("commit", text.value);
      typing.value = false;
    }
    onBeforeUnmount(commit); // a click on another box takes the form away before the input loses its focus
    return { text, typing, commit };
  },
  template: `<input v-model="text" autocomplete="off" spellcheck="false" @input="typing = true" @change="commit" @blur="commit">`,
};

export const DraftSelect = {
  props: ["value"],
  emits: ["commit"],
  setup(props) {
    const chosen = ref(props.value);
    watch(() => [props.value, draft.waiting], () => draft.waiting || (chosen.value = props.value), { flush: "post" });
    return { chosen };
  },
  template: `<select :value="chosen" @change="$emit('commit', (chosen = $event.target.value))"><slot/></select>`,
};

export const Faults = {
  props: ["faults"],
  template: `<p v-for="fault in faults" class="fault" role="alert">
    <template v-if="fault.configurations.length">In {{ fault.configurations.join(", ") }}: </template>{{ fault.text }}</p>`,
};

/** Puts a file of the folder, or an uploaded one, at a place. */
export const FilePicker = {
  components: { UploadButton },
  props: ["place", "name"],
  setup(props) {
    const files = shallowRef([]);
    const list = () => attempt(async () => (files.value = await call("data_files")));
    const take = (file) => editAt(props.place, { do: "file", value: file }).then(list);
    list();
    return { files, take };
  },
  template: `
    <div class="picker">
      <select :aria-label="'Choose ' + name" @change="take($event.target.value); $event.target.value = ''">
        <option value="">{{ files.length ? "Choose a file…" : "The folder is empty" }}</option>
        <option v-for="file in files" :value="file">{{ file }}</option></select>
      <UploadButton :aria-label="'Upload ' + name" title="Choose a file on this computer, or drop one here" @uploaded="take"/></div>`,
};
