//! Reading the user's settings for HBase. None of these gets as far as a server.

use crate::support::Sandbox;

const INFO: &str = "HBASE_CONF_DIR=. hushdex --store hbase://localhost:1/mail info";

fn site(properties: &str) -> String {
    format!("<?xml version=\"1.0\"?>\r\n<configuration>{properties}</configuration>\r\n")
}

fn property(name: &str, value: &str) -> String {
    format!("<property>\n <name> {name} </name>\n <value>\n{value}\n</value></property>")
}

/// The error for a wrong value shows which was read.
#[test]
fn a_value_is_found_as_hadoop_finds_it() {
    let (sandbox, level) = (Sandbox::new(), |value| property("hbase.rpc.protection", value));
    let (due, other) = (level("due"), level("privacy"));
    let wide = |text: String| {
        Vec::from_iter(format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes))
    };
    sandbox.write("more/part.xml", site(&due));
    for text in [
        site(&format!("{other}{due}<!-- {other} -->")).into_bytes(),
        site(&(due.replace("</value>", "</value><final>true</final>") + &other)).into_bytes(),
        site(&(level("${a}${env.UNSET:-ue}") + &property("a", "&#100;"))).into_bytes(),
        site("<xi:include xmlns:xi='http://www.w3.org/2001/XInclude' href='more/part.xml'/>")
            .into_bytes(),
        format!("\u{feff}{}", site(&due)).into_bytes(),
        wide(site(&due)),
    ] {
        sandbox.write("hbase-site.xml", text);
        sandbox.fails(INFO, "hbase.rpc.protection in ./hbase-site.xml is \"due\"");
    }
    sandbox.fails(&format!("HUSHDEX_HBASE_PROTECTION=mine {INFO}"), "PROTECTION is \"mine\"");
}

#[test]
fn a_file_that_cannot_be_used_is_named_and_never_taken_for_no_security() {
    let sandbox = Sandbox::new();
    let tls = property("hbase.client.netty.tls.enabled", "true");
    sandbox.write("trust.jks", b"\xfe\xed\xfe\xed");
    for (text, message) in [
        ("<configuration><property>".to_owned(), "hbase-site.xml: it is not sound XML"),
        (site(&" ".repeat(1 << 20)), "limit of 1 MiB"),
        (site(&"<a>".repeat(100_000)), "nested more than 64"),
        (site(&"<a b='/>'>".repeat(100_000)), "nested more than 64"),
        (site("<include href='hbase-site.xml'/>"), "include each other"),
        (site("<include href='absent.xml'/>"), "absent.xml"),
        (site(&property("hbase.security.authentication", "kerberso")), "simple or kerberos"),
        (site(&property("hbase.rpc.protection", "${hbase.rpc.protection}")), "must be"),
        (site(&tls), "needs the certificate of its CA"),
        (site(&(tls + &property("hbase.rpc.tls.truststore.location", "trust.jks"))), "PEM only"),
    ] {
        sandbox.write("hbase-site.xml", text);
        sandbox.fails(INFO, message);
    }
    sandbox.fails(&INFO.replace("=.", "=absent"), "absent: HBASE_CONF_DIR names this");
}
