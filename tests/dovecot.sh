#!/usr/bin/env bash
# Runs a Dovecot 2.3 for the tests and the benchmark, until it is ended. It must be run as root.
#
#   dovecot.sh FOLDER ADDRESS
#
# It listens on that loopback address, with STARTTLS on port 10143 and with TLS on port 10993. The user "desk" has the
# password "oak elm", and the Maildir FOLDER/mail/desk. FOLDER/cert.pem is the server's certificate, and
# FOLDER/token has an OAuth token for that user.
set -euo pipefail
folder=$1 address=$2
cd "$folder"
mkdir -p mail keys/default/HS256
openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj "/CN=$address" -keyout key.pem -out cert.pem 2>/dev/null
echo 'desk:{PLAIN}oak elm' >users

in_url() { base64 -w 0 | tr '+/' '-_' | tr -d =; }
now=$(date +%s)
claims=$(printf '{"alg":"HS256","typ":"JWT"}' | in_url).$(
  printf '{"sub":"desk","iat":%d,"nbf":%d,"exp":%d}' "$now" "$now" $((now + 86400)) | in_url
)
echo "$claims.$(printf %s "$claims" | openssl dgst -sha256 -hmac signing-key -binary | in_url)" >token
printf signing-key | base64 >keys/default/HS256/default
cat >oauth2.conf <<END
introspection_mode = local
username_attribute = sub
local_validation_key_dict = fs:posix:prefix=$folder/keys/
END

cat >dovecot.conf <<END
base_dir = $folder/run
state_dir = $folder/state
log_path = $folder/log
protocols = imap
listen = $address
ssl = required
ssl_cert = <$folder/cert.pem
ssl_key = <$folder/key.pem
mail_location = maildir:$folder/mail/%u
mail_fsync = never
auth_mechanisms = plain xoauth2
auth_failure_delay = 0
passdb {
  driver = oauth2
  mechanisms = xoauth2
  args = $folder/oauth2.conf
}
passdb {
  driver = passwd-file
  mechanisms = plain
  args = $folder/users
}
userdb {
  driver = static
  args = uid=nobody gid=nogroup home=$folder/mail/%u allow_all_users=yes
}
service imap-login {
  inet_listener imap {
    port = 10143
  }
  inet_listener imaps {
    port = 10993
  }
}
END
chmod 755 .
chown -R nobody:nogroup mail
PATH=$PATH:/usr/sbin exec dovecot -F -c dovecot.conf
