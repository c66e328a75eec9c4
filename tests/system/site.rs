//! A rig on loopback, and a gateway's configuration for it.

use std::{net::SocketAddr, path::PathBuf, time::Duration};

use hushvent::{
    config::{self, Document},
    field::{Fault as Bad, Field, Plant, Reading},
    gateway::Settings,
    lab::rig_config::{Connection, office_config, rig_config},
};
use hushvent_hil::{Fault, Pace, Scenario, SharedRig, bacnet::Server, modbus};
use tokio::net::TcpListener;
use tokio_serial::{SerialPort, SerialStream};

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Bus {
    Bacnet,
    Tcp,
    RtuOverTcp,
    Rtu,
}

pub(crate) struct Site {
    pub rig: SharedRig,
    pub connection: Connection,
    pub text: String,
    pub folder: tempfile::TempDir,
    _terminal: Option<std::fs::File>,
}

pub(crate) fn free_port() -> u16 {
    std::net::TcpListener::bind("127.0.0.1:0")
        .unwrap()
        .local_addr()
        .unwrap()
        .port()
}

pub(crate) fn load(text: &str) -> Result<Settings, config::Error> {
    config::gateway(&Document::new("gateway.toml", text))
}

pub(crate) fn unwired(zones: usize) -> String {
    rig_config(&Connection::UNUSED, zones, 1883, true)
}

pub(crate) async fn until(what: &str, mut condition: impl FnMut() -> bool) {
    for _ in 0..3000 {
        if condition() {
            return;
        }
        tokio::time::sleep(Duration::from_millis(10)).await;
    }
    panic!("gave up waiting until {what}");
}

impl Site {
    pub(crate) async fn new(bus: Bus, faults: &[Fault]) -> Self {
        Self::with_zones(bus, faults, 4).await
    }

    pub(crate) async fn with_zones(bus: Bus, faults: &[Fault], zones: usize) -> Self {
        let rig = SharedRig::new(Scenario::with_zones(zones), Pace::Lockstep(0));
        rig.lock().faults = faults.into();
        Self::serve(bus, rig, |connection| {
            rig_config(connection, zones, 1883, true)
        })
        .await
    }

    pub(crate) async fn office(bus: Bus) -> Self {
        let rig = SharedRig::of_office(Scenario::with_zones(4), Pace::Lockstep(0));
        Self::serve(bus, rig, |connection| office_config(connection, 4, 1883)).await
    }

    pub(crate) async fn campus(bus: Bus) -> Self {
        let rig = SharedRig::of_campus(Scenario::with_zones(3), Pace::Lockstep(0));
        let example = include_str!("../../configs/campus.toml");
        Self::of_example(bus, rig, example, "--office --campus").await
    }

    /// On BACnet it has the example's file, and on Modbus the one that `hil` prints with `flags`.
    pub(crate) async fn of_example(bus: Bus, rig: SharedRig, example: &str, flags: &str) -> Self {
        let zones = rig.lock().simulation.truth.len();
        Self::serve(bus, rig, |connection| match connection {
            Connection::Bacnet(address) => {
                let example = example.replace("127.0.0.1:47808", &address.to_string());
                let tick = "tick = { device = \"bms\", object = \"analog-input:200\" }";
                let done = "done = { device = \"bms\", object = \"analog-value:200\" }";
                example.replace("\"shadow\"", "\"control\"")
                    + &format!("\n[clock]\n{tick}\n{done}\nstart = \"2023-07-03\"\n")
            }
            Connection::ModbusTcp(address) => {
                let flags =
                    format!("hil {flags} --zones {zones} --modbus-tcp {address} --print-config");
                let printed = std::process::Command::new(env!("CARGO_BIN_EXE_hushvent"))
                    .args(flags.split(' '))
                    .output();
                String::from_utf8(printed.unwrap().stdout)
                    .unwrap()
                    .replace("[control]", "[control]\nsolver = \"site\"")
            }
            _ => unreachable!(),
        })
        .await
    }

