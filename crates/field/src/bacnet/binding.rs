//! Finding a device, and what is known of it while it stays in reach.

use std::{
    collections::HashMap,
    sync::{Arc, Mutex},
    time::Duration,
};

use hushvent_bacnet::{ObjectId, Units, service::WhoIs};
use hushvent_base::locked;
use tokio::time::{Instant, sleep};

use super::{Address, Client, Settings, client::Patience, reader::Reader};
use crate::Fault;

/// After one answer to Who-Is, how long a second device with that instance has to speak up.
const TWIN_WAIT: Duration = Duration::from_millis(200);

/// What is known of a device since it last came into reach. It may have been replaced before that.
pub(super) struct Binding {
    pub reader: Reader,
    pub known: Mutex<Known>,
}

#[derive(Default)]
pub(super) struct Known {
    pub units: HashMap<ObjectId, Option<Units>>,
    /// When all of them were last read.
    pub units_read: Option<Instant>,
    pub subscribed: HashMap<ObjectId, Instant>,
    pub twin: Option<Address>,
    /// The identity has been confirmed, and nothing but releases has been asked since.
    pub confirmed: bool,
}

pub(super) struct Finder {
    settings: Settings,
    client: Arc<Client>,
    binding: Mutex<Option<Arc<Binding>>>,
    last_address: Mutex<Option<Address>>,
    searching: tokio::sync::Mutex<()>,
}

impl Finder {
    pub(super) fn new(settings: Settings, client: Arc<Client>) -> Self {
        client
            .inbox()
            .announced
            .entry(settings.instance)
            .or_default();
        let last_address = settings.address.clone().into();
        Self {
            settings,
            client,
            binding: Mutex::default(),
            last_address,
            searching: tokio::sync::Mutex::default(),
        }
    }

    pub(super) fn is_routed(&self) -> bool {
        locked(&self.last_address)
            .as_ref()
            .is_some_and(|address| address.route.is_some())
    }

    /// The device, found and confirmed if it was not known.
    pub(super) async fn bound(&self) -> Result<Arc<Binding>, Fault> {
        let _alone = self.searching.lock().await;
        if let Some(binding) = locked(&self.binding).clone() {
            return Ok(binding);
        }
        let reader = self.find().await?;
        *locked(&self.last_address) = Some(reader.address.clone());
        let known = Known {
            twin: self.find_twin(&reader.address).await,
            confirmed: true,
            ..Known::default()
        };
        Ok(locked(&self.binding)
            .insert(Arc::new(Binding {
                reader,
                known: known.into(),
            }))
            .clone())
    }

    /// Forgets the device if `result` shows that it is out of reach.
    pub(super) fn watch<T>(&self, result: Result<T, impl Into<Fault>>) -> Result<T, Fault> {
        result.map_err(Into::into).inspect_err(|fault| {
            if fault.is_outage() {
                *locked(&self.binding) = None;
            }
        })
    }

    fn announced(&self) -> Vec<Address> {
        self.client
            .inbox()
            .announced
            .get(&self.settings.instance)
            .cloned()
            .unwrap_or_default()
    }

    async fn bind(&self, address: Address, retries: u32) -> Result<Reader, Fault> {
        let patience = Patience {
            timeout: self.settings.timeout,
            retries,
        };
        Reader::bind(
            self.client.clone(),
            address,
            self.settings.instance,
            patience,
        )
        .await
    }

    async fn find(&self) -> Result<Reader, Fault> {
        let Settings {
            instance, retries, ..
        } = self.settings;
        let searching = self.settings.network.can_search()
            && self
                .client
                .who_is(WhoIs(Some((instance, instance))))
                .await
                .is_ok();
        let deadline = Instant::now() + self.settings.timeout;
        let last_address = locked(&self.last_address).clone();
        let found = match last_address.clone() {
            Some(address) => self.bind(address, retries).await,
            None => Err(Fault::Unreachable(format!(
                "no device answers Who-Is for instance {instance}"
            ))),
        };
        if !searching {
            return found;
        }

        while found.is_err() && self.announced().is_empty() && Instant::now() < deadline {
            sleep(Duration::from_millis(10)).await;
        }
        sleep(TWIN_WAIT).await;
        match self
            .announced()
            .into_iter()
            .rfind(|address| Some(address) != last_address.as_ref())
        {
            Some(elsewhere) if found.is_err() => self.bind(elsewhere, retries).await,
            _ => found,
        }
    }

    /// Another address at which this instance answers. Addresses at which it no longer does are forgotten.
    pub(super) async fn find_twin(&self, own: &Address) -> Option<Address> {
        for other in self.announced() {
            if self.client.inbox().is_same_device(own, &other) {
                continue;
            }
            if self.bind(other.clone(), 0).await.is_ok() {
                return Some(other);
            }
            self.client
                .inbox()
                .announced
                .entry(self.settings.instance)
                .or_default()
                .retain(|known| *known != other);
        }
        None
    }
}
