// A parameter that is drawn for each site: the choice of its distribution, and that one's numbers.
import { DraftSelect, DraftText } from "./draft-inputs.js";
import { editAt, idOf, isMapping } from "./draft.js";
import { asText } from "./field-shapes.js";

const PARTS = { normal: ["mean", "deviation"], lognormal: ["mean", "deviation"], uniform: ["lowest", "highest"], choice: [] };
const NUMBER = { type: "number" };

export const distributionOf = (value) => (isMapping(value) && Object.keys(PARTS).find((form) => form in value)) || "";

function middleOf(value) {
  const numbers = [value[distributionOf(value)]].flat();
  return distributionOf(value) === "uniform" ? +((numbers[0] + numbers[1]) / 2).toPrecision(12) : numbers[0];
}

function around(middle, form, { low, high, whole }) {
  const tidy = (number) => (whole ? Math.round(number) : +number.toPrecision(3));
  const spread = Math.max(whole ? 1 : 0, Math.abs(middle) / 5);
  const ends = [Math.max(low ?? -Infinity, tidy(middle - spread)), Math.min(high ?? Infinity, tidy(middle + spread))];
  return form ? { [form]: form === "choice" ? [middle] : form === "uniform" ? ends : [middle, tidy(spread)] } : middle;
}

export const DistributionChoice = {
  components: { DraftSelect },
  props: ["schema", "place", "value"],
  setup(props) {
    let last = {}; // a range that is cut off at a limit has another middle than it was made from
    function draw(form) {
      const { value, schema } = props;
      const given = last.id === idOf([value]) ? last.middle : isMapping(value) ? middleOf(value) : value;
      const middle = given ?? schema.default ?? schema.choices[0] ?? Math.min(schema.high ?? 1, Math.max(schema.low ?? 1, 1));
      const next = around(schema.whole ? Math.round(middle) : middle, form, schema);
      last = { id: idOf([next]), middle };
      editAt(props.place, { do: "set", value: next });
    }
    return { draw, distributionOf, forms: props.schema.flag || props.schema.choices?.length ? ["choice"] : Object.keys(PARTS) };
  },
  template: `<DraftSelect :value="distributionOf(value)" @commit="draw">
    <option value="">fixed</option><option v-for="form in forms">{{ form }}</option></DraftSelect>`,
};

export const DistributionNumbers = {
  components: { DraftText },
  props: ["schema", "place", "value", "name"],
  setup(props) {
    const listOf = (key) => ({ type: "array", items: key === "choice" && props.schema.choices?.length ? { type: "string" } : NUMBER });
    const type = (keys, text, takes) =>
      editAt([...props.place, ...keys], text.trim() || keys[0] !== "weights" ? { do: "type", value: text, takes } : { do: "reset" });
    return { listOf, type, asText, distributionOf, PARTS, NUMBER };
  },
  template: `
    <label v-for="key in distributionOf(value) === 'choice' ? ['choice', 'weights'] : []">{{ key }}
      <DraftText :aria-label="name + ' ' + key" :value="asText(value[key], listOf(key))" @commit="type([key], $event, listOf(key))"/></label>
    <label v-for="(part, n) in PARTS[distributionOf(value)]">{{ part }}
      <DraftText :aria-label="name + ' ' + part" :value="asText(value[distributionOf(value)]?.[n])" @commit="type([distributionOf(value), n], $event, NUMBER)"/></label>`,
};
