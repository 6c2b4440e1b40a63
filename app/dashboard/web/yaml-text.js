// The draft as text. What is typed goes to the server after a pause, and stays here if it does not arrive.
import { onUnmounted, ref, watch } from "vue";
import { draft, retype } from "./draft.js";

export const YamlText = {
  setup() {
    const [text, area] = [ref(""), ref()];
    let timer;
    const flush = () => timer && ((timer = clearTimeout(timer)), retype(text.value));
    const typed = () => (clearTimeout(timer), (timer = setTimeout(flush, 500)));
    watch(() => [draft.text, draft.unsent, draft.waiting], () => timer || draft.waiting || (text.value = draft.unsent ?? draft.text), { immediate: true });
    text.value = draft.unsent ?? draft.text;
    const warn = (event) => timer && (flush(), event.preventDefault());
    addEventListener("beforeunload", warn);
    onUnmounted(() => (flush(), removeEventListener("beforeunload", warn)));
    function selectLine(line) {
      const start = text.value.split("\n").slice(0, line - 1).join("\n").length + (line > 1);
      area.value.setSelectionRange(start, `${text.value}\n`.indexOf("\n", start));
      area.value.focus();
    }
    return { draft, text, area, flush, typed, selectLine, retype };
  },
  template: `
    <div class="source"><pre aria-hidden="true">{{ text.split("\\n").map((_, n) => n + 1).join("\\n") }}</pre>
      <textarea ref="area" v-model="text" aria-label="YAML" wrap="off" spellcheck="false" autocapitalize="off"
        :rows="text.split('\\n').length + 1" @input="typed" @blur="flush"></textarea></div>
    <p v-if="draft.unsent != null" class="fault unsent" role="alert"><span>The server has not taken this text.</span>
      <button @click="retype(text)">Send it again</button><button @click="draft.unsent = null">Drop it</button></p>`,
};
