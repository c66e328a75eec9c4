//! `[alerts]`: who is told of alarms, and how.

use hushvent_alerts::{Email, Login, Security, Settings, Webhook, is_authority, is_mailbox};
use hushvent_base::{Secret, is_loopback};
use ureq::http::Uri;

use crate::{
    Result,
    mqtt::{secret_file, text_file},
    section::{Entry, Section},
};

const MOST_RECIPIENTS: usize = 16;
const EMAIL_KEYS: &[&str] = &[
    "server",
    "security",
    "username",
    "password_file",
    "from",
    "to",
];

pub(crate) fn alerts(entry: &Entry) -> Result<Settings> {
    let section = entry.section(&[
        "webhook",
        "webhook_file",
        "email",
        "ca_file",
        "repeat",
        "digest",
    ])?;
    let authority = text_file(&section.get("ca_file"))?;
    if authority.as_deref().is_some_and(|pem| !is_authority(pem)) {
        return Err(section.get("ca_file").error(
            "it holds no PEM certificate",
            "give your authority's certificate",
        ));
    }
    let defaults = Settings::default();
    Ok(Settings {
        webhook: webhook(&section)?,
        email: section
            .get("email")
            .is_set()
            .then(|| email(&section.get("email")))
            .transpose()?,
        authority,
        repeat: section
            .get("repeat")
            .duration(900.0..=7.0 * 86_400.0)?
            .unwrap_or(defaults.repeat),
        sends_digest: section
            .get("digest")
            .flag()?
            .unwrap_or(defaults.sends_digest),
    })
}

/// The URL is never shown, since whoever knows it can post.
fn webhook(section: &Section) -> Result<Option<Webhook>> {
    let (written, in_file) = (section.get("webhook"), section.get("webhook_file"));
    let (entry, url) = if written.is_set() {
        in_file.forbid("there is a `webhook` already", "keep one of the two")?;
        (&written, written.text()?.map(Secret::new))
    } else {
        (
            &in_file,
            secret_file(&in_file)?.map(|text| Secret::new(text.expose().trim().into())),
        )
    };
    let is_url = |uri: Uri| {
        matches!(uri.scheme_str(), Some("http" | "https"))
            && uri.host().is_some_and(|host| !host.is_empty())
    };
    match url {
        Some(url) if !url.expose().parse().is_ok_and(is_url) => {
            Err(entry.error("this is not a URL", "start it with https://"))
        }
        url => Ok(url.map(|url| Webhook { url })),
    }
}

fn email(entry: &Entry) -> Result<Email> {
    let section = entry.section(EMAIL_KEYS)?;
    let (host, port) = section
        .get("server")
        .required("\"smtp.example.org\"", |entry| entry.parsed(host_and_port))?;
    let choices = [
        ("starttls", Security::StartTls),
        ("tls", Security::Tls),
        ("none", Security::None),
    ];
    let usual = if port == Some(465) {
        Security::Tls
    } else {
        Security::StartTls
    };
    let security = section.get("security").choice(&choices)?.unwrap_or(usual);
    let usual_port = match security {
        Security::StartTls => 587,
        Security::Tls => 465,
        Security::None => 25,
    };

    let login = login(&section)?;
    if login.is_some() && security == Security::None && !is_loopback(&host) {
        let help = "use \"starttls\" or \"tls\", or a relay that needs no login";
        return Err(section
            .get("security")
            .error("this would show the password to the network", help));
    }
    let to = section.get("to");
    let mut recipients = if to.is_text() {
        Vec::from_iter(mailbox(&to)?)
    } else {
        to.each(MOST_RECIPIENTS, mailbox)?
    };
    recipients.sort();
    recipients.dedup();
    if recipients.is_empty() {
        return Err(to.error(
            "there is nobody to write to",
            "add `to = [\"facilities@example.org\"]`",
        ));
    }
    let from = section
        .get("from")
        .required("\"hushvent@example.org\"", mailbox)?;
    Ok(Email {
        host,
        port: port.unwrap_or(usual_port),
        security,
        login,
        from,
        to: recipients,
    })
}

fn login(section: &Section) -> Result<Option<Login>> {
    let password_file = section.get("password_file");
    let Some(username) = section.get("username").text()? else {
        return password_file
            .forbid("a password needs a user", "add `username`")
            .map(|()| None);
    };
    let password = password_file.required("\"credential:hushvent.smtp-password\"", secret_file)?;
    Ok(Some(Login { username, password }))
}

fn mailbox(entry: &Entry) -> Result<Option<String>> {
    entry.parsed(|text| {
        is_mailbox(text)
            .then(|| text.into())
            .ok_or("write one address, like \"name@example.org\"".into())
    })
}

fn host_and_port(text: &str) -> std::result::Result<(String, Option<u16>), String> {
    let help = || "write it like \"smtp.example.org\" or \"smtp.example.org:587\"".to_owned();
    let authority: ureq::http::uri::Authority = text.parse().map_err(|_| help())?;
    let port = authority.port_u16().filter(|&port| port != 0);
    if authority.host().is_empty()
        || text.contains('@')
        || port.is_none() && authority.host() != text
    {
        return Err(help());
    }
    Ok((authority.host().trim_matches(['[', ']']).into(), port))
}
