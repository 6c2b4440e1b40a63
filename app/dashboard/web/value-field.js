// A key with one value, a list of plain values or a distribution. Faults are shown under it.
import { computed, useId } from "vue";
import { DistributionChoice, DistributionNumbers, distributionOf } from "./distribution-field.js";
import { DraftSelect, DraftText, Faults, FilePicker } from "./draft-inputs.js";
import { editAt, isOwn, troublesAt, valueAt } from "./draft.js";
import { asText, hintOf, optionsOf, typesOf } from "./field-shapes.js";
import { connectionOf, listed, offersAt } from "./wiring.js";

export const clear = (place) => editAt(place, { do: isOwn(place) ? "reset" : "remove" });

function choicesOf(schema) {
  const [options, types] = [optionsOf(schema), typesOf(schema)];
  if (schema.flag || (types.includes("boolean") && !types.includes("array") && !types.includes("number"))) return ["true", "false"];
  if (schema.choices?.length) return schema.choices;
  return options.length === 1 && (options[0].enum ?? (options[0].const && [options[0].const]));
}

const Connections = {
  components: { DraftSelect },
  props: ["schema", "place", "name"],
  setup(props) {
    const names = computed(() => listed(valueAt(props.place)));
    const { most } = connectionOf(props.schema);
    const slots = computed(() =>
      Array.from({ length: Math.max(1, Math.min(most, names.value.length + 1)) }, (_, n) => [
        ...new Set([...(offersAt(props.place).slots[n] ?? []), ...names.value.slice(n, n + 1)]),
      ]),
    );
    function join(slot, name) {
      const next = Object.assign([...names.value], { [slot]: name }).filter(Boolean);
      return next.length ? editAt(props.place, { do: "set", value: most ? next : next[0] }) : clear(props.place);
    }
    return { names, slots, join };
  },
  template: `
    <DraftSelect v-for="(offers, n) in slots" :aria-label="name" :value="names[n] ?? ''" @commit="join(n, $event)">
      <option value="">{{ offers.length ? "not connected" : "nothing here fits" }}</option>
      <option v-for="offer in offers" :value="offer">{{ offer }}</option></DraftSelect>`,
};

export const ValueField = {
  components: { Connections, DistributionChoice, DistributionNumbers, DraftSelect, DraftText, Faults, FilePicker },
  props: { schema: Object, place: Array, name: String, required: Boolean },
  setup(props) {
    const value = computed(() => valueAt(props.place));
    const faults = computed(() => troublesAt(props.place, true));
    const choices = computed(() => choicesOf(props.schema));
    const type = (text) => (text.trim() ? editAt(props.place, { do: "type", value: text, takes: props.schema }) : clear(props.place));
    /** A one-line input would join a spreadsheet's cells. */
    function paste(event) {
      const text = event.clipboardData.getData("text").trim();
      if (!typesOf(props.schema).includes("array") || !/[\t\n]/.test(text)) return;
      event.preventDefault();
      type(text);
    }
    return { value, faults, choices, type, paste, clear, isOwn, asText, hintOf, connectionOf, distributionOf, examples: useId() };
  },
  template: `
    <div class="field" :class="{ own: isOwn(place), wrong: faults.length }" role="group" :aria-label="name + ' field'">
      <div class="name"><span>{{ name }}<template v-if="required"> *</template></span><small>{{ schema.unit }}</small>
        <DistributionChoice v-if="schema.parameter" :aria-label="name + ' is drawn as'" :schema="schema" :place="place" :value="value"/>
        <slot/>
        <button v-if="isOwn(place)" class="icon" :aria-label="'Reset ' + name" title="Back to the default" @click="clear(place)"><q-icon name="undo"/></button></div>
      <div class="inputs">
        <Connections v-if="connectionOf(schema)" :schema="schema" :place="place" :name="name"/>
        <DistributionNumbers v-else-if="schema.parameter && distributionOf(value)" :schema="schema" :place="place" :value="value" :name="name"/>
        <DraftSelect v-else-if="choices" :aria-label="name" :value="asText(value)" @commit="type">
          <option value="">{{ schema.default == null ? "default" : schema.default + " (default)" }}</option>
          <option v-for="choice in new Set([...choices, asText(value)].map(String).filter(Boolean))" :value="choice">{{ choice }}</option></DraftSelect>
        <DraftText v-else :aria-label="name" :aria-invalid="faults.length > 0" :value="asText(value, schema)" :list="schema.examples && examples"
          :placeholder="asText(schema.default ?? undefined, schema)" @commit="type" @paste="paste"/>
        <datalist v-if="schema.examples" :id="examples"><option v-for="example in schema.examples" :value="example"></option></datalist>
      </div>
      <FilePicker v-if="schema['x-file']" :place="place" :name="name"/>
      <Faults :faults="faults"/>
      <p v-if="hintOf(schema)" class="hint">{{ hintOf(schema) }}<template v-if="choices && distributionOf(value)"> ({{ choices.join(", ") }})</template></p>
    </div>`,
};
