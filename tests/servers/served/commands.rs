//! The command line, over TLS and through a proxy.

use rcgen::{BasicConstraints, CertificateParams, DnType, IsCa, Issuer, KeyPair};

use super::Server;
use crate::support::Sandbox;
use crate::support::relay::Relay;

const CERTIFY: &str = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=it \
    -addext subjectAltName=DNS:localhost";
const AS_SERVER: &str = "-addext basicConstraints=CA:FALSE";

fn over_tls(sandbox: &Sandbox, name: &str) -> (Server, String) {
    let server = Server::start(
        sandbox,
        &format!(
            "exec hushdex serve --listen 127.0.0.1:0 --owner $(hushdex public-key --new) --store $PWD/served \
         --tls-cert {name}.pem --tls-key {name}.key"
        ),
    );
    let url = server.url.replace("127.0.0.1", "localhost");
    (server, url)
}

#[test]
fn every_command_gives_what_it_gives_on_a_folder() {
    for scheme in ["packed", "paper"] {
        let sandbox = Sandbox::new();
        sandbox.write("more/legal/new", "a zebra at the meeting");
        sandbox.ok("hushdex serve --self-signed localhost --tls-cert tls.pem --tls-key tls.key; head -c 9000000 /dev/urandom > large");
        let (_server, url) = over_tls(&sandbox, "tls");
        let session = format!(
            "rm -rf user.key results export; user='hushdex --key user.key'
            hushdex sync sample --scheme {scheme} --groups top-folder --regions 3
            hushdex grant counsel --group legal --out user.key; hushdex users
            hushdex add more; hushdex add large --group legal; $user get large | cmp - large
            hushdex delete legal/296.eml --token token; hushdex commit token; hushdex commit token
            for who in hushdex \"$user\"; do
              $who search meeting --limit 9; $who search -c '*'; $who info | grep -E '^(gen|doc)'; $who public-key
              $who trapdoor --locator meeting > tokens; rm -rf results; $who answer tokens --out results; $who open results meeting
            done
            hushdex compact; hushdex check; $user search zebra; hushdex revoke counsel; $user search zebra || echo $?
            hushdex export export; hushdex drop --yes; hushdex info || echo $?
            hushdex import export; hushdex check; hushdex search -l zebra"
        );
        let served =
            sandbox.ok(&format!("export HUSHDEX_STORE={url} HUSHDEX_SERVER_CA=tls.pem; {session}"));
        assert_eq!(served, sandbox.ok(&session));
    }
}

#[test]
#[ignore = "needs openssl"]
fn a_certificate_must_be_trusted_and_have_the_servers_name() {
    let sandbox = Sandbox::new();
    sandbox.ok(&format!(
        "{CERTIFY} -keyout ca.key -out ca.pem -subj /CN=ca; {CERTIFY} {AS_SERVER} -keyout other.key -out other.pem
        {CERTIFY} {AS_SERVER} -CA ca.pem -CAkey ca.key -keyout tls.key -out tls.pem"
    ));
    let ((server, url), (_other, as_authority)) =
        (over_tls(&sandbox, "tls"), over_tls(&sandbox, "ca"));
    let fails = |ca: &str, url: &str, message| {
        sandbox.fails(&format!("HUSHDEX_SERVER_CA={ca} hushdex --store {url} info"), message)
    };
    fails("ca.pem", &url, "holds no collection");
    fails("", &url, "name it in HUSHDEX_SERVER_CA");
    fails("other.pem", &url, "is not trusted");
    fails("ca.pem", &server.url, "not valid for name");
    fails("ca.pem", &as_authority, "basicConstraints=CA:FALSE");
    fails("tls.key", &url, "has no certificate");
    sandbox
        .fails(&format!("SSL_CERT_FILE=ca.pem hushdex --store {url} info"), "holds no collection");
    sandbox.fails(
        &format!("SSL_CERT_FILE=absent SSL_CERT_DIR= hushdex --store {url} info"),
        "check SSL_CERT_FILE",
    );
    fails("ca.pem", &url.replace("https", "http"), "https://");
    sandbox.fails(
        "hushdex serve --listen 127.0.0.1:0 --tls-cert tls.pem --tls-key other.key",
        "does not go with",
    );
}

