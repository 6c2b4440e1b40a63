// One key of a scenario as its schema has it: a value, a group of keys, or a list of such groups.
import { computed, ref, watch } from "vue";
import { DraftSelect, Faults } from "./draft-inputs.js";
import { editAt, entriesOf, isMapping, troublesAt, valueAt } from "./draft.js";
import { controlFor, controlOf, hintOf, optionsOf, reshaped, shapeFor, shapesOf } from "./field-shapes.js";
import { ValueField, clear } from "./value-field.js";

/** Whether a folded group is open. Trouble inside opens it. */
function useFold(hasTrouble, atFirst = false) {
  const open = ref(atFirst);
  watch(hasTrouble, (trouble) => trouble && (open.value = true), { immediate: true });
  return open;
}

const Keys = {
  props: ["option", "place", "name", "without"],
  setup(props) {
    const at = (key) => [...props.place, key];
    const others = computed(() => props.option.additionalProperties ?? !props.option.properties);
    const other = computed(() => (isMapping(others.value) ? others.value : {}));
    const children = computed(() => {
      const known = entriesOf(props.option.properties);
      const rest = entriesOf(valueAt(props.place)).filter(([key]) => !known.some(([name]) => name === key));
      return [...known, ...rest.map(([key]) => [key, other.value])].filter(([key]) => !props.without?.includes(key));
    });
    const usual = computed(() => children.value.filter(([, schema]) => !schema["x-reading"]));
    const reading = computed(() => children.value.filter(([, schema]) => schema["x-reading"]));
    const given = computed(() => reading.value.filter(([key]) => valueAt(at(key)) !== undefined).length);
    const readsAFile = computed(() => reading.value.length && (given.value || valueAt(at("file")) !== undefined));
    const open = useFold(() => reading.value.some(([key]) => troublesAt(at(key), true).length));
    async function addKey({ target }) {
      const key = target.value.trim();
      const value = optionsOf(other.value).every((each) => controlOf(each) === "object") ? {} : "";
      if (!key || valueAt(at(key)) !== undefined || (await editAt(props.place.concat(key), { do: "set", value }))) target.value = "";
    }
    return { at, others, usual, reading, given, readsAFile, open, addKey };
  },
  template: `
    <template v-for="[key, schema] in usual" :key="key">
      <Field :schema="schema" :place="at(key)" :required="option.required?.includes(key)"/>
      <details v-if="key === 'file' && readsAFile" class="group reading" :open="open" @toggle.self="open = $event.target.open">
        <summary :class="{ unset: !given }">How to read the file <span v-if="given" class="badge">{{ given }}</span></summary>
        <template v-if="open"><p class="hint">What you leave empty is worked out from the file. Separate names with semicolons.</p>
          <Field v-for="[key, schema] in reading" :key="key" :schema="schema" :place="at(key)"/></template></details>
    </template>
    <input v-if="others" :aria-label="'Add a key to ' + name" placeholder="Add a name…" @change="addKey">`,
};

const Rows = {
  props: ["option", "place", "name"],
  setup(props) {
    const count = computed(() => valueAt(props.place)?.length ?? 0);
    const add = () => editAt(props.place, { do: "add", takes: props.option.items });
    async function paste({ target }) {
      if (target.value.trim() && (await editAt(props.place, { do: "rows", value: target.value, takes: props.option.items }))) target.value = "";
    }
    return { count, add, paste };
  },
  template: `
    <Field v-for="n in count" :key="n + ' of ' + count" :schema="option.items" :place="[...place, n - 1]" :label="name + ' ' + n" :rows="count"/>
    <button @click="add"><q-icon name="add"/>Add to {{ name }}</button>
    <textarea rows="2" :aria-label="'Paste rows into ' + name" placeholder="Or paste rows from a spreadsheet, under a row of keys" @change="paste"></textarea>`,
};

const ShapeChoice = {
  components: { DraftSelect },
  props: ["shapes", "name"],
  template: `<DraftSelect :aria-label="name + ' is given as'"><option v-for="label in shapes.keys()">{{ label }}</option></DraftSelect>`,
};

export const Field = {
  name: "Field",
  components: { Faults, Keys, Rows, ShapeChoice, ValueField },
  props: { schema: Object, place: Array, label: String, required: Boolean, bare: Boolean, without: Array, rows: Number },
  setup(props) {
    const [value, shapes, wanted] = [computed(() => valueAt(props.place)), computed(() => shapesOf(props.schema)), ref()];
    const shape = computed(() => shapeFor(shapes.value, value.value, wanted.value));
    const option = computed(() => shapes.value.get(shape.value));
    const control = computed(() => {
      const own = controlOf(option.value);
      return value.value === undefined || (own === "array" ? Array.isArray(value.value) : controlFor(value.value) === own) ? own : "value";
    });
    const open = useFold(() => troublesAt(props.place, true).length, !!props.rows);
    const set = (next) => editAt(props.place, { do: "set", value: next });
    function reshape(label) {
      [wanted.value, open.value] = [label, true];
      set(reshaped(value.value, shapes.value.get(label)));
    }
    const swap = (by) => editAt(props.place, { do: "swap", value: props.place.at(-1) + by });
    const name = computed(() => props.label ?? String(props.place.at(-1)));
    return { value, shapes, shape, option, control, open, set, reshape, swap, name, clear, troublesAt, hintOf };
  },
  template: `
    <ValueField v-if="control === 'value'" :schema="schema" :place="place" :name="name" :required="required">
      <ShapeChoice v-if="shapes.size > 1" :shapes="shapes" :name="name" :value="shape" @commit="reshape"/></ValueField>
    <component v-else :is="bare ? 'div' : 'details'" :class="{ group: !bare, cells: rows }" :open="open" @toggle.self="open = $event.target.open">
      <summary v-if="!bare" :class="{ unset: value === undefined, movable: rows > 1 }">{{ name }}
        <span v-if="value?.length" class="badge">{{ value.length }}</span>
        <span class="actions"><template v-if="rows > 1">
            <button class="icon" :aria-label="'Move ' + name + ' up'" :disabled="!place.at(-1)" @click.prevent="swap(-1)"><q-icon name="arrow_upward"/></button>
            <button class="icon" :aria-label="'Move ' + name + ' down'" :disabled="place.at(-1) === rows - 1" @click.prevent="swap(1)"><q-icon name="arrow_downward"/></button></template>
          <button v-if="value !== undefined" class="icon" :aria-label="'Remove ' + name" @click.prevent="clear(place)"><q-icon name="close"/></button></span></summary>
      <template v-if="open || bare">
        <p v-if="hintOf(schema) && !bare" class="hint">{{ hintOf(schema) }}</p>
        <ShapeChoice v-if="shapes.size > 1" :shapes="shapes" :name="name" :value="shape" @commit="reshape"/>
        <Faults :faults="troublesAt(place)"/>
        <Rows v-if="control === 'array'" :option="option" :place="place" :name="name"/>
        <button v-else-if="value === undefined && option.properties && !bare" @click="set({})">Add {{ name }}</button>
        <Keys v-else :option="option" :place="place" :name="name" :without="without"/>
      </template>
    </component>`,
};
Keys.components = Rows.components = { Field }; // they nest
