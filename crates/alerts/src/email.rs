//! Sends a message as plain text, through an SMTP server.

use hushvent_base::Secret;
use hushvent_tables::printable;
use lettre::{
    SmtpTransport, Transport,
    message::{Mailbox, header::ContentType},
    transport::smtp::{
        self,
        authentication::Credentials,
        client::{Certificate, CertificateStore, Tls, TlsParameters},
    },
};

use crate::{Message, PATIENCE};

const MOST_SUBJECT_CHARS: usize = 150;
/// Of a server's own words.
const MOST_REASON_CHARS: usize = 300;

#[derive(Debug, Clone, PartialEq)]
pub struct Email {
    pub host: String,
    pub port: u16,
    pub security: Security,
    pub login: Option<Login>,
    pub from: String,
    pub to: Vec<String>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Security {
    /// Nothing is sent to a server that does not offer it.
    StartTls,
    /// From the first byte, as on port 465.
    Tls,
    None,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Login {
    pub username: String,
    pub password: Secret,
}

/// Whether it is like `name@example.org`, or `Name <name@example.org>`.
pub fn is_mailbox(text: &str) -> bool {
    text.parse::<Mailbox>().is_ok() && !text.contains(char::is_control)
}

fn shortened(text: &str, most_chars: usize) -> String {
    text.chars().take(most_chars).collect()
}

impl Email {
    pub(crate) fn send(
        &self,
        to: &str,
        message: &Message,
        authority: Option<&str>,
    ) -> Result<(), String> {
        let mail = self
            .compose(to, message)
            .map_err(|error| error.to_string())?;
        let sent = self
            .transport(authority)
            .and_then(|transport| transport.send(&mail));
        sent.map(drop)
            .map_err(|error| shortened(&printable(&error.to_string()), MOST_REASON_CHARS))
    }

    fn compose(
        &self,
        to: &str,
        message: &Message,
    ) -> Result<lettre::Message, Box<dyn std::error::Error>> {
        let from: Mailbox = self.from.parse()?;
        // Large providers refuse mail without one, and the library's own would end in "localhost".
        let id = format!(
            "<{}.{}@{}>",
            jiff::Timestamp::now().as_nanosecond(),
            message.alarm,
            from.email.domain()
        );
        let mut body = message.text.clone();
        if let Some(time) = message.time {
            body += &format!("\n\nWritten at {} UTC.", time.strftime("%F %R"));
        }
        let mail = lettre::Message::builder()
            .from(from)
            .to(to.parse()?)
            .message_id(Some(id))
            .subject(shortened(message.headline(), MOST_SUBJECT_CHARS))
            .header(ContentType::TEXT_PLAIN);
        Ok(mail.body(body)?)
    }

    fn transport(&self, authority: Option<&str>) -> Result<SmtpTransport, smtp::Error> {
        let mut parameters = TlsParameters::builder(self.host.clone());
        if let Some(pem) = authority {
            parameters = parameters.certificate_store(CertificateStore::None);
            parameters = parameters.add_root_certificate(Certificate::from_pem(pem.as_bytes())?);
        }
        let tls = match self.security {
            Security::StartTls => Tls::Required(parameters.build_rustls()?),
            Security::Tls => Tls::Wrapper(parameters.build_rustls()?),
            Security::None => Tls::None,
        };
        let mut transport = SmtpTransport::builder_dangerous(&self.host)
            .port(self.port)
            .tls(tls)
            .timeout(Some(PATIENCE));
        if let Some(Login { username, password }) = &self.login {
            transport =
                transport.credentials(Credentials::new(username.clone(), password.expose().into()));
        }
        Ok(transport.build())
    }
}
