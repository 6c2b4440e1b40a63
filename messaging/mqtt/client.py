"""A connection to an MQTT broker that reconnects by itself and never queues a message for later."""

import logging
import os
import secrets
import socket
import ssl
import threading
from collections import deque
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import unquote, urlsplit

from paho.mqtt.client import Client, MQTTMessage, MQTTMessageInfo
from paho.mqtt.enums import CallbackAPIVersion

PASSWORD_VARIABLE = "WATTVILLE_MQTT_PASSWORD"
USUAL_USERNAME = "wattville"
_PORTS = {"mqtt": 1883, "mqtts": 8883, "ws": 80, "wss": 443}
_CONNECT_S = 4.0
_KEEPALIVE_S = 10
_MESSAGES_IN_A_BLOCK = 1000
_MOST_UNSENT_BLOCKS = 20
_log = logging.getLogger("wattville")

File = str | os.PathLike[str] | None


class BrokerError(Exception):
    """A broker cannot be reached or started. Its arguments are the cause and the fix."""


@dataclass(frozen=True)
class Access:
    """Where a broker is and how to get in. `url` holds no secret."""

    host: str
    port: int
    scheme: str = "mqtt"
    path: str = ""
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    tls: ssl.SSLContext | None = None

    @property
    def url(self) -> str:
        return f"{self.scheme}://{f'[{self.host}]' if ':' in self.host else self.host}:{self.port}{self.path}"


def parse_access(
    url: str,
    username: str | None = None,
    password: str | None = None,
    ca_file: File = None,
    cert_file: File = None,
    key_file: File = None,
) -> Access:
    """No error quotes the address, which may hold a password by mistake."""
    if ":" in url.rpartition("@")[0].split("://", 1)[-1]:
        fix = f"Put it in the environment variable {PASSWORD_VARIABLE}, or use --password-file"
        raise BrokerError("the broker's address holds a password, which other users of this computer can see", fix)
    try:
        parts = urlsplit(url if "://" in url else f"mqtt://{url}")
        host, port = parts.hostname, parts.port or _PORTS[parts.scheme]
        if not host or parts.scheme not in _PORTS or parts.query or parts.port == 0:
            raise ValueError
    except (ValueError, KeyError):
        fix = "Write mqtt://HOST:PORT, or the same with mqtts, ws or wss"
        raise BrokerError("the broker's address is not understood", fix) from None
    secure = parts.scheme in ("mqtts", "wss")
    if not secure and (ca_file or cert_file or key_file):
        raise BrokerError(f"{parts.scheme}:// does not use certificates", "Write mqtts:// or wss://")
    username = username or unquote(parts.username or "") or (USUAL_USERNAME if password else None)
    path = parts.path if parts.scheme.startswith("ws") else ""
    return Access(
        host, port, parts.scheme, path, username, password, _tls(ca_file, cert_file, key_file) if secure else None
    )


def _tls(ca_file: File, cert_file: File, key_file: File) -> ssl.SSLContext:
    if key_file and not cert_file:
        raise BrokerError("there is a key but no certificate", "Add --cert-file")
    reading = f"the CA file {ca_file}"
    try:
        context = ssl.create_default_context(cafile=ca_file)
        if cert_file:
            reading = f"the certificate {cert_file} with its key"
            context.load_cert_chain(cert_file, key_file, password="")  # or OpenSSL would prompt for one
    except OSError as error:
        cause = "it is not usable PEM" if isinstance(error, ssl.SSLError) else error.strerror
        raise BrokerError(f"cannot read {reading}: {cause}", "Give PEM files, and a key without a passphrase") from None
    return context


