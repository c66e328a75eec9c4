//! Encrypts and authenticates a message with XChaCha20-Poly1305. `docs/protocol.md` has the layout.
//!
//! Every message has the same size, so that its size says nothing. Its nonce is random, and long
//! enough never to repeat, so neither end needs to store a counter for it.

use bytes::Bytes;
use chacha20poly1305::{
    KeyInit, XChaCha20Poly1305, XNonce,
    aead::{Aead, Payload},
};
use serde::{Serialize, de::DeserializeOwned};

use crate::{Refusal, SiteKey};

pub const MESSAGE_BYTES: usize = 8192;
/// A larger message is counted as oversized up to this size. The broker is asked to drop any that
/// is larger still.
pub const MAX_RECEIVED_BYTES: usize = 1 << 20;

const MAGIC: [u8; 2] = *b"HF";
const VERSION: u8 = 1;
const HEADER_BYTES: usize = 4;
const NONCE_BYTES: usize = 24;
const TAG_BYTES: usize = 16;
const CONTENT_BYTES: usize = MESSAGE_BYTES - HEADER_BYTES - NONCE_BYTES - TAG_BYTES;

/// What travels in one of the two directions.
pub trait Content: Serialize + DeserializeOwned {
    /// It is authenticated, so that a message cannot be sent back to its own sender.
    const KIND: u8;
    /// The last level of its topic.
    const TOPIC: &str;

    /// With `+` for the site, this is the filter for all sites.
    fn topic(site: &str) -> String {
        hushvent_link::topic_named(site, Self::TOPIC)
    }
}

pub fn fits(content: &impl Content) -> bool {
    serde_json::to_vec(content).is_ok_and(|json| json.len() <= CONTENT_BYTES)
}

/// Returns `None` if the content does not fit.
pub fn seal<T: Content>(key: &SiteKey, content: &T) -> Option<Bytes> {
    let mut json = serde_json::to_vec(content).ok()?;
    if json.len() > CONTENT_BYTES {
        return None;
    }
    json.resize(CONTENT_BYTES, b' ');

    let nonce: [u8; NONCE_BYTES] = rand::random();
    let payload = Payload {
        msg: &json,
        aad: &associated_data::<T>(key),
    };
    let sealed = cipher(key).encrypt(&nonce.into(), payload).ok()?;
    Some([&header::<T>()[..], &nonce, &sealed].concat().into())
}

pub fn open<T: Content>(key: &SiteKey, message: &[u8]) -> Result<T, Refusal> {
    if message.len() > MESSAGE_BYTES {
        return Err(Refusal::Oversized);
    }
    if message.len() < MESSAGE_BYTES || !message.starts_with(&MAGIC) {
        return Err(Refusal::Forged);
    }
    if message[MAGIC.len()] != VERSION {
        return Err(Refusal::Unreadable);
    }
    let rest = message.strip_prefix(&header::<T>());
    let (nonce, sealed) = rest.ok_or(Refusal::Forged)?.split_at(NONCE_BYTES);
    let nonce = XNonce::try_from(nonce).map_err(|_| Refusal::Forged)?;
    let payload = Payload {
        msg: sealed,
        aad: &associated_data::<T>(key),
    };
    let json = cipher(key).decrypt(&nonce, payload);
    let json = json.map_err(|_| Refusal::Forged)?;
    serde_json::from_slice(json.trim_ascii_end()).map_err(|_| Refusal::Unreadable)
}

fn cipher(key: &SiteKey) -> XChaCha20Poly1305 {
    XChaCha20Poly1305::new(key.secret().into())
}

fn header<T: Content>() -> [u8; HEADER_BYTES] {
    [MAGIC[0], MAGIC[1], VERSION, T::KIND]
}

fn associated_data<T: Content>(key: &SiteKey) -> Vec<u8> {
    [&header::<T>()[..], key.site().as_bytes()].concat()
}
