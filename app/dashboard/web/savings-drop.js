// Asks for a meter's file, and takes one that is dropped anywhere on the page.
import { onMounted, onUnmounted } from "vue";
import { attempt } from "./common.js";
import { startWith } from "./savings-state.js";
import { UploadButton, upload } from "./uploads.js";

export const MeterDrop = {
  components: { UploadButton },
  props: { brief: Boolean },
  setup() {
    const listening = new AbortController();
    function take(event) {
      event.preventDefault();
      const [file] = event.dataTransfer.files;
      if (file) attempt(async () => startWith(await upload(file)));
    }
    onMounted(() => {
      addEventListener("dragover", (event) => event.preventDefault(), { signal: listening.signal });
      addEventListener("drop", take, { signal: listening.signal });
    });
    onUnmounted(() => listening.abort());
    return { startWith };
  },
  template: `
    <UploadButton v-if="brief" @uploaded="startWith">Another file</UploadButton>
    <section v-else class="meter-drop" aria-label="What would it save me?">
      <h2>What would PV or a battery save me?</h2>
      <p>Drop your electricity meter's file here, as your supplier gave it to you. A year of hours or quarter hours is best.</p>
      <p><UploadButton @uploaded="startWith">Choose a meter file</UploadButton></p></section>`,
};
