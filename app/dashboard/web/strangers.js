// Devices that have been heard on the broker, and are not in the run.
import { reactive, ref, shallowRef } from "vue";
import { attempt, call, notify, usePolling, words } from "./common.js";

export const Strangers = {
  props: ["site"],
  emits: ["update:site"],
  setup(props) {
    const [heard, busy, chosen] = [shallowRef(), ref(false), reactive(new Map())];
    const roleOf = (device) => (device.roles.includes(chosen.get(device.name)) ? chosen.get(device.name) : device.role);
    const refresh = usePolling(async () => (heard.value = await call("strangers")), 1000);
    async function add(device) {
      const wanted = { name: device.name, site: props.site, role: roleOf(device) };
      busy.value = true;
      await attempt(async () => notify(`${await call("add", wanted)} has joined, read-only`));
      await refresh();
      busy.value = false;
    }
    return { heard, busy, chosen, roleOf, add, words };
  },
  template: `
    <section v-if="heard" class="card w12" aria-label="Heard on the broker">
      <header><h2>Heard on the broker</h2>
        <label class="tools">Add to <input list="sites" size="14" aria-label="Site to add to" :value="site"
          @input="$emit('update:site', $event.target.value)"></label></header>
      <p v-if="!heard.devices.length">No other device has been recognised yet. Some report only every five minutes.</p>
      <div v-else class="strangers"><table>
        <thead><tr><th scope="col">Device</th><th scope="col">Role</th><th scope="col">Topic</th><th scope="col">Reading</th><th scope="col">To check</th><td></td></tr></thead>
        <tbody><tr v-for="each in heard.devices" :key="each.name">
          <th scope="row">{{ each.name }}</th>
          <td><select :aria-label="'Role of ' + each.name" :value="roleOf(each)" @change="chosen.set(each.name, $event.target.value)">
            <option v-for="role in each.roles" :key="role" :value="role">{{ words(role) }}</option></select></td>
          <td>{{ each.topic }}</td><td>{{ each.reading ?? "none yet" }}</td>
          <td class="doubt">{{ each.doubt }}</td>
          <td><button :aria-label="'Add ' + each.name" :disabled="busy" @click="add(each)">Add</button></td></tr></tbody>
      </table></div>
      <p v-if="heard.more">And {{ heard.more }} more.</p>
      <details v-if="heard.doubts.length"><summary>What could not be made out</summary><p v-for="doubt in heard.doubts">{{ doubt }}</p></details>
    </section>`,
};
