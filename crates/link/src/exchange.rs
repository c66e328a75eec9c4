//! The encrypted exchange with the cloud: the key's life, and the one request that is outstanding. No I/O.

use bytes::Bytes;
use hushvent_crypto as crypto;
use hushvent_crypto::{Cipher, Key, Scheme};
use nalgebra::DMatrix;
use serde::{Deserialize, Serialize};

use crate::wire::{HEADER_BYTES, Kind, MAX_MESSAGE_BYTES, Message};

/// [`Scheme::generate`], for some scheme.
pub type KeyMaker = Box<dyn Fn(&[DMatrix<f64>]) -> Result<(Box<dyn Key>, Vec<u8>), crypto::Error>>;

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Traffic {
    pub requests: u64,
    pub replies: u64,
    pub bytes_up: u64,
    pub bytes_down: u64,
    pub request_bytes: u64,
    pub model_bytes: u64,
    pub keys: u64,
    /// Replies to anything but the outstanding request: late, repeated or retained.
    pub stray_replies: u64,
    pub malformed_replies: u64,
    pub failed_checks: u64,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Dropped {
    /// The request is still outstanding.
    Ignored,
    /// It answers the outstanding request, wrongly. The key stays: a new one would tell the cloud so.
    FailedCheck,
}

pub struct Exchange {
    pub traffic: Traffic,
    matrices: Vec<DMatrix<f64>>,
    make_key: KeyMaker,
    /// With the id of its model.
    cipher: Option<(Cipher, u64)>,
    outstanding: Option<u64>,
    last_model_id: Option<u64>,
    /// Replies under the present key's time that were for a model which this gateway never had.
    foreign_replies: u32,
}

impl Exchange {
    pub fn new(matrices: Vec<DMatrix<f64>>, scheme: Scheme) -> Self {
        Self::with_keys(
            matrices,
            Box::new(move |matrices| scheme.generate(matrices)),
        )
    }

    pub fn with_keys(matrices: Vec<DMatrix<f64>>, make_key: KeyMaker) -> Self {
        Self {
            traffic: Traffic::default(),
            matrices,
            make_key,
            cipher: None,
            outstanding: None,
            last_model_id: None,
            foreign_replies: 0,
        }
    }

    pub fn has_key(&self) -> bool {
        self.cipher.is_some()
    }

    /// Whether another gateway's replies come to this site. A restart or a reload can leave a late one or two.
    #[doc(hidden)]
    pub fn has_namesake(&self) -> bool {
        self.foreign_replies > 2
    }

    /// The size of every reply under the present key.
    pub fn reply_bytes(&self) -> usize {
        HEADER_BYTES
            + self
                .cipher
                .as_ref()
                .map_or(0, |(cipher, _)| cipher.reply_bytes())
    }

    /// Wipes the old key, makes a new one, and returns the model to publish.
    pub fn replace_key(&mut self) -> Result<Bytes, crypto::Error> {
        self.last_model_id = self.cipher.take().map(|(_, model_id)| model_id);
        self.outstanding = None;
        self.foreign_replies = 0;
        let (cipher, model) = Cipher::new(&self.matrices, &self.make_key)?;
        let model = Message {
            kind: Kind::Model,
            model_id: rand::random(),
            request_id: 0,
            payload: model.into(),
        };
        if HEADER_BYTES + model.payload.len() > MAX_MESSAGE_BYTES {
            return Err(crypto::Error::TooLarge);
        }
        self.cipher = Some((cipher, model.model_id));
        self.traffic.keys += 1;
        self.traffic.model_bytes = (HEADER_BYTES + model.payload.len()) as u64;
        Ok(model.encode())
    }

    pub fn request(&mut self, vectors: &[Vec<f64>]) -> Result<Bytes, crypto::Error> {
        let (cipher, model_id) = self.cipher.as_mut().ok_or(crypto::Error::NoKey)?;
        let payload = cipher.encrypt(vectors)?.into();
        let request = Message {
            kind: Kind::Request,
            model_id: *model_id,
            request_id: *self.outstanding.insert(rand::random()),
            payload,
        }
        .encode();
        self.traffic.requests += 1;
        self.traffic.request_bytes = request.len() as u64;
        self.traffic.bytes_up += request.len() as u64;
        Ok(request)
    }

    /// See [`Cipher::round`].
    #[doc(hidden)]
    pub fn round(&self, products: &mut [Vec<f64>]) {
        self.cipher
            .iter()
            .for_each(|(cipher, _)| cipher.round(products));
    }

    /// The products, if this is the checked answer to the outstanding request.
    pub fn handle_reply(&mut self, bytes: Bytes) -> Result<Vec<Vec<f64>>, Dropped> {
        self.traffic.bytes_down += bytes.len() as u64;
        let (counter, dropped) = match (Message::decode(Kind::Reply, bytes), &self.cipher) {
            (Ok(reply), Some((cipher, model_id)))
                if (reply.model_id, Some(reply.request_id)) == (*model_id, self.outstanding) =>
            {
                match cipher.decrypt(&reply.payload) {
                    Ok(products) => {
                        self.outstanding = None;
                        self.traffic.replies += 1;
                        return Ok(products);
                    }
                    Err(_) => {
                        self.outstanding = None;
                        (&mut self.traffic.failed_checks, Dropped::FailedCheck)
                    }
                }
            }
            (Ok(reply), cipher) => {
                let own = [
                    cipher.as_ref().map(|(_, model_id)| *model_id),
                    self.last_model_id,
                ];
                self.foreign_replies = self
                    .foreign_replies
                    .saturating_add((!own.contains(&Some(reply.model_id))).into());
                (&mut self.traffic.stray_replies, Dropped::Ignored)
            }
            (Err(_), _) => (&mut self.traffic.malformed_replies, Dropped::Ignored),
        };
        *counter += 1;
        Err(dropped)
    }
}
