//! Logging in with a Kerberos ticket: SASL's mechanism GSSAPI, of RFC 4752.

use std::io;
use std::net::IpAddr;
use std::time::Duration;

use hushdex_kerberos::{Context, Parties};

use super::sasl::{Exchange, Layer};
use super::{Protection, Refusal};
use crate::channel::{Channel, host_of};
use crate::connection::Service;
use crate::{Error, Result};

/// Kerberos needs one round. This bounds a server that asks for more.
const MOST_ROUNDS: usize = 4;

#[derive(Clone)]
pub struct Kerberos {
    /// Principals in which `_HOST` stands for the server's name: the region servers', and the masters'.
    pub services: [String; 2],
    pub keytab: String,
    pub user: String,
    pub uses_reverse_dns: bool,
}

impl Kerberos {
    /// A seed may be a master or a region server, so both principals are tried.
    pub fn log_in<'a>(
        &self,
        service: Service,
        levels: &[Protection],
        open: impl Fn() -> Result<Exchange<'a>>,
    ) -> Result<Channel> {
        let [first, second] =
            [service == Service::Master, service != Service::Master].map(usize::from);
        match self.log_in_to(&self.services[first], levels, open()?) {
            Err(Error::Refused {
                why: Refusal::UnknownService(_) | Refusal::WrongService { .. },
                ..
            }) if self.services[0] != self.services[1] => {
                self.log_in_to(&self.services[second], levels, open()?)
            }
            outcome => outcome,
        }
    }

    fn log_in_to(
        &self,
        pattern: &str,
        levels: &[Protection],
        mut exchange: Exchange<'_>,
    ) -> Result<Channel> {
        let peer = exchange.channel.peer().map_err(|error| exchange.lost(error))?;
        let service = principal(pattern, &self.host_name(host_of(exchange.address), peer));
        let parties = Parties { service, keytab: self.keytab.clone(), user: self.user.clone() };
        let address = exchange.address;
        let refused = |why| Error::Refused { address: address.to_owned(), why };
        let of_library = |error| refused(Refusal::of_library(error, &parties));
        let wrong =
            |words| refused(Refusal::WrongService { service: parties.service.clone(), words });

        let started = hushdex_kerberos::start(&parties)
            .and_then(|mut context| Ok((context.step(&[])?.0, context)));
        let (mut token, mut context) =
            started.map_err(|error| unless_open(&mut exchange, of_library(error)))?;
        let (mut rounds, mut is_known) = (0..MOST_ROUNDS, false);
        while !is_known {
            rounds.next().ok_or_else(|| Error::NotHBase(address.to_owned()))?;
            exchange.send(&token)?;
            let answer = exchange.receive()?.map_err(wrong)?;
            (token, is_known) = context.step(&answer).map_err(of_library)?;
        }
        // It is empty, and tells the server to make its offer.
        exchange.send(&token)?;
        let (offer, _) =
            context.unwrap(&exchange.receive()?.map_err(wrong)?).map_err(of_library)?;
        let offered = Protection::of_mask(offer.first().copied().unwrap_or_default());
        let level = Protection::choose(levels, &offered).map_err(refused)?;
        let size = if level == Protection::Authentication { 0 } else { 0xff };
        exchange
            .send(&context.wrap(&[level as u8, size, size, size], false).map_err(of_library)?)?;
        if level != Protection::Authentication {
            exchange.channel.protect(Box::new(Wrapping(context, level == Protection::Privacy)));
        }
        Ok(exchange.channel)
    }

    /// As Java finds it: the name of the address, if that name leads back to the address.
    fn host_name(&self, given: &str, peer: IpAddr) -> String {
        let leads_back = |name: &String| {
            dns_lookup::lookup_host(name).is_ok_and(|mut found| found.any(|it| it == peer))
        };
        let found = self.uses_reverse_dns.then(|| dns_lookup::lookup_addr(&peer).ok()).flatten();
        found.filter(leads_back).unwrap_or_else(|| given.to_owned()).to_lowercase()
    }
}

/// A server without security says so unasked, and that explains more than a missing ticket.
fn unless_open(exchange: &mut Exchange<'_>, error: Error) -> Error {
    let _ = exchange.channel.set_timeout(Duration::from_millis(500));
    match exchange.receive() {
        Err(said @ (Error::Refused { .. } | Error::NotHBase(_))) => said,
        _ => error,
    }
}

/// Without a realm it becomes `service@host`, whose realm the library finds in `krb5.conf`.
fn principal(pattern: &str, host: &str) -> String {
    let named = pattern.replace("_HOST", host);
    match (named.contains('/'), named.contains('@')) {
        (true, false) => named.replacen('/', "@", 1),
        (false, false) => format!("{named}@{host}"),
        _ => named,
    }
}

/// A context, and whether it encrypts.
struct Wrapping(Box<dyn Context>, bool);

impl Layer for Wrapping {
    fn wrap(&mut self, message: &[u8]) -> io::Result<Vec<u8>> {
        self.0.wrap(message, self.1).map_err(io::Error::other)
    }

    fn unwrap(&mut self, token: Vec<u8>) -> io::Result<Vec<u8>> {
        match self.0.unwrap(&token).map_err(io::Error::other)? {
            (_, false) if self.1 => Err(io::Error::other("a reply was not encrypted")),
            (message, _) => Ok(message),
        }
    }
}
