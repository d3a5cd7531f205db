//! A static program on a machine whose `nsswitch.conf` names modules. The suite's own programs are not
//! static, so this builds a small one around the same source file.

mod machines {
    use crate::support::Sandbox;

    const PROGRAM: &str = r#"
        mod names;
        use std::net::ToSocketAddrs;
        fn main() {
            if std::env::args().len() > 1 {
                names::use_built_in_name_services();
            }
            let found = ["localhost:1", "absent.localhost:1"].map(|name| name.to_socket_addrs().is_ok());
            println!("{found:?} {:?}", std::env::home_dir());
        }"#;

    #[test]
    #[ignore = "needs user namespaces and strace"]
    fn no_module_of_the_machine_is_loaded() {
        let sandbox = Sandbox::new();
        sandbox.write("main.rs", PROGRAM);
        sandbox.write("nsswitch.conf", "hosts: files myhostname\npasswd: systemd files\n");
        sandbox.ok("cp $PROJECT/lib/hbase/src/names.rs .; rustc --edition 2024 -C target-feature=+crt-static main.rs");
        let run = |argument: &str| {
            sandbox.run(&format!(
                "unshare --map-root-user --mount --net sh -c 'mount --bind nsswitch.conf /etc/nsswitch.conf
                    env -u HOME strace -o calls -e trace=%file ./main {argument}; grep -c libnss_ calls'"
            ))
        };
        assert!(!run("").out.ends_with("\n0\n"));
        assert_eq!(run("confined").out, "[true, false] Some(\"/root\")\n0\n");
    }
}
