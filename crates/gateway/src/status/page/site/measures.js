// Values in the site's units, and the names of points. The gateway's own values are always metric.

const CFM_PER_KG_S = 1765.73;
const PA_PER_INCH_OF_WATER = 248.84;

export function measure(unit, digits, convert = (value) => value) {
  const number = (value) => (value == null ? "–" : convert(value).toFixed(digits));
  const text = (value) => (value == null ? "no reading" : `${number(value)} ${unit}`.trim());
  const range = (ends) => `${number(ends[0])} to ${text(ends[1])}`;
  return { unit, convert, number, text, range };
}

/** For a value that is 1 or 0. */
function twoStates(on, off) {
  const number = (value) => (value == null ? "–" : value ? on : off);
  return { unit: "", convert: Number, number, text: number, level: (value) => (value ? "yes" : "no") };
}

export function measuresOf(units) {
  const isUs = units === "us";
  return {
    temperature: isUs ? measure("°F", 1, (celsius) => 1.8 * celsius + 32) : measure("°C", 1),
    difference: isUs ? measure("°F", 0, (kelvin) => 1.8 * kelvin) : measure("K", 1),
    flow: isUs ? measure("cfm", 0, (kg_s) => kg_s * CFM_PER_KG_S) : measure("kg/s", 2),
    pressure: isUs ? measure("inH₂O", 2, (pascals) => pascals / PA_PER_INCH_OF_WATER) : measure("Pa", 0),
    co2: measure("ppm", 0),
    power: measure("kW", 1, (watts) => watts / 1e3),
    percent: measure("%", 0),
    onOff: twoStates("on", "off"),
    mode: twoStates("occupied", "unoccupied"),
  };
}

/** Each output's name for people, and its measure. */
export const OUTPUTS = {
  flow_setpoint: ["Airflow setpoint", "flow"],
  min_flow_setpoint: ["Minimum airflow", "flow"],
  heating_min_flow_setpoint: ["Minimum airflow for heating", "flow"],
  temperature_setpoint: ["Setpoint", "temperature"],
  heating_setpoint: ["Heating setpoint", "temperature"],
  cooling_setpoint: ["Cooling setpoint", "temperature"],
  supply_temperature_setpoint: ["Supply air setpoint", "temperature"],
  outdoor_air_setpoint: ["Minimum outdoor air", "flow"],
  outdoor_damper_setpoint: ["Minimum damper position", "percent"],
  duct_pressure_setpoint: ["Duct static pressure setpoint", "pressure"],
  occupancy_command: ["Mode", "mode"],
};

/** A setting's key or a fault's kind as words, like "CO₂ sensor" for "co2-sensor". */
export const keyInWords = (key) => key.replace(/[-_]/g, " ").replace("co2", "CO₂");