class MQTTClient:
    """MQTT 3.1.1 with a clean session. The callbacks run on the network's thread, so they should only enqueue.

    `on_link` is told True once every subscription stands, and False when the broker is lost.
    """

    def __init__(self, access: Access, will: tuple[str, str] | None = None) -> None:
        self.access = access
        self.connected = False
        self.unsent = 0
        self._on_message: Callable[[str, bytes, bool], object] = lambda *_: None
        self._on_link: Callable[[bool], object] = lambda _: None
        self._filters: list[str] = []
        self._asked: dict[int | None, tuple[list[str], bool]] = {}  # by the request's number, and whether they are all
        self._asking = threading.Lock()
        self._answered, self._subscribed = threading.Event(), threading.Event()
        self._failure: BrokerError | None = None
        self._closing = False
        self._count = 0
        self._blocks: deque[MQTTMessageInfo] = deque()
        self._stuck = False
        self._client = client = Client(
            CallbackAPIVersion.VERSION2,
            f"wattville-{secrets.token_hex(6)}",
            transport="websockets" if access.scheme.startswith("ws") else "tcp",
        )
        if access.path:
            client.ws_set_options(access.path)
        if access.tls:
            client.tls_set_context(access.tls)
        if access.username:
            client.username_pw_set(access.username, access.password)
        if will:
            client.will_set(*will, qos=1, retain=True)
        client.suppress_exceptions = True  # otherwise one would silently end the network's thread
        client.connect_timeout = _CONNECT_S
        client.reconnect_delay_set(1, 2)
        client.on_socket_open = _send_at_once
        client.on_connect, client.on_disconnect = self._connected, self._disconnected
        client.on_subscribe, client.on_message = self._acknowledged, self._received

    def open(self) -> None:
        # On a thread, since looking up a name and the TLS handshake heed no timeout of ours.
        threading.Thread(target=self._connect, daemon=True, name="wattville-connect").start()
        if not self._answered.wait(_CONNECT_S + 0.5):
            self._fail("no answer", "Check the host, the port and the scheme")
        if self._failure:
            self.close()
            raise self._failure

    def listen(
        self,
        filters: Iterable[str],
        on_message: Callable[[str, bytes, bool], object],
        on_link: Callable[[bool], object] = lambda _: None,
    ) -> None:
        """Subscribe, now and after each reconnect. `on_message` gets topic, payload and whether it was retained."""
        self._on_message, self._on_link, self._filters = on_message, on_link, list(dict.fromkeys(filters))
        self._subscribe()
        self._subscribed.wait(_CONNECT_S)

    def subscribe(self, filters: Iterable[str]) -> None:
        """More filters, once it listens. The broker sends their retained messages, also for those that it had."""
        if self._filters and (more := list(filters)):
            self._filters = list(dict.fromkeys([*self._filters, *more]))
            self._subscribe(more)

    def publish(self, topic: str, payload: str, retain: bool = False) -> bool:
        """Send at most once, and say whether it left. Waits a little for a slow broker, and then drops."""
        if not (self.connected and self._has_room()):
            self.unsent += 1
            return False
        info = self._client.publish(topic, payload, retain=retain)
        self._count += 1
        if self._count % _MESSAGES_IN_A_BLOCK == 0:
            self._blocks.append(info)
        return not info.rc

    def close(self, last: tuple[str, str] | None = None) -> None:
        """The broker's receipt for the `last`, retained message shows that it has all the earlier ones."""
        if last and self.connected:
            with suppress(RuntimeError, ValueError):
                self._client.publish(*last, qos=1, retain=True).wait_for_publish(_CONNECT_S)
        self._closing, self.connected = True, False
        self._client.disconnect()
        stopper = threading.Thread(target=self._stop_network, daemon=True)
        stopper.start()
        stopper.join(0.0 if self._failure else 1.0)

    def _stop_network(self) -> None:
        # paho forgets its thread when that ends, even while it is about to join it, and may not have started it yet.
        with suppress(AttributeError, RuntimeError):
            self._client.loop_stop()

    def _has_room(self) -> bool:
        if len(self._blocks) < _MOST_UNSENT_BLOCKS:
            return True
        with suppress(RuntimeError, ValueError):  # raised for a message that was lost with the connection
            if not self._stuck:
                self._blocks[0].wait_for_publish(1.0)
            self._stuck = not self._blocks[0].is_published()
            if self._stuck:
                return False
        self._blocks.popleft()
        return True

    def _connect(self) -> None:
        try:
            self._client.connect(self.access.host, self.access.port, _KEEPALIVE_S)
            if not self._closing:
                self._client.loop_start()
        except ssl.SSLCertVerificationError as error:
            cause = f"its certificate is not trusted ({error.verify_message.rstrip('.')})"
            self._fail(cause, "Give the right CA with --ca-file, and the host name that the certificate states")
        except ssl.SSLError as error:
            self._fail(f"TLS failed ({error.reason})", "Check that this port speaks TLS, and the client certificate")
        except (OSError, ValueError) as error:
            cause = getattr(error, "strerror", None) or str(error)
            self._fail(cause, "Check that a broker runs there, and the host, port and scheme")

    def _fail(self, cause: str, fix: str) -> None:
        if not self._answered.is_set():
            self._failure = BrokerError(f"cannot connect to {self.access.url}: {cause}", fix)
            self._answered.set()

    def _connected(self, client: Client, data: Any, flags: Any, reason: Any, properties: Any) -> None:
        if reason.is_failure:
            fix = f"Check the username and the password ({PASSWORD_VARIABLE} or --password-file)"
            self._fail(f"the broker refused ({str(reason).lower()})", fix)
            return
        self.connected = True
        self._answered.set()
        self._subscribe()

    def _subscribe(self, more: list[str] | None = None) -> None:
        if filters := more or self._filters:
            with self._asking:
                self._asked[self._client.subscribe([(each, 0) for each in filters])[1]] = filters, not more

    def _acknowledged(self, client: Client, data: Any, number: int, reasons: Any, properties: Any) -> None:
        with self._asking:
            filters, are_all = self._asked.pop(number, ([], False))
        for pattern, reason in zip(filters, reasons, strict=False):
            if reason.is_failure:
                _log.warning("The broker does not let us listen to %s.", pattern)
        if are_all:
            self._on_link(True)
            self._subscribed.set()

    def _disconnected(self, client: Client, data: Any, flags: Any, reason: Any, properties: Any) -> None:
        wants = "a client certificate (--cert-file)" if self.access.tls else "mqtts:// or ws://"
        self._fail("the broker closed the connection", f"It may want another password, or {wants}")
        was_connected, self.connected = self.connected, False
        if was_connected and not self._closing:
            self._on_link(False)

    def _received(self, client: Client, data: Any, message: MQTTMessage) -> None:
        self._on_message(message.topic, bytes(message.payload), message.retain)


def _send_at_once(client: Client, data: Any, wire: Any) -> None:
    """Nagle's algorithm would hold small messages back for some 40 ms."""
    with suppress(OSError, AttributeError):
        getattr(wire, "_socket", wire).setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