    async fn serve(
        bus: Bus,
        rig: SharedRig,
        configure: impl FnOnce(&Connection) -> String,
    ) -> Self {
        let mut terminal = None;
        let connection = match bus {
            Bus::Bacnet => {
                let server = Server::bind("127.0.0.1:0".parse().unwrap()).await.unwrap();
                let address = server.address().unwrap();
                tokio::spawn(server.serve(rig.clone()));
                Connection::Bacnet(address)
            }
            Bus::Tcp | Bus::RtuOverTcp => {
                let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
                let address = listener.local_addr().unwrap();
                tokio::spawn(modbus::serve_tcp(
                    listener,
                    bus == Bus::RtuOverTcp,
                    rig.clone(),
                ));
                if bus == Bus::Tcp {
                    Connection::ModbusTcp(address)
                } else {
                    Connection::ModbusRtuOverTcp(address)
                }
            }
            Bus::Rtu => {
                let (ours, theirs) = SerialStream::pair().unwrap();
                let path = PathBuf::from(theirs.name().unwrap());
                // A pseudo-terminal hangs up when nothing has its far end open.
                terminal = Some(std::fs::File::open(&path).unwrap());
                tokio::spawn(modbus::serve_serial(ours, rig.clone()));
                Connection::ModbusRtu(path)
            }
        };
        let text = configure(&connection) + "\n[status]\nlisten = \"off\"\n";
        Self {
            rig,
            connection,
            text,
            folder: tempfile::tempdir().unwrap(),
            _terminal: terminal,
        }
    }

    pub(crate) fn address(&self) -> SocketAddr {
        let (Connection::Bacnet(address)
        | Connection::ModbusTcp(address)
        | Connection::ModbusRtuOverTcp(address)) = self.connection
        else {
            unreachable!()
        };
        address
    }

    pub(crate) fn edit(mut self, from: &str, to: &str) -> Self {
        assert!(self.text.contains(from), "{from}");
        self.text = self.text.replace(from, to);
        self
    }

    /// Adds lines to the device's table.
    pub(crate) fn device(self, lines: &str) -> Self {
        self.edit("[devices.rig]", &format!("[devices.rig]\n{lines}"))
    }

    pub(crate) fn impatient(self) -> Self {
        self.device("timeout = \"300ms\"")
    }

    pub(crate) fn add(mut self, text: &str) -> Self {
        self.text += &format!("\n{text}\n");
        self
    }

    pub(crate) fn play(&self, faults: &[Fault]) {
        self.rig.lock().faults = faults.into();
    }

    pub(crate) fn save(&self) -> PathBuf {
        let path = self.folder.path().join("gateway.toml");
        std::fs::write(&path, &self.text).unwrap();
        path
    }

    pub(crate) fn settings(&self) -> Settings {
        config::gateway(&Document::new(
            self.folder.path().join("gateway.toml"),
            &*self.text,
        ))
        .unwrap()
    }

    pub(crate) fn plant(&self) -> Plant {
        Plant::new(self.settings().layout)
    }

    pub(crate) async fn poll(&self, plant: &mut Plant) -> Polled {
        let names = self
            .settings()
            .layout
            .inputs
            .into_iter()
            .map(|input| input.name);
        let before = self.rig.lock().requests;
        let readings = names
            .zip(plant.poll(Duration::ZERO).await.inputs)
            .map(|(name, measured)| (name, measured.reading))
            .collect();
        Polled {
            readings,
            requests: self.rig.lock().requests - before,
        }
    }

    /// Polls, and checks every reading against what the rig's sensors show.
    pub(crate) async fn assert_reads_true(&self, plant: &mut Plant) -> Polled {
        let polled = self.poll(plant).await;
        assert_eq!(polled.bad(), []);
        let sensors = self.rig.lock().simulation.sensors.clone();
        for (name, zone) in self.settings().building.names().iter().zip(sensors) {
            for (key, truth, tolerance) in [
                ("temperature", zone.temperature_c, 0.01),
                ("co2", zone.co2_ppm, 0.01),
                ("flow", zone.flow_kg_s, 1e-5),
                ("enable", 1.0, 0.0),
            ] {
                let found = polled.get(&format!("{name}.{key}")).unwrap();
                assert!(
                    (found - truth).abs() <= tolerance,
                    "{name}.{key} is {found}, not {truth}"
                );
            }
        }
        polled
    }

    /// Writes a flow to the first zone, checks that it arrives, and hands the zone back.
    pub(crate) async fn assert_commands_and_releases(&self, plant: &Plant) {
        let hold = plant.claim(0).await.unwrap();
        plant.write(0, 0.5).await.unwrap();
        assert!((self.rig.lock().commands()[0].unwrap() - 0.5).abs() < 1e-4);
        plant.release(&hold).await.unwrap();
        assert_eq!(self.rig.lock().commands()[0], None);
    }
}

pub(crate) struct Polled {
    readings: Vec<(String, Reading)>,
    pub requests: usize,
}

impl Polled {
    pub(crate) fn get(&self, name: &str) -> Reading {
        self.readings
            .iter()
            .find(|(found, _)| found == name)
            .unwrap()
            .1
            .clone()
    }

    pub(crate) fn bad(&self) -> Vec<(&str, Bad)> {
        self.readings
            .iter()
            .filter_map(|(name, reading)| Some((&**name, reading.clone().err()?)))
            .collect()
    }
}
