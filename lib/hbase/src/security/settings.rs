//! The user's settings: each is a variable, or else a property of `hbase-site.xml`.

use std::path::Path;

use super::gssapi::Kerberos;
use super::site::{Site, read_small};
use super::tls::{Flaw, Tls};
use super::{BadSetting, Login, Protection, Security};

type Result<T> = std::result::Result<T, BadSetting>;

/// A value, and where it came from.
struct Setting {
    source_name: String,
    value: String,
}

impl Setting {
    fn refuse(&self, allowed: &'static str) -> BadSetting {
        let (source_name, value) = (self.source_name.clone(), self.value.clone());
        BadSetting::Value { source_name, value, allowed }
    }

    /// Whether it is the second of two words.
    fn is_second(&self, words: [&str; 2], allowed: &'static str) -> Result<bool> {
        let at = words.iter().position(|word| word.eq_ignore_ascii_case(&self.value));
        at.map(|at| at == 1).ok_or_else(|| self.refuse(allowed))
    }
}

/// `HUSHDEX_HBASE_NAME`.
fn variable(name: &str) -> Option<Setting> {
    let source_name = format!("HUSHDEX_HBASE_{name}");
    let value = std::env::var_os(&source_name).filter(|value| !value.is_empty())?;
    Some(Setting { source_name, value: value.to_string_lossy().into_owned() })
}

fn variables_imply_kerberos() -> bool {
    ["PRINCIPAL", "KEYTAB", "PROTECTION"].into_iter().any(|name| variable(name).is_some())
}

fn is_true(setting: Option<Setting>) -> Result<bool> {
    setting.map_or(Ok(false), |it| it.is_second(["false", "true"], "true or false"))
}

impl Site {
    fn property(&self, name: &str) -> Option<Setting> {
        let source_name = format!("{name} in {}", self.path.display());
        Some(Setting { source_name, value: self.get(name)? })
    }

    fn setting(&self, variable_name: &str, property: &str) -> Option<Setting> {
        variable(variable_name).or_else(|| self.property(property))
    }

    fn text(&self, variable_name: &str, property: &str) -> Option<String> {
        self.setting(variable_name, property).map(|setting| setting.value)
    }

    fn login(&self) -> Result<Login> {
        let is_implied = variables_imply_kerberos();
        let is_kerberos = variable("AUTHENTICATION")
            .or_else(|| self.property("hbase.security.authentication").filter(|_| !is_implied))
            .map(|it| it.is_second(["simple", "kerberos"], "simple or kerberos"));
        if !is_kerberos.unwrap_or(Ok(is_implied))? {
            return Ok(Login::Simple);
        }
        let [workers, masters] = ["regionserver", "master"]
            .map(|role| self.text("PRINCIPAL", &format!("hbase.{role}.kerberos.principal")));
        let services = [workers.clone().or(masters.clone()), masters.or(workers)];
        // The site's principal is that of the site's keytab.
        let user = match variable("KEYTAB") {
            Some(_) => variable("USER").map(|user| user.value),
            None => self.text("USER", "hbase.client.keytab.principal"),
        };
        let no_reverse_dns = "hbase.unsafe.client.kerberos.hostname.disable.reversedns";
        Ok(Login::Kerberos(Kerberos {
            services: services.map(|service| service.unwrap_or("hbase".to_owned())),
            keytab: self.text("KEYTAB", "hbase.client.keytab.file").unwrap_or_default(),
            user: user.unwrap_or_default(),
            uses_reverse_dns: !is_true(self.property(no_reverse_dns))?,
        }))
    }

    fn levels(&self) -> Result<Vec<Protection>> {
        let Some(setting) = self.setting("PROTECTION", "hbase.rpc.protection") else {
            return Ok(Vec::new());
        };
        let level = |word: &str| {
            let mut all = Protection::ALL.into_iter();
            all.find(|level| level.to_string().eq_ignore_ascii_case(word.trim()))
                .ok_or_else(|| setting.refuse("authentication, integrity or privacy"))
        };
        setting.value.split(',').map(level).collect()
    }

    fn tls(&self) -> Result<Option<Tls>> {
        let is_implied = variable("TLS_CA").or(variable("TLS_CERT")).is_some();
        let is_wanted = match variable("TLS") {
            None => is_implied || is_true(self.property("hbase.client.netty.tls.enabled"))?,
            given => is_true(given)?,
        };
        if !is_wanted {
            return Ok(None);
        }
        let authorities = self.text("TLS_CA", "hbase.rpc.tls.truststore.location");
        let authorities = authorities.ok_or(BadSetting::NoAuthority)?;
        let certificate = self.text("TLS_CERT", "hbase.rpc.tls.keystore.location");
        let key = variable("TLS_KEY").map(|key| key.value).filter(|_| certificate.is_some());
        let mut identity = Vec::new();
        for path in certificate.iter().chain(&key) {
            identity.extend(read_small(Path::new(path))?.into_iter().chain(*b"\n"));
        }
        Tls::new(read_small(Path::new(&authorities))?, identity).map(Some).map_err(|flaw| {
            let (path, fault) = match flaw {
                Flaw::Authorities(fault) => (authorities, fault),
                Flaw::Identity(fault) => (certificate.unwrap_or_default(), fault),
            };
            BadSetting::File { path: path.into(), fault }
        })
    }
}

impl Security {
    /// What the variables `HUSHDEX_HBASE_*` say, and for the rest the `hbase-site.xml` in
    /// `HBASE_CONF_DIR`, or else in `$HBASE_HOME/conf`, or else in `/etc/hbase/conf`.
    pub fn of_user() -> Result<Self> {
        let site = Site::of_user()?;
        let fallback = site.property("hbase.ipc.client.fallback-to-simple-auth-allowed");
        let is_insisted_on = variable("AUTHENTICATION").is_some() || variables_imply_kerberos();
        Ok(Self {
            login: site.login()?,
            levels: site.levels()?,
            may_fall_back: is_true(fallback)? && !is_insisted_on,
            tls: site.tls()?,
        })
    }
}
