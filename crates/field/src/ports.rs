//! The devices that are in use, and the sockets and lines that they share.

use std::sync::Arc;

use tokio::{sync::oneshot, task::JoinSet};

use super::{
    Device, Fault, Layout, bacnet,
    modbus::{self, LineSettings},
    pool::Pool,
    port::{Answers, Driver, Port, Questions},
    wires::Wires,
};

pub(super) struct Ports {
    wires: Arc<dyn Wires>,
    open: Vec<Arc<Port>>,
    networks: Pool<bacnet::Network, bacnet::Client>,
    lines: Pool<modbus::Endpoint, modbus::Line>,
    /// What has been written outlives a change of a device's settings.
    slots: Arc<bacnet::Slots>,
    registers: Arc<modbus::Commands>,
    /// The socket on which the gateway answers as a device.
    own: Option<Arc<bacnet::Client>>,
    probes: JoinSet<()>,
}

impl Ports {
    pub(crate) fn new(wires: Arc<dyn Wires>) -> Self {
        Self {
            wires,
            open: Vec::new(),
            networks: Pool::default(),
            lines: Pool::default(),
            slots: Arc::default(),
            registers: Arc::default(),
            own: None,
            probes: JoinSet::new(),
        }
    }

    /// Closes what `layout` does not have, so that a port or a line can be opened with other settings.
    pub(crate) fn configure(&mut self, layout: &Layout) {
        self.end_probes();
        let is_configured = |port: &Arc<Port>| {
            layout
                .devices
                .iter()
                .any(|(name, device)| *device == port.device && layout.line(name) == port.line)
        };
        self.open.retain(is_configured);
        self.own_client(None);
    }

    /// Drops the connections that only a release needed. One that is away stays, and with it its back-off.
    pub(crate) fn close_idle(&mut self) {
        while self.probes.try_join_next().is_some() {}
        self.open
            .retain(|port| Arc::strong_count(port) > 1 || port.outage().is_some());
    }

    pub(crate) fn get(&mut self, device: &Device, line_settings: LineSettings) -> Arc<Port> {
        if let Some(port) = self
            .open
            .iter()
            .find(|port| port.device == *device && port.line == line_settings)
        {
            return port.clone();
        }
        let driver = match device {
            Device::Bacnet(settings) => {
                let client = self.client(&settings.network);
                Driver::Bacnet(
                    bacnet::Device::new(settings.clone(), client)
                        .remembering(self.slots.clone())
                        .into(),
                )
            }
            Device::Modbus(settings) => {
                let line = self.lines.get(&settings.line, |endpoint| {
                    modbus::Line::on(self.wires.clone(), endpoint)
                });
                Driver::Modbus(
                    modbus::Device::new(settings.clone(), line)
                        .with(line_settings, self.registers.clone()),
                )
            }
        };
        self.open
            .push_mut(Arc::new(Port::new(device.clone(), line_settings, driver)))
            .clone()
    }

    fn client(&mut self, network: &bacnet::Network) -> Arc<bacnet::Client> {
        self.networks.get(network, |network| {
            bacnet::Client::on(self.wires.clone(), network)
        })
    }

    /// Keeps the client of `network` open, and ends the answering of the one that was kept before.
    pub(crate) fn own_client(
        &mut self,
        network: Option<&bacnet::Network>,
    ) -> Option<Arc<bacnet::Client>> {
        let new = network.map(|network| self.client(network));
        if let Some(old) = self
            .own
            .take()
            .filter(|old| new.as_ref().is_none_or(|new| !Arc::ptr_eq(old, new)))
        {
            old.stop_answering();
        }
        self.own = new;
        self.own()
    }

    pub(crate) fn own(&self) -> Option<Arc<bacnet::Client>> {
        self.own.clone()
    }

    /// Polls in the background, whether or not anyone waits for the answers.
    pub(crate) fn probe(
        &mut self,
        port: &Arc<Port>,
        questions: &Arc<Questions>,
    ) -> oneshot::Receiver<Result<Answers, Fault>> {
        let (port, questions) = (port.clone(), questions.clone());
        let (answer, answered) = oneshot::channel();
        self.probes
            .spawn(async move { drop(answer.send(port.poll(&questions).await)) });
        answered
    }

    pub(crate) fn end_probes(&mut self) {
        self.probes.abort_all();
    }
}
