// Takes a person's own file into the dashboard's folder.
import { ref } from "vue";
import { attempt, post } from "./common.js";

/** Sends a File, and gives its name in the folder, which may differ from its own. */
export async function upload(file) {
  return (await post(`upload?name=${encodeURIComponent(file.name)}`, "application/octet-stream", file)).file;
}

/** A button that asks for a file, and takes one that is dropped on it. It emits the name in the folder. */
export const UploadButton = {
  emits: ["uploaded"],
  setup(_, { emit }) {
    const [picker, busy] = [ref(), ref(false)];
    async function send(file) {
      if (!file) return;
      busy.value = true;
      await attempt(async () => emit("uploaded", await upload(file)));
      busy.value = false;
      if (picker.value) picker.value.value = ""; // so that the same file can be chosen again
    }
    return { picker, busy, send };
  },
  template: `
    <button type="button" :disabled="busy" @click="picker.click()" @dragover.prevent @drop.prevent.stop="send($event.dataTransfer.files[0])">
      <q-icon :name="busy ? 'hourglass_top' : 'upload_file'"/><slot>Upload</slot>
      <input ref="picker" type="file" hidden @click.stop @change="send($event.target.files[0])"></button>`,
};
