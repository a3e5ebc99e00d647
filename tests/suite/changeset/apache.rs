//! Debian's Apache with mod_dav_svn on a loopback port, in front of a site's repository.

use std::{fs, net::TcpStream, path::Path, process::Command};

use base64::{Engine, prelude::BASE64_STANDARD};

use super::site::{BUILDER, MANAGER, Site};
use crate::support::{
    port::Port,
    process::{Process, eventually},
    tools::{chancery, succeed},
};

const PROGRAM: &str = "/usr/sbin/apache2";
const DIRECTORY: &str = "/usr/lib/apache2/modules";
const MODULES: &str =
    "mpm_event authn_core authn_file authz_core authz_user auth_basic dav dav_svn authz_svn";

/// Apache will not serve as root.
const NOBODY: &str = "65534";

pub struct Apache {
    _process: Process,
    _port: Port,
}

impl Apache {
    /// Installs the hooks with a chain, and changes the site's URL. Access is as `repo/conf/authz` says.
    pub fn serve(site: &mut Site) -> Self {
        let module = Path::new(DIRECTORY).join("mod_dav_svn.so");
        assert!(module.exists(), "apache2-bin or libapache2-mod-svn is missing; run scripts/test");
        let (port, is_root) = (Port::reserve(), rustix::process::geteuid().is_root());
        let address = format!("127.0.0.1:{}", port.number());
        let hash = BASE64_STANDARD.encode(openssl::sha::sha1(b"pw"));
        let users = format!("{BUILDER}:{{SHA}}{hash}\n{MANAGER}:{{SHA}}{hash}\n");
        fs::write(site.path("htpasswd"), users).unwrap();
        fs::write(site.path("httpd.conf"), settings(site, &address, is_root)).unwrap();
        if is_root {
            hand_over(site);
        } else {
            site.install(&["--chain"]);
        }

        // In one process, which ends with the test.
        let mut apache = Command::new(PROGRAM);
        apache.args(["-X", "-f"]).arg(site.path("httpd.conf")).env("LC_ALL", "C.UTF-8");
        let process = Process::spawn(&mut apache, &site.path(""), "apache");
        eventually("Apache's port", || {
            assert!(!process.log().contains("Syntax error"), "{}", process.log());
            TcpStream::connect(&address).ok()
        });
        site.url = format!("http://{address}/repo");
        Self { _process: process, _port: port }
    }
}

/// The hook runs as Apache's user, who may not be able to reach the build directory.
fn hand_over(site: &Site) {
    succeed(site.tool("cp").arg(chancery().get_program()).arg("chancery"));
    let install = "changeset install-hooks repo --authors authors.pem --chain";
    succeed(site.tool("env").arg("./chancery").args(install.split(' ')));
    succeed(site.tool("chown").args(["-R", NOBODY, "."]));
}

fn settings(site: &Site, address: &str, is_root: bool) -> String {
    let load = |name| format!("LoadModule {name}_module {DIRECTORY}/mod_{name}.so\n");
    let modules: String = MODULES.split(' ').map(load).collect();
    let user = if is_root { format!("User #{NOBODY}\nGroup #{NOBODY}") } else { String::new() };
    let root = site.path("").display().to_string();
    format!(
        r#"ServerRoot "{root}"
ServerName localhost
Listen {address}
PidFile httpd.pid
ErrorLog httpd.log
{modules}{user}
SVNUseUTF8 On
<Location /repo>
    DAV svn
    SVNPath "{root}repo"
    AuthzSVNAccessFile "{root}repo/conf/authz"
    AuthType Basic
    AuthName repository
    AuthUserFile htpasswd
    Require valid-user
</Location>
"#
    )
}
