"""Logins, permissions and TLS between a proxy and its broker."""

import base64
import binascii
import json
import os
import subprocess
import time

import pytest

from harness import point, wait_until
from harness.fleet import fleet_config, is_ready
from harness.nats import STREAM, SUBJECT, Brokers

INVALIDATE = {"collection": "pois"}


@pytest.fixture
def start(tmp_path, mock_backend, nearside):
    """start(config) runs a broker, and returns a function that starts a proxy for it."""
    backend = mock_backend(features=[point(1, 0, 0)])
    with Brokers(tmp_path) as brokers:
        def start_broker(config):
            node = brokers.node(config).start()

            def join(url="nats://127.0.0.1", **fleet):
                settings = fleet_config(backend, [], nats=[f"{url}:{node.port}"], **fleet)
                return nearside.serve(config=settings, ready=False)
            return join
        yield start_broker


def check_works(proxy):
    assert proxy.admin("POST", "/admin/invalidate", INVALIDATE).json()["applied"] == 1
    wait_until(lambda: is_ready(proxy))


def check_refused(proxy, cause):
    proxy.wait_for_log(f"(?i)fleet: .*({cause})")
    assert not is_ready(proxy)
    assert "hunter" not in proxy.log


def openssl(*arguments):
    return subprocess.run(["openssl", *map(str, arguments)], check=True, capture_output=True).stdout


def test_a_password_and_the_documented_permissions_are_enough(start):
    allowed = [SUBJECT, f"$JS.API.STREAM.INFO.{STREAM}", f"$JS.API.STREAM.CREATE.{STREAM}",
               f"$JS.API.CONSUMER.CREATE.{STREAM}", f"$JS.API.CONSUMER.MSG.NEXT.{STREAM}.*"]
    users = [{"user": name, "password": "hunter2",
              "permissions": {"publish": subjects, "subscribe": "_INBOX.*.>"}}
             for name, subjects in (("proxy", allowed), ("backend", [SUBJECT]))]
    join = start(f"authorization {json.dumps({'users': users})}")
    check_works(join(user="proxy", password="hunter2"))
    check_refused(join(user="proxy", password="hunter3"), "authorization violation")
    check_refused(join(user="backend", password="hunter2"), "permissions violation.*STREAM.INFO")


def test_a_token_logs_in(start):
    join = start("authorization { token: hunter2 }")
    check_works(join(token="hunter2"))
    check_refused(join(), "authorization violation")


class Nkey:
    """An Ed25519 key in the spelling of NATS, whose first letter says what it is for."""

    def __init__(self, directory, letter):
        seed, kind = os.urandom(32), (ord(letter) - ord("A")) << 3
        self.path = directory / f"{seed.hex()[:8]}.der"
        self.path.write_bytes(bytes.fromhex("302e020100300506032b657004220420") + seed)
        public = openssl("pkey", "-inform", "DER", "-in", self.path, "-pubout", "-outform", "DER")
        self.public = self.spell(bytes([kind]) + public[-32:])
        self.seed = self.spell(bytes([18 << 3 | kind >> 5, (kind & 31) << 3]) + seed)

    @staticmethod
    def spell(raw):
        checksum = binascii.crc_hqx(raw, 0).to_bytes(2, "little")
        return base64.b32encode(raw + checksum).decode().rstrip("=")

    def issue(self, subject, kind, **claims):
        def encode(raw):
            return base64.urlsafe_b64encode(raw).decode().rstrip("=")
        body = {"iat": int(time.time()), "iss": self.public, "sub": subject.public,
                "nats": {"type": kind, "version": 2, **claims}}
        signed = self.path.with_suffix(".signed")
        signed.write_text(".".join(encode(json.dumps(part).encode())
                                   for part in ({"typ": "JWT", "alg": "ed25519-nkey"}, body)))
        signature = openssl("pkeyutl", "-sign", "-rawin", "-keyform", "DER", "-inkey", self.path,
                            "-in", signed)
        return f"{signed.read_text()}.{encode(signature)}"


def test_a_credentials_file_logs_in(start, tmp_path):
    operator, system, account, user = (Nkey(tmp_path, letter) for letter in "OAAU")
    unlimited = dict.fromkeys(["subs", "data", "payload"], -1)
    limits = {**unlimited, **dict.fromkeys(["conn", "mem_storage", "disk_storage"], -1)}
    accounts = {system.public: operator.issue(system, "account"),
                account.public: operator.issue(account, "account", limits=limits)}
    join = start(f"operator: {operator.issue(operator, 'operator')}\nresolver: MEMORY\n"
                 f"system_account: {system.public}\nresolver_preload: {json.dumps(accounts)}")
    path = tmp_path / "proxy.creds"
    path.write_text("".join(
        f"-----BEGIN {title}-----\n{content}\n------END {title}------\n"
        for title, content in (("NATS USER JWT", account.issue(user, "user", **unlimited)),
                               ("USER NKEY SEED", user.seed))))
    check_works(join(credentials=str(path)))
    check_refused(join(), "authorization violation")


def make_certificate(directory, name, host):
    certificate, key = directory / f"{name}.pem", directory / f"{name}.key"
    openssl("req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes",
            "-subj", f"/CN={name}", "-addext", f"subjectAltName={host}", "-out", certificate,
            "-keyout", key)
    return {"certificate": str(certificate), "key": str(key)}


def tls_config(server, more=""):
    return f'tls {{ cert_file: "{server["certificate"]}", key_file: "{server["key"]}"\n{more} }}'


def test_tls_checks_both_ends(start, tmp_path):
    server = make_certificate(tmp_path, "server", "IP:127.0.0.1")
    client = make_certificate(tmp_path, "client", "DNS:proxy.example")
    join = start(tls_config(server, f'verify: true, ca_file: "{client["certificate"]}"'))
    check_works(join("tls://127.0.0.1", tls={"ca": server["certificate"], **client}))
    check_refused(join("tls://127.0.0.1", tls=client), "self.signed")
    check_refused(join(tls={"ca": server["certificate"]}), "127.0.0.1")


def test_tls_checks_the_name_of_the_server(start, tmp_path):
    server = make_certificate(tmp_path, "server", "DNS:nats.example")
    check_refused(start(tls_config(server))(tls={"ca": server["certificate"]}), "mismatch")


def test_a_tls_url_never_falls_back_to_plain_text(start):
    check_refused(start("")("tls://127.0.0.1"), "secure connection not available")
