// The form for what is selected, or for the scenario itself.
import { computed } from "vue";
import { drawingOf, drawn } from "./diagram.js";
import { DraftText } from "./draft-inputs.js";
import { draft, edit, editAt, formAt, idOf, valueAt } from "./draft.js";
import { Field } from "./field.js";
import { carriersOf } from "./wiring.js";

const LIMITS = ["import_limit_kw", "export_limit_kw"];

/** With only the carriers that its ends allow. */
function flowForm(form, flow) {
  const carrier = { ...form.properties.carrier, enum: carriersOf(flow) ?? form.properties.carrier.enum };
  return { ...form, properties: { ...form.properties, carrier } };
}

export const Inspector = {
  components: { DraftText, Field },
  props: ["place", "level", "count"],
  emits: ["select", "renamed", "remove", "duplicate"],
  setup(props, { emit }) {
    const subject = computed(() => {
      const [place, keys] = [props.place, draft.form.properties];
      if (place?.[0] === "shape") return { title: "Annotation", shape: drawingOf(props.level).shapes[place[1]], removable: true };
      if (place?.[0] === "flows") return { title: "Energy link", place, schema: flowForm(keys.flows.items, valueAt(place)), removable: true };
      if (place?.[0] === "sites" && place.length === 2) {
        const meter = [...place, "devices", "meter"];
        const limits = LIMITS.map((key) => ({ place: [...meter, key], schema: (formAt(meter) ?? draft.form.meter).properties[key] }));
        return { title: "Site", limits, named: true, place, schema: keys.sites.additionalProperties, without: ["devices", "controllers"] };
      }
      if (["sites", "controllers"].includes(place?.[0])) {
        const agent = place.slice(0, place[0] === "sites" ? 4 : 2);
        const isMeter = agent.length === 4 && agent[3] === "meter";
        const schema = formAt(agent) ?? (isMeter ? draft.form.meter : { type: "object", properties: { kind: { type: "string" } } });
        const without = formAt(agent) ? ["kind"] : [];
        return { title: schema.label ?? "Unknown kind", about: schema.about, named: !isMeter, place: agent, schema, without };
      }
      const without = ["format", "sites", "controllers", "configurations", ...(draft.configuration ? ["extends", "include"] : [])];
      return { title: "Scenario", place: [], schema: draft.form, without };
    });
    async function renameTo(name) {
      const { place } = subject.value;
      if (name.trim() === place.at(-1)) return;
      if (await editAt(place, { do: "rename", value: name.trim() })) emit("renamed", place, name.trim());
    }
    function annotate(text) {
      const drawing = drawingOf(props.level);
      edit(drawn(props.level, { ...drawing, shapes: drawing.shapes.with(props.place[1], { ...subject.value.shape, text }) }));
    }
    return { subject, renameTo, annotate, idOf };
  },
  template: `
    <aside class="card inspector" aria-label="Inspector">
      <header><h2>{{ count > 1 ? count + " selected" : subject.title }}</h2>
        <span class="tools">
          <button v-if="subject.named" class="icon" aria-label="Duplicate" title="Duplicate" @click="$emit('duplicate')"><q-icon name="content_copy"/></button>
          <button v-if="subject.named || subject.removable" class="icon" aria-label="Delete" title="Delete" @click="$emit('remove')"><q-icon name="delete"/></button>
          <button v-if="place" class="icon" aria-label="Scenario settings" title="Scenario settings" @click="$emit('select', [])"><q-icon name="settings"/></button></span></header>
      <div v-if="count < 2" class="scrolls" :key="idOf(subject.place)">
        <p v-if="subject.about" class="hint">{{ subject.about.replaceAll("\`", "") }}</p>
        <label v-if="subject.shape?.kind === 'text'">Text<DraftText :value="subject.shape.text" @commit="annotate"/></label>
        <div v-if="subject.named" class="field own"><div class="name"><span>name</span></div>
          <div class="inputs"><DraftText aria-label="name" :value="subject.place.at(-1)" @commit="renameTo"/></div></div>
        <Field v-if="subject.schema" bare :schema="subject.schema" :place="subject.place" :without="subject.without"/>
        <section v-if="subject.limits" class="group"><h3>Limits at the meter</h3><Field v-for="limit in subject.limits" v-bind="limit"/></section>
      </div>
    </aside>`,
};
