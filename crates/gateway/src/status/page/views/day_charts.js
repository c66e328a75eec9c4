// Which of the history's lines go in which chart. A line that the equipment lacks has no values, and is not drawn.

import { hasValues } from "../parts/chart.js";
import { OUTPUTS } from "../site/measures.js";

export function chartsOf({ measures, status }, record) {
  const { temperature, flow, co2, percent, pressure, power, onOff, mode } = measures;
  const holdMs = record.max_gap_ms;
  const pointsOf = (valueOf) => record.times_ms.map((ms, index) => [ms, valueOf(index)]);
  const line = (column, name, more) => ({
    name,
    points: pointsOf((index) => record.lines[column]?.[index]),
    holdMs,
    ...more,
  });
  const setpoint = (column, name) => line(column, name, { dashed: true, steps: true });
  const command = (column, name = OUTPUTS[column][0]) => ({ ...setpoint(column, name), isCommand: true });
  const state = (column, name) => line(column, name, { steps: true });

  const outdoorAir = [
    {
      title: "Outdoor airflow",
      measure: flow,
      fromZero: true,
      lines: [line("outdoor_air", "Outdoor airflow"), command("outdoor_air_setpoint")],
    },
    { title: "Outdoor damper", measure: percent, fromZero: true, lines: [command("outdoor_damper_setpoint")] },
  ];
  const surroundings = [
    { title: "Mode", measure: mode, fromZero: true, lines: [command("occupancy_command")] },
    { title: "Outdoors", measure: temperature, lines: [line("outdoor", "Outdoors")] },
    { title: "The site's power", measure: power, fromZero: true, lines: [line("power", "Power")] },
  ];
  if (!("temperature" in record.lines)) {
    const supply = [
      line("supply_temperature", "Supply air"),
      command("supply_temperature_setpoint"),
      line("mixed_temperature", "Mixed air"),
    ];
    return [
      { title: "Temperatures", measure: temperature, lines: supply },
      { title: "Fan", measure: onOff, fromZero: true, lines: [state("running", "Fan")] },
      ...outdoorAir,
      { title: "Duct static pressure", measure: pressure, fromZero: true, lines: [command("duct_pressure_setpoint")] },
      ...surroundings,
    ];
  }

  const { band_min, band_max } = record.lines;
  const band = {
    name: "Band",
    holdMs,
    points: pointsOf((index) => (band_min[index] == null ? null : [band_min[index], band_max[index]])),
  };
  const single = command("temperature_setpoint");
  const temperatures = [
    line("temperature", "Temperature"),
    ...(hasValues(single)
      ? [single, setpoint("own_heating_setpoint", "The BAS's setpoint")]
      : [
          command("heating_setpoint"),
          command("cooling_setpoint"),
          setpoint("own_heating_setpoint", "The BAS's heating setpoint"),
          setpoint("own_cooling_setpoint", "The BAS's cooling setpoint"),
        ]),
  ];
  const measuredCo2 = line("co2", "CO₂");
  const limit = {
    name: "CO₂ limit",
    points: record.span_ms.map((ms) => [ms, status.comfort.limit_ppm]),
    holdMs: Infinity,
    dashed: true,
  };
  const measuredFlow = line("flow", "Airflow");
  const minimum = command("min_flow_setpoint");
  // A zone that takes setpoints has an airflow on record that is only the gateway's estimate.
  const takesAirflow = ![minimum, single, command("heating_setpoint"), command("cooling_setpoint")].some(hasValues);
  const airflows = [measuredFlow, takesAirflow ? command("command", "Airflow setpoint") : minimum];
  const calls = [
    state("running", "Fan"),
    state("heating_call", "Call for heating"),
    state("cooling_call", "Call for cooling"),
    state("auxiliary_heat", "Auxiliary heat"),
  ];
  return [
    { title: "Temperature", measure: temperature, lines: temperatures, band },
    { title: "CO₂", measure: co2, lines: hasValues(measuredCo2) ? [measuredCo2, limit] : [] },
    {
      title: "Airflow",
      measure: flow,
      fromZero: true,
      lines: hasValues(measuredFlow) || hasValues(minimum) ? airflows : [],
    },
    { title: "The unit", measure: onOff, fromZero: true, lines: calls },
    {
      title: "Valves",
      measure: percent,
      fromZero: true,
      lines: [line("cooling_valve", "Cooling valve"), line("heating_valve", "Heating valve")],
    },
    { title: "Air entering", measure: temperature, lines: [line("supply_temperature", "Air entering")] },
    ...outdoorAir,
    ...surroundings,
  ];
}
