// What ECharts is told to draw.
import { amount, clock, day, interval, moment } from "./common.js";
import { endOf, local, offsetAt } from "./zone.js";

export const INK = "#1f2933";
export const ALARM = "#c1121f";
export const PALETTE = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"]; // Okabe and Ito
const DASHES = ["solid", "dashed", "dotted"];
const MUTED = "#52606d";
const DAY_MS = 86400000;

export const colourOf = (line, n) => line.colour ?? PALETTE[n % PALETTE.length];
export const dashOf = (line, n) => line.dash ?? (line.colour ? "solid" : DASHES[n % DASHES.length]);

/** A mean power holds from the start of its step to the end, as does what follows from it. Other readings are joined. */
const isStepped = ({ unit, limits, words, times }) => times.length > 0 && (unit === "kW" || !!limits || !!words);

function seriesOf(line, xs, n, stepped) {
  const values = stepped ? [...line.values, line.values.at(-1)] : line.values;
  const points = (shape) => xs.map((x, at) => [x, values[at] == null ? null : shape(values[at])]);
  const base = { type: "line", name: line.name, color: colourOf(line, n), silent: true, showSymbol: xs.length === 1, step: stepped && "end" };
  if (!line.stacked) {
    return [{ ...base, lineStyle: { width: 2, type: dashOf(line, n) }, yAxisIndex: line.right ? 1 : 0, data: points((value) => value) }];
  }
  const area = { ...base, areaStyle: { opacity: 0.9 }, lineStyle: { width: 0 }, stackStrategy: "all" };
  return [1, -1]
    .filter((sign) => line.values.some((value) => sign * value > 0))
    .map((sign) => ({ ...area, stack: `side${sign}`, data: points((value) => (sign * value > 0 ? value : 0)) }));
}

/** Built from nodes, so that a name is never read as HTML. */
function tooltipAt({ times, lines, unit, rightUnit, words, instants, joined }, index) {
  const box = document.createElement("div");
  const add = (parent, tag, textContent) => parent.appendChild(Object.assign(document.createElement(tag), { textContent }));
  box.className = "tip";
  add(box, "b", instants ? moment(times[index]) : interval(times[index], endOf(times[index], joined ?? 1)));
  lines.forEach((line, n) => {
    const row = add(box, "p", "");
    add(row, "i", "").style.background = colourOf(line, n);
    add(row, "span", line.name);
    add(row, "b", amount(words?.[line.values[index]] ?? line.values[index], (line.right ? rightUnit : unit) ?? ""));
  });
  return box;
}

/** The chosen step, the ratings and a shaded period, on a series of their own. */
function marksOf({ mark, limits = [], shade }, shift, fontSize) {
  const chosen = mark == null ? [] : [{ xAxis: mark + shift, label: { show: false }, lineStyle: { color: INK, type: "dashed" } }];
  const ratings = limits.map(({ value, label }) => ({
    yAxis: value, lineStyle: { color: ALARM, type: "solid", width: 1.5 },
    label: { formatter: label, position: "insideStartTop", color: ALARM, fontSize },
  }));
  const period = shade ? [shade.map((time) => ({ xAxis: time + shift }))] : [];
  return {
    type: "line", data: [], silent: true,
    markLine: { symbol: "none", precision: 3, data: [...chosen, ...ratings] }, markArea: { itemStyle: { color: "#f0c03033" }, data: period },
  };
}

function valueAxes({ lines, unit, rightUnit, limits = [], words }, axisLabel) {
  const axis = (name, right) => ({
    type: "value", name, scale: name !== "%" && !lines.some((line) => line.stacked), splitNumber: 4, axisLabel,
    nameTextStyle: { ...axisLabel, align: right ? "left" : "right" }, splitLine: { show: !right, lineStyle: { color: "#e9edf1" } },
  });
  const [left, right] = [axis(unit), axis(rightUnit ?? "", true)];
  if (rightUnit === "%") Object.assign(right, { min: 0, splitNumber: 2, max: ({ max }) => Math.max(100, Math.ceil(max / 50) * 50) });
  if (words) Object.assign(left, { min: 0, max: words.length - 1, interval: 1, axisLabel: { ...axisLabel, formatter: (n) => amount(words[n]) } });
  if (limits.length) {
    const [values, grain] = [limits.map(({ value }) => value), unit === "%" ? 25 : 0.05];
    const finite = (value) => (Number.isFinite(value) ? [value] : []);
    left.max = ({ max }) => +(grain * Math.floor(Math.max(...finite(max), ...values) / grain + 1.001)).toFixed(2);
    left.axisLabel = { ...axisLabel, showMaxLabel: false }; // it may be just above a round one
    left.min = unit === "%" ? 0 : ({ min }) => +(grain * Math.ceil(Math.min(...finite(min), ...values) / grain - 1.001)).toFixed(2);
  }
  return [left, right];
}

/** ECharts knows no zones. Its axis is UTC moved by one `shift`, so it never runs backwards, and the labels are local. */
export const shiftOf = (props, range) => offsetAt(range?.[0] ?? props.times[0] ?? props.span?.[0] ?? 0);

function timeLabel(x, shift, width) {
  if (width > 10 * DAY_MS) return new Date(x).toLocaleDateString("en-GB", { timeZone: "UTC", day: "numeric", month: "short" });
  const [time, date] = [x - shift, day(x - shift).split(" ").slice(0, 2).join(" ").replace(",", "")];
  if (local(time) % DAY_MS === 0) return date;
  return x % DAY_MS === 0 ? `${date} ${clock(time)}` : clock(time, time % 60000);
}

export function optionsFor(props, range, fontSize) {
  const [shift, axisLabel] = [shiftOf(props, range), { color: MUTED, fontSize, hideOverlap: true }];
  const [from, to] = range ?? props.span ?? [props.times[0], props.times.at(-1)];
  const stepped = isStepped(props);
  const xs = [...props.times, ...(stepped ? [endOf(props.times.at(-1), props.joined ?? 1)] : [])].map((time) => time + shift);
  const window = range ? { startValue: from + shift, endValue: to + shift } : { start: 0, end: 100 };
  const left = Math.max(4, ...(props.words ?? []).map((word) => 0.6 * word.length + 1));
  return {
    animation: false, useUTC: true, textStyle: { fontFamily: "Roboto, sans-serif" },
    series: [...props.lines.flatMap((line, n) => seriesOf(line, xs, n, stepped)), marksOf(props, shift, fontSize)],
    grid: { left: left * fontSize, right: (props.rightUnit ? 3.6 : 1.4) * fontSize, top: 2.4 * fontSize, bottom: 2 * fontSize + 28 },
    tooltip: { trigger: "axis", confine: true, formatter: ([first]) => tooltipAt(props, Math.min(first.dataIndex, props.times.length - 1)) },
    xAxis: {
      type: "time", min: props.span ? props.span[0] + shift : null, max: props.span ? props.span[1] + shift : null,
      axisLabel: { ...axisLabel, padding: [0, 4], margin: fontSize, formatter: (x) => timeLabel(x, shift, to - from) },
      axisLine: { onZero: false, lineStyle: { color: "#9aa5b1" } },
    },
    yAxis: valueAxes(props, axisLabel),
    dataZoom: [{
      type: "slider", ...window, height: 14, bottom: 8, showDetail: false, showDataShadow: false, brushSelect: false,
      borderColor: "transparent", backgroundColor: "#f0f3f6", fillerColor: "#0072b222", handleSize: "130%",
    }],
  };
}
