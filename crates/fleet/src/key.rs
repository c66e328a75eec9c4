//! The key that one site shares with the console, and the text of its file.

use std::fmt;

use base64::{Engine, prelude::BASE64_STANDARD};
use hushvent_base::Secret;
use hushvent_link::is_site_id;
use zeroize::Zeroizing;

const LABEL: &str = "hushvent-fleet-key";
const VERSION: &str = "1";
const KEY_BYTES: usize = 32;

#[derive(Clone, PartialEq)]
pub struct SiteKey {
    site: String,
    secret: Zeroizing<[u8; KEY_BYTES]>,
}

impl SiteKey {
    pub fn generate(site: &str) -> Self {
        Self {
            site: site.into(),
            secret: Zeroizing::new(rand::random()),
        }
    }

    pub fn site(&self) -> &str {
        &self.site
    }

    pub(crate) fn secret(&self) -> &[u8; KEY_BYTES] {
        &self.secret
    }

    /// One line with a label, a version, the site's id and the key. This is a stored format.
    pub fn to_text(&self) -> Secret {
        let encoded = Zeroizing::new(BASE64_STANDARD.encode(self.secret()));
        Secret::new(format!("{LABEL} {VERSION} {} {}\n", self.site, *encoded))
    }

    /// The error never shows any of the text.
    pub fn from_text(text: &str) -> Result<Self, &'static str> {
        const DAMAGED: &str = "the key in it is damaged";
        let words: Vec<&str> = text.split_whitespace().collect();
        let (site, encoded) = match words[..] {
            [LABEL, VERSION, site, encoded] if is_site_id(site) => (site, encoded),
            [LABEL] | [LABEL, VERSION, ..] => return Err(DAMAGED),
            [LABEL, ..] => return Err("only a newer hushvent reads this version of a key"),
            _ => return Err("it is not a key from `hushvent fleet enroll`"),
        };
        let bytes = Zeroizing::new(BASE64_STANDARD.decode(encoded).map_err(|_| DAMAGED)?);
        let secret = bytes.as_slice().try_into().map_err(|_| DAMAGED)?;
        Ok(Self {
            site: site.into(),
            secret: Zeroizing::new(secret),
        })
    }
}

impl fmt::Debug for SiteKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "the key of {}", self.site)
    }
}
