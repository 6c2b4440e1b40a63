// Asks zigbee-herdsman-converters, found through NODE_PATH, what each model exposes and what it does with a command.
// With no argument it prints the models. Given a file of [model's place, payload], it prints whether each was sent on.
const fs = require("node:fs");
const { prepareDefinition } = require("zigbee-herdsman-converters");
const { setLogger } = require("zigbee-herdsman-converters/lib/logger");
const definitions = require("zigbee-herdsman-converters/devices/index").default;

const nothing = () => {};
setLogger({ debug: nothing, info: nothing, warning: nothing, error: nothing });

function exposesOf(definition) {
  const { exposes } = definition;
  return typeof exposes === "function" ? exposes({ isDummyDevice: true }, {}) : exposes;
}

// As Zigbee2MQTT does with a message on /set: find the endpoint by the key's suffix, and then the key's converter.
async function isSentOn(place, payload) {
  const definition = prepareDefinition(definitions[place]);
  let [[key, value]] = Object.entries(payload);
  const endpoints = exposesOf(definition).flatMap((each) => [each, ...(each.features ?? [])]);
  const endpoint = endpoints.map((each) => each.endpoint).find((name) => name && key.endsWith(`_${name}`));
  key = endpoint ? key.slice(0, -endpoint.length - 1) : key;
  const fits = (each) => (!each.key || each.key.includes(key)) && (!each.endpoints || each.endpoints.includes(endpoint));
  const converter = definition.toZigbee.find(fits);

  let sent = false;
  const send = async () => void (sent = true);
  const device = { ieeeAddr: `0x${place}`, manufacturerName: "", modelID: definition.model, meta: {}, save: nothing };
  const entity = { ID: 1, deviceIeeeAddress: device.ieeeAddr, write: send, command: send, getDevice: () => device };
  Object.assign(entity, { read: async () => ({}), getClusterAttributeValue: nothing, supportsInputCluster: () => true });
  Object.setPrototypeOf(entity, require("zigbee-herdsman/dist/controller/model/endpoint").Endpoint.prototype);
  Object.assign(device, { endpoints: [entity], getEndpoint: () => entity });
  const meta = { message: { [key]: value }, mapped: definition, device, options: {}, state: {}, publish: nothing };
  try {
    await converter.convertSet(entity, key, value, { ...meta, endpoint_name: endpoint });
  } catch {
    // No converter, or one that refuses the value.
  }
  return sent;
}

async function main(file) {
  const answers = [];
  for (const [place, payload] of file ? JSON.parse(fs.readFileSync(file)) : []) {
    answers.push(await isSentOn(place, payload));
  }
  const describe = (each) => ({ model: each.model, exposes: exposesOf(prepareDefinition(each)) });
  process.stdout.write(JSON.stringify(file ? answers : definitions.map(describe)), () => process.exit());
}

main(process.argv[2]);
