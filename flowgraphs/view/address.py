"""Where the page is served, and which requests are meant for it."""

import ipaddress
import re
import socket
from dataclasses import dataclass
from typing import Self

from tinsic_dsp import InputError

_HOST_AND_PORT = re.compile(r"(?P<host>\[[0-9a-f:.]+\]|[a-z0-9_.-]*)(:(?P<port>[0-9]{1,5}))?")
_HTTP_PORT = 80


@dataclass(frozen=True)
class Address:
    """A host, without the brackets of IPv6, and a port. Port 0 stands for any free one."""

    host: str
    port: int

    @classmethod
    def parse(cls, text: str, insecure: bool = False) -> Self:
        """Read HOST:PORT, or a PORT on loopback. Another host needs `insecure`."""
        bare = text.strip().lower().removeprefix("http://").removesuffix("/")
        match = _HOST_AND_PORT.fullmatch(f":{bare}" if bare.isdecimal() else bare)
        if not (match and match["port"] and int(match["port"]) < 1 << 16):
            raise InputError(f"cannot serve the view at {text!r}; write it as 127.0.0.1:8080")
        address = cls(match["host"].strip("[]") or "127.0.0.1", int(match["port"]))
        if not (address.is_loopback or insecure):
            raise InputError(
                f"{text} is not a loopback address, so anyone on the network could read the "
                "messages; use 127.0.0.1, or accept the risk with `insecure`"
            )
        return address

    @property
    def is_loopback(self) -> bool:
        """Whether only this computer can reach it."""
        number = _as_number(self.host)
        return number.is_loopback if number else self.host == "localhost"

    @property
    def url(self) -> str:
        """What to open in a browser on this computer."""
        number = _as_number(self.host)
        host = "localhost" if number and number.is_unspecified else self.host
        return f"http://{f'[{host}]' if ':' in host else host}:{self.port}/"

    def is_named_by(self, header: str) -> bool:
        """Whether a request's Host header means this server.

        A foreign page can point a name of its own at this computer (DNS rebinding), so a name must
        be one of ours. A number cannot be borrowed like that.
        """
        if not (match := _HOST_AND_PORT.fullmatch(header.lower())):
            return False
        named = Address(match["host"].strip("[]"), int(match["port"] or _HTTP_PORT))
        if self.is_loopback:
            return named.is_loopback and named.port == self.port
        own = socket.gethostname().lower()
        names = (self.host, "localhost", own, f"{own}.local")
        return named.host in names or _as_number(named.host) is not None


def _as_number(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(host)
    except ValueError:
        return None
