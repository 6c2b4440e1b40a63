// The message stream of a run, or the log of a result.
import { ref, shallowRef, watch } from "vue";
import { call, moment, usePolling } from "./common.js";

export const Messages = {
  props: ["results", "filter"],
  setup(props) {
    const [wanted, held, error, rows] = [ref(props.filter ?? ""), ref(false), ref(""), shallowRef([])];
    let asked, read;
    const refresh = usePolling(async () => {
      if ((held.value || props.results) && read === wanted.value) return;
      asked = wanted.value;
      try {
        rows.value = await call("messages", { wanted: asked, results: props.results });
        error.value = "";
      } catch (failure) {
        [rows.value, error.value] = [[], failure.message];
      }
      read = asked;
    }, 900);
    watch(wanted, refresh);
    const fields = (payload) => payload.replace(/^\{|\}$/g, "").replace(/"(\w+)":/g, "$1:");
    return { wanted, held, error, rows, moment, fields };
  },
  template: `
    <section class="card messages" aria-label="Messages">
      <header><h2>Messages</h2>
        <input v-model="wanted" type="search" aria-label="Filter messages" placeholder="A word, or a topic such as +/battery/state">
        <label v-if="!results" class="check"><input type="checkbox" v-model="held">Hold</label>
      </header>
      <p v-if="error" class="fault" role="alert">{{ error }}</p>
      <ol tabindex="0" aria-label="The newest first">
        <li v-for="row in rows" :class="row.topic.split('/').at(-1) === 'error' && 'refused'">
          <time>{{ moment(row.time, true) }}</time><b>{{ row.topic }}</b>
          <span>{{ fields(row.payload) }} <em v-if="!row.topic.startsWith(row.sender)">from {{ row.sender }}</em></span>
        </li>
        <li v-if="!rows.length && !error" class="muted">No messages yet.</li>
      </ol>
    </section>`,
};