#[test]
fn a_certificate_that_has_expired_or_lacks_its_chain_is_named_as_such() {
    let sandbox = Sandbox::new();
    // Writes a certificate that lasts until a year. It is a CA's unless it has a host's name.
    let certify = |name: &str, hosts: &[String], year, issuer: Option<&Issuer<'_, KeyPair>>| {
        let (mut facts, key) =
            (CertificateParams::new(hosts).unwrap(), KeyPair::generate().unwrap());
        facts.distinguished_name.push(DnType::CommonName, name);
        facts.not_after = rcgen::date_time_ymd(year, 1, 1);
        if hosts.is_empty() {
            facts.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
        }
        let made =
            issuer.map_or_else(|| facts.self_signed(&key), |issuer| facts.signed_by(&key, issuer));
        sandbox.write(&format!("{name}.pem"), made.unwrap().pem());
        sandbox.write(&format!("{name}.key"), key.serialize_pem());
        Issuer::new(facts, key)
    };
    let (root, localhost) = (certify("root", &[], 3000, None), ["localhost".to_owned()]);
    certify("lone", &localhost, 3000, Some(&certify("middle", &[], 2001, Some(&root))));
    certify("expired", &localhost, 2001, Some(&root));
    sandbox.ok("cat lone.pem middle.pem > chain.pem; cp lone.key chain.key");

    sandbox.fails(
        "hushdex serve --listen 127.0.0.1:0 --tls-cert expired.pem --tls-key expired.key",
        "it has expired",
    );
    for (name, advice) in [("lone", "must send its whole chain"), ("chain", "Have it renewed")] {
        let (_server, url) = over_tls(&sandbox, name);
        sandbox.fails(&format!("HUSHDEX_SERVER_CA=root.pem hushdex --store {url} info"), advice);
    }
    assert_eq!(sandbox.ok("grep -o 'warning: .*: it lacks' log"), "warning: lone.pem: it lacks\n");
}

#[test]
fn a_server_makes_its_certificate_once_and_replaces_no_file() {
    let sandbox = Sandbox::with_sample();
    let serve = "hushdex serve --tls-cert tls.pem --tls-key tls.key --self-signed";
    sandbox.fails(&format!("{serve} https://a"), "takes the host name");
    sandbox.fails(
        "hushdex serve --tls-cert tls.pem --tls-key owner.key --self-signed a",
        "owner.key: File exists",
    );
    let starts = [(); 2].map(|()| {
        let server =
            Server::start(&sandbox, &format!("exec {serve} 127.0.0.1 --listen 127.0.0.1:0"));
        sandbox.ok(&format!(
            "HUSHDEX_SERVER_CA=tls.pem hushdex --store {} check; stat -c %a tls.key; cat tls.*",
            server.url
        ))
    });
    assert!(starts[0].starts_with("600\n") && starts[0] == starts[1]);
    sandbox.fails(&format!("{serve} other.example"), "it is not for other.example");
}

#[test]
#[ignore = "needs user namespaces"]
fn a_server_on_all_addresses_takes_ipv4_too() {
    let sandbox = Sandbox::with_sample();
    sandbox.write("commands", "ip link set lo up; echo 1 > /proc/sys/net/ipv6/bindv6only || true
        hushdex serve --listen [::]:8443 --self-signed 127.0.0.1 --tls-cert tls.pem --tls-key tls.key > url &
        until [[ -s url ]]; do kill -0 $!; sleep 0.01; done
        HUSHDEX_SERVER_CA=tls.pem hushdex --store https://127.0.0.1:8443 check");
    sandbox.ok("unshare --map-root-user --net --pid --fork bash -ef commands");
}

#[test]
fn behind_a_proxy_only_its_name_will_do() {
    let sandbox = Sandbox::with_sample();
    let server =
        Server::start(&sandbox, "exec hushdex serve --listen 127.0.0.1:0 --behind-proxy localhost");
    let relay = Relay::to(server.address());
    sandbox.ok(&format!(
        "hushdex --store {} delete legal/296.eml",
        relay.url.replace("127.0.0.1", "localhost")
    ));
    sandbox.fails(&format!("hushdex --store {} info", relay.url), "a server of another name");
    sandbox.fails(
        &format!("hushdex --store {} info", server.url.replace("http", "https")),
        "plain HTTP",
    );
}

#[test]
fn a_direct_search_takes_six_rounds_and_the_papers_exchange_brings_the_documents() {
    let sandbox = Sandbox::new();
    sandbox.ok(
        "seq -f 'zebra %g' 3000 | split -l 1 -a 4 - $(mkdir mail; echo mail/); hushdex sync mail",
    );
    let server = Server::start(&sandbox, "exec hushdex serve --listen 127.0.0.1:0");
    let relay = Relay::to(server.address());
    let routes = |command: &str| {
        sandbox.ok(&format!("hushdex --store {} {command}", relay.url));
        Vec::from_iter(relay.requests().iter().map(|request| request.route().to_owned())).join(" ")
    };
    assert_eq!(routes("search zebra --limit 20 --direct"), "ticket open read read read read");
    routes("trapdoor --locator 2999 > tokens");
    assert_eq!(routes("answer tokens --out results"), "ticket open answer scan scan");
}
